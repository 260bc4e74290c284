"""Work in a forked process, which starts from this one's objects, cannot change them, and can be stopped."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any


class Failure(Exception):
    """The work raised an exception, or its process died."""


@contextlib.contextmanager
def forked(work: Callable[[], Iterator[Any]]) -> Iterator[Callable[[float | None], Any]]:
    """Run a generator in a child. Gives `receive(seconds)`, which returns its next item or raises `TimeoutError`."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(work, writer))
    child.start()
    writer.close()
    group = child.pid
    assert group is not None

    def receive(seconds: float | None) -> Any:
        if not reader.poll(seconds):
            raise TimeoutError
        try:
            item = reader.recv()
        except EOFError:
            child.join()
            raise Failure(f"The process ended with the code {child.exitcode}.") from None
        if isinstance(item, Failure):
            raise item
        return item

    try:
        yield receive
    finally:
        # The child leads a group, so that a solver's executable ends with it.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
        child.kill()
        child.join()
        reader.close()


def _serve(work: Callable[[], Iterator[Any]], writer: Connection) -> None:
    os.setpgid(0, 0)
    try:
        for item in work():
            writer.send(item)
    except Exception as error:
        writer.send(Failure(f"{type(error).__name__}: {error}"))
