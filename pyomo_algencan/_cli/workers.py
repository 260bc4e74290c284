"""The options that share a command's work among processes, or among the workers of a Dask cluster."""

from __future__ import annotations

import argparse
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager

from pyomo_algencan._cli.arguments import whole_number

CONNECT_SECONDS = 10


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("--workers", type=whole_number(1), metavar="N", help="share the work among N processes (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="use the Dask cluster at tcp://HOST:PORT; needs the extra [dask]")


@contextmanager
def executor_from(arguments: argparse.Namespace) -> Iterator[Executor | None]:
    """None stands for this process. Trouble with the workers is an OSError, which the command prints as one line."""
    if arguments.scheduler is not None:
        with _cluster(arguments.scheduler) as executor:
            yield executor
    elif (arguments.workers or 1) > 1:
        with _processes(arguments.workers) as executor:
            yield executor
    else:
        yield None


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    # Spawned, since a fork can inherit a lock that one of BLAS's threads holds. Ctrl-C is for this process to handle.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BrokenExecutor:
            raise OSError("A worker process died, perhaps for lack of memory. Use fewer --workers.") from None
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()  # or the pool would wait for the solves that have begun
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    import asyncio

    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install 'pyomo-algencan[dask]'") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OSError(f"No Dask scheduler answers at {address!r}; an address looks like tcp://HOST:8786.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except (TimeoutError, asyncio.TimeoutError):  # two classes before Python 3.11
            raise OSError(f"The Dask scheduler at {address} has no workers.") from None
        try:
            yield client.get_executor()
        except KilledWorker:
            raise OSError("One job ended several Dask workers in turn, perhaps for lack of memory.") from None
        except CancelledError:
            raise OSError(f"The Dask scheduler at {address} went away, or cancelled the work.") from None
