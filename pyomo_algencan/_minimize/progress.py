"""The user's `callback`, in each of the forms that SciPy's methods call."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from pyomo_algencan._minimize.function import CallbackError, Function
from pyomo_algencan._problem.arrays import Floats


class Progress:
    def __init__(self, callback: Callable[..., Any], objective: Function) -> None:
        if not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r:.80}.")
        self._callback, self._objective, self._iterations = callback, objective, 0
        try:
            parameters = list(inspect.signature(callback).parameters.values())
        except (TypeError, ValueError):  # some built-in functions have no signature
            parameters = []
        self._takes_result = [parameter.name for parameter in parameters] == ["intermediate_result"]
        positional = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
        self._takes_both = sum(each.default is each.empty for each in positional) == 2

    def __call__(self, x: Floats) -> None:
        self._iterations += 1
        state = OptimizeResult(x=x.copy(), nit=self._iterations)
        if self._takes_result or self._takes_both:
            state.fun = float(self._objective.values(x)[0])
        try:
            if self._takes_result:
                self._callback(intermediate_result=state)
            elif not self._takes_both:
                self._callback(state.x)
            elif self._callback(state.x, state):
                raise StopIteration
        except StopIteration:
            raise
        except Exception as error:
            raise CallbackError(error) from error
