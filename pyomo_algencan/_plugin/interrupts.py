"""Ctrl-C during a solve. Reading the model and loading the answer must not be torn, so there it waits."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any


@dataclass
class _State:
    waiting: bool = True
    pressed: bool = False


_state: ContextVar[_State | None] = ContextVar("interrupts", default=None)


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Hold back the first Ctrl-C until `allowed`; a second one raises at once. A handler of the user's stays."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    state = _State()

    def handle(number: int, frame: Any) -> None:
        wait, state.pressed = state.waiting and not state.pressed, True
        if not wait:
            raise KeyboardInterrupt

    token = _state.set(state)
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _state.reset(token)


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """Let Ctrl-C raise KeyboardInterrupt, at once if it has been held back."""
    state = _state.get() or _State()
    if state.pressed:
        raise KeyboardInterrupt
    state.waiting = False
    try:
        yield
    finally:
        state.waiting = True
