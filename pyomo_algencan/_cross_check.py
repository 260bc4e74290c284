"""Solve a linear model with GLPK and with our solver, and compare the two."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import legacy_termination_condition_map
from pyomo.core.staleflag import StaleFlagManager

from pyomo_algencan._glpk import import_glpk, solve_with_glpk
from pyomo_algencan._linear_program import LinearProgram, read_linear_program
from pyomo_algencan._problem import Floats

# GLPK works to 1e-7 on its scaled problem, so a closer match cannot be asked of it.
DEFAULT_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class SolverOutcome:
    """One solver's side of a cross-check. The objective and the violation are None unless the status is optimal."""

    status: str
    objective: float | None
    violation: float | None
    time: float


@dataclass(frozen=True, kw_only=True)
class CrossCheck:
    """What both solvers found. It is true when they agree, and prints as a table."""

    agree: bool
    algencan: SolverOutcome
    glpk: SolverOutcome

    def __bool__(self) -> bool:
        return self.agree

    def __str__(self) -> str:
        lines = [f"{'Solver':<13}{'Status':<15}{'Objective':>16}{'Violation':>11}{'Seconds':>10}"]
        for name, outcome in (("algencan_py", self.algencan), ("GLPK", self.glpk)):
            objective = "-" if outcome.objective is None else f"{outcome.objective:.10g}"
            violation = "-" if outcome.violation is None else f"{outcome.violation:.1e}"
            lines.append(f"{name:<13}{outcome.status:<15}{objective:>16}{violation:>11}{outcome.time:>10.3f}")
        return "\n".join([*lines, "The solvers agree." if self.agree else "The solvers do not agree."])


def cross_check(model: Any, *, tolerance: float = DEFAULT_TOLERANCE, time_limit: float | None = None) -> CrossCheck:
    """Solve a linear model with GLPK and with `algencan_py`, and leave the model as it was.

    The solvers agree if both find it infeasible, both find it unbounded, or both find feasible points with the
    same objective, within the relative `tolerance`. Each solver may take `time_limit` seconds.

    Raises ValueError for a model that is not linear and continuous, and ImportError without the extra `[glpk]`.
    """
    if not 0 < tolerance < 1:
        raise ValueError(f"tolerance must be between 0 and 1, not {tolerance!r}.")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"time_limit must be a number of seconds, not {time_limit!r}.")
    if not hasattr(model, "component_data_objects"):
        raise TypeError(f"cross_check needs a Pyomo model, not {type(model).__name__}.")
    if not model.is_constructed():
        raise ValueError(f"The model {model.name} is abstract: call create_instance() first.")
    import_glpk()  # before the slow steps

    program, variables = read_linear_program(model)
    status, our_x, seconds = _solve_with_algencan(model, variables, time_limit)
    ours = _outcome(program, status, our_x, seconds)
    result = solve_with_glpk(program, time_limit=time_limit)
    glpk = _outcome(program, result.status, result.x, result.time)

    if our_x is not None and result.x is not None:
        agree = _equally_good(program, our_x, result.x, tolerance)
    else:
        agree = ours.status == glpk.status and ours.status in ("infeasible", "unbounded")
    return CrossCheck(agree=agree, algencan=ours, glpk=glpk)


def _solve_with_algencan(
    model: Any, variables: list[Any], time_limit: float | None
) -> tuple[str, Floats | None, float]:
    # Every solve marks all variables stale by advancing this counter, and Pyomo has no public way to undo that.
    staleness = vars(StaleFlagManager).copy()
    try:
        results = SolverFactory("algencan_py").solve(
            model, load_solutions=False, raise_exception_on_nonoptimal_result=False, time_limit=time_limit
        )
    finally:
        vars(StaleFlagManager).update(staleness)
    status = str(legacy_termination_condition_map[results.termination_condition])
    if status == "resourceInterrupt":
        raise KeyboardInterrupt  # or GLPK, which cannot be interrupted, would start next
    x = None
    if status == "optimal":
        loader = results.solution_loader
        values = loader.get_vars() if hasattr(loader, "get_vars") else loader.get_primals()  # renamed after Pyomo 6.10
        # A variable that our translation lost becomes NaN, which agrees with nothing.
        x = np.array([values.get(variable) for variable in variables], dtype=float)
    return status, x, results.timing_info.engine_time


def _outcome(program: LinearProgram, status: str, x: Floats | None, seconds: float) -> SolverOutcome:
    """Both points are measured on Pyomo's reading of the model, not by the solver that found them."""
    return SolverOutcome(
        status=status,
        objective=None if x is None else program.objective(x),
        violation=None if x is None else program.violation(x),
        time=seconds,
    )


def _equally_good(program: LinearProgram, ours: Floats, theirs: Floats, tolerance: float) -> bool:
    # The size leaves out the constant, and follows small costs down, so that neither can hide a difference.
    size = max(abs(program.cost @ theirs), min(1.0, abs(program.cost).max(initial=0.0)))
    same_objective = abs(program.cost @ (ours - theirs)) <= tolerance * size
    return bool(same_objective) and all(program.violation(x, relative=True) <= tolerance for x in (ours, theirs))
