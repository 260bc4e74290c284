"""Many jobs on the same data, here or on any executor, with one copy of the data for each worker.

A job's result depends on the job and the data alone: not on who runs it, nor on what ran there before.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import platform
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyomo_algencan._support.threads import serial_blas

Work = Callable[[Any, Any], Any]
Progress = Callable[[int, int], object]
Finished = Generator[tuple[Any, Any], None, None]

# A worker cannot know that a study is over, so it keeps the data of the last few.
KEPT_STUDIES = 2
# A worker that lacks the data waits this long before it says so, which gives the others a turn to be counted.
ROLL_CALL_SECONDS = 0.05

_kept: dict[str, Any] = {}  # in a worker: the data by its digest
_lock = threading.Lock()


@dataclass(frozen=True)
class _Lacking:
    """The answer of a worker that cannot read the caller's file."""

    host: str
    process: int


def check_workers(executor: Any, progress: Any) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}.")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of (done, total), not {progress!r}.")


def run_job(work: Work, data: Any, job: Any) -> Any:
    """The order of a sum, and so its last bit, depends on the number of threads, which differs among workers."""
    with serial_blas():
        return work(data, job)


def run_jobs(work: Work, data: Any, jobs: Sequence[Any], executor: Any, finished: Callable[[Any], object]) -> list[Any]:
    """`work(data, job)` for each job, in their order. `finished(result)` is called in this thread as each one ends."""
    results = [None] * len(jobs)
    with closing(_dispatch(work, data, jobs, executor)) as stream:
        for i, result in stream:
            results[i] = result
            finished(result)
    return results


def _dispatch(work: Work, data: Any, jobs: Sequence[Any], executor: Any) -> Finished:
    if executor is None or not jobs:
        return ((i, run_job(work, data, job)) for i, job in enumerate(jobs))
    if isinstance(executor, ThreadPoolExecutor):
        return _gather(executor, run_job, {i: (work, data, job) for i, job in enumerate(jobs)})
    packed = pickle.dumps(data, pickle.HIGHEST_PROTOCOL)
    digest = hashlib.sha256(packed).hexdigest()
    dask = sys.modules.get("distributed")
    if dask and isinstance(executor, dask.Client):
        executor = executor.get_executor()
    send = _through_dask if dask and isinstance(executor, dask.cfexecutor.ClientExecutor) else _through_file
    return send(work, packed, digest, jobs, executor)


def _gather(executor: Executor, function: Callable[..., Any], calls: dict[Any, tuple[Any, ...]]) -> Finished:
    """Each call's key and result, as they end. An error or Ctrl-C cancels the calls that have not begun."""
    keys: dict[Future[Any], Any] = {}
    try:
        for key, arguments in calls.items():
            keys[executor.submit(function, *arguments)] = key
        for future in as_completed(keys):
            yield keys[future], future.result()
    finally:
        for future in keys:
            future.cancel()


def _through_dask(work: Work, packed: bytes, digest: str, jobs: Sequence[Any], executor: Any) -> Finished:
    """The data is a task's result, which the scheduler can make again. Scattered data would die with its workers."""
    import dask

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": sys.maxsize}):
        shared = executor._client.submit(bytes, packed, pure=False)
    try:
        yield from _gather(executor, _run_packed, {i: (work, digest, shared, job) for i, job in enumerate(jobs)})
    finally:
        shared.cancel()  # and with it every job that is left


def _through_file(work: Work, packed: bytes, digest: str, jobs: Sequence[Any], executor: Executor) -> Finished:
    """An executor cannot address a worker, so each worker fetches the data itself, from a private file."""
    left, strangers = [], set()
    with tempfile.TemporaryDirectory(prefix="pyomo-algencan-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "study")
        path.write_bytes(packed)
        calls = {i: (work, digest, str(path), job) for i, job in enumerate(jobs)}
        with closing(_gather(executor, _run_from_file, calls)) as stream:
            for i, result in stream:
                if isinstance(result, _Lacking):
                    left.append(i)
                    strangers.add(result)
                else:
                    yield i, result

    # Workers on other machines: one call for each of them carries the data, and an equal part of the jobs.
    parts = [tuple(left[first :: len(strangers)]) for first in range(len(strangers))]
    bundles = {part: (work, digest, packed, [jobs[i] for i in part]) for part in parts}
    with closing(_gather(executor, _run_bundle, bundles)) as stream:
        for part, results in stream:
            yield from zip(part, results)


def _run_packed(work: Work, digest: str, packed: bytes, job: Any) -> Any:
    return run_job(work, _unpack_once(digest, lambda: packed), job)


def _run_bundle(work: Work, digest: str, packed: bytes, jobs: list[Any]) -> list[Any]:
    return [_run_packed(work, digest, packed, job) for job in jobs]


def _run_from_file(work: Work, digest: str, path: str, job: Any) -> Any:
    try:
        data = _unpack_once(digest, lambda: _read(path, digest))
    except OSError:
        time.sleep(ROLL_CALL_SECONDS)
        return _Lacking(platform.node(), os.getpid())
    return run_job(work, data, job)


def _read(path: str, digest: str) -> bytes:
    packed = Path(path).read_bytes()
    # On another machine the path may be anybody's file, and unpickling runs code.
    if hashlib.sha256(packed).hexdigest() != digest:
        raise OSError(f"{path} is not the study's data.")
    return packed


def _unpack_once(digest: str, fetch: Callable[[], bytes]) -> Any:
    with _lock:
        if digest not in _kept:
            _kept[digest] = pickle.loads(fetch())
            if len(_kept) > KEPT_STUDIES:
                del _kept[next(iter(_kept))]
        return _kept[digest]
