"""How many threads a solve uses."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

# No pass over a smaller matrix gains from threads.
LARGE_BLOCK = 2_000_000

_lock = threading.Lock()
_holders = 0
_unlimited = 1  # the number of threads before the present limits on BLAS
_originals: dict[Any, int] = {}  # of the libraries that are limited for the whole process
_is_shared: dict[Any, bool] = {}  # whether a library has one setting for the process, or one for each thread
_asked: ContextVar[int | None] = ContextVar("threads", default=None)


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return [each for each in ThreadpoolController().select(user_api="blas").lib_controllers if each.num_threads]


def _blas_threads() -> int:
    return min((library.num_threads for library in _libraries()), default=0) or _cores()


def _cores() -> int:
    """For a BLAS that cannot be asked, such as Apple's Accelerate."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
    return min([cores, *(int(limit) for limit in limits if limit.isdecimal() and int(limit))])


def usual_threads() -> int:
    """As many as were asked for, or else as BLAS would use, so that the usual ways of limiting that hold here too."""
    with _lock:
        return _asked.get() or (_unlimited if _holders else _blas_threads())


@contextlib.contextmanager
def limited_to(threads: int | None) -> Iterator[None]:
    token = _asked.set(threads)
    try:
        with _blas_limit(threads) if threads else contextlib.nullcontext():
            yield
    finally:
        _asked.reset(token)


def serial_blas() -> contextlib.AbstractContextManager[None]:
    """The engine's matrices are small. BLAS threads gain little on them, and on a busy machine lose a hundredfold."""
    return _blas_limit(1)


@contextlib.contextmanager
def _blas_limit(threads: int) -> Iterator[None]:
    """A thread restores its own settings, and the last holder to leave restores those of the process."""
    global _holders, _unlimited
    own: dict[Any, int] = {}
    with _lock:
        _unlimited = _unlimited if _holders else _blas_threads()
        _holders += 1
    try:
        with _lock:
            for library in _libraries():
                if threads < (now := library.num_threads):
                    _lower(library, threads)
                    (_originals if _is_shared[library] else own).setdefault(library, now)
        yield
    finally:
        with _lock:
            _holders -= 1
            while _originals and not _holders:
                _set(*_originals.popitem())
            while own:
                _set(*own.popitem())


def _lower(library: Any, threads: int) -> None:
    """The first change shows whether other threads see it, which depends on the library's build."""
    if library in _is_shared:
        _set(library, threads)
    else:
        before = _seen_by_another_thread(library)
        _set(library, threads)
        _is_shared[library] = _seen_by_another_thread(library) != before


def _seen_by_another_thread(library: Any) -> int:
    seen: list[int] = []
    reader = threading.Thread(target=lambda: seen.append(library.num_threads))
    reader.start()
    reader.join()
    return seen[0]


def _set(library: Any, threads: int) -> None:
    # threadpoolctl 3.8 gives OpenBLAS to the first thread that calls its public setter, and silently ignores the
    # others. A solve must neither take that control from the user nor depend on it, as it may end in any thread.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)
