"""The solver for Python callbacks, with the arguments and the result of `scipy.optimize.minimize`."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from pyomo_algencan._minimize import arguments, assembly, check
from pyomo_algencan._minimize.function import CallbackError, Function
from pyomo_algencan._minimize.progress import Progress
from pyomo_algencan._minimize.stack import PatternGrewError, Stack
from pyomo_algencan._problem import options as solver_options
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.solution import Solution, UndefinedStartError
from pyomo_algencan._solve import stages
from pyomo_algencan._support.text import write_line

# Differenced gradients are good to about 1e-11 times the function's value, so this leaves room for large values.
DIFFERENCED_OPTIMALITY_TOLERANCE = 1e-6

_OWN_OPTIONS = ("maxiter", "disp", "check_derivatives")


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Find a local minimum of `fun(x, *args)` from `x0`, within `bounds` and `constraints`.

    The arguments mean what they do in `scipy.optimize.minimize`, which takes this function as its `method`.
    The options are `maxiter`, `disp`, `check_derivatives` and those of `algencan_py`, in `options` or as keywords.
    """
    started = time.monotonic()
    given = {**(options or {}), **more_options}
    settings = _read_settings(given, tol)
    display, checking = (_is_on(name, given.get(name)) for name in ("disp", "check_derivatives"))
    start = arguments.read_start(x0)
    box = arguments.read_bounds(bounds, len(start))
    start = box.clip(start)
    try:
        extra = args if isinstance(args, tuple) else (args,)
        objective = arguments.read_objective(fun, extra, jac, hess, hessp, box, start)
        rows = arguments.read_constraints(constraints, box, start)
        functions = [objective, *(each.body for each in rows if isinstance(each.body, Function))]
        if not all(function.has_jacobian for function in functions):
            settings.setdefault("optimality_tolerance", DIFFERENCED_OPTIMALITY_TOLERANCE)
        report = {"derivative_check": check.check_derivatives(functions, start)} if checking else {}
        progress = None if callback is None else Progress(callback, objective)

        solution = _run(functions, rows, start, solver_options.Options(**settings), started, display, progress)
        result = assembly.make_result(solution, objective, rows)
    except CallbackError as carrier:
        error = carrier.error
    else:
        result.update(report)
        if display:
            print(
                *report.values(), result.message, f"Objective {result.fun:.10g}, violation {result.maxcv:.1e}", sep="\n"
            )
        return result
    raise error  # outside the handler, so that the carrier is not chained to it


def _run(
    functions: Sequence[Function],
    rows: Sequence[arguments.Rows],
    start: Floats,
    options: solver_options.Options,
    started: float,
    display: bool,
    progress: Progress | None,
) -> Solution:
    stack, box = Stack(functions, start), functions[0].box
    log = partial(write_line, sys.stdout) if display and options.output_detail and sys.stdout else None
    while True:
        problem = assembly.make_problem(stack, rows, box, start)
        time_left = max(0.0, options.time_limit - (time.monotonic() - started))
        try:
            return stages.solve_problem(problem, replace(options, time_limit=time_left), log, callback=progress)
        except PatternGrewError:
            start = box.clip(stack.x)
        except UndefinedStartError as error:
            name = assembly.row_name(rows, error.row)
            raise ValueError(f"The value or the gradient of {name} is not finite at x0, nor near it.") from None


def _read_settings(given: Mapping[str, Any], tol: float | None) -> dict[str, Any]:
    """The solver's own names outrank SciPy's."""
    from_scipy = {
        "optimality_tolerance": tol,
        "feasibility_tolerance": tol,
        "outer_iterations_limit": given.get("maxiter"),
    }
    spelled = {name: setting for name, setting in from_scipy.items() if setting is not None}
    spelled.update({name: setting for name, setting in given.items() if name not in _OWN_OPTIONS})
    return solver_options.read_options(spelled, also_known=_OWN_OPTIONS)


def _is_on(name: str, given: Any) -> bool:
    """SciPy's methods also take a level of detail for `disp`."""
    if given is None or isinstance(given, int):
        return bool(given)
    return bool(solver_options.read_value(name, solver_options.switch, given))
