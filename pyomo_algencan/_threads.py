"""How many threads a solve uses."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

# No pass over a smaller matrix gains from threads.
LARGE_BLOCK = 2_000_000

_lock = threading.Lock()
_limits: list[Any] = []  # one for each limit on BLAS since there was last none
_holders = 0
_unlimited = 1  # the number of BLAS threads before these limits
_asked: ContextVar[int | None] = ContextVar("threads", default=None)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _blas_threads() -> int:
    return min((library.num_threads for library in _blas().lib_controllers), default=1)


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
    """The setting belongs to the process, so it is restored only when the last holder leaves."""
    global _holders, _unlimited
    with _lock:
        now = _blas_threads()
        _unlimited = _unlimited if _holders else now
        _holders += 1
        if threads < now:
            _limits.append(_blas().limit(limits=threads))
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            while _limits and not _holders:
                _limits.pop().restore_original_limits()
