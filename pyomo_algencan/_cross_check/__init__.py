"""Solve a linear model, with or without integers and ordered sets, by GLPK and by our solver, and compare the two."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, legacy_termination_condition_map
from pyomo.core.staleflag import StaleFlagManager

from pyomo_algencan._cross_check.glpk import import_glpk, solve_with_glpk
from pyomo_algencan._cross_check.linear_program import LinearProgram, read_linear_program
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import stored

# GLPK works to 1e-7 on its scaled problem, so a closer match cannot be asked of it.
DEFAULT_TOLERANCE = 1e-6


@stored
@dataclass(frozen=True, kw_only=True)
class SolverOutcome:
    """One solver's side of a cross-check.

    The objective and the violation are those of the optimum, or of the best point of a search at the time limit.
    """

    status: str
    objective: float | None
    violation: float | None
    time: float


@stored
@dataclass(frozen=True, kw_only=True)
class CrossCheck:
    """What both solvers found. It is true when they agree, and prints as a table.

    It is not `conclusive` if a solver stopped at the time limit, or GLPK failed, with nothing contradicted.
    """

    agree: bool
    conclusive: bool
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
        verdict = "The solvers agree." if self.agree else "The solvers do not agree."
        if not self.conclusive:
            cause = "GLPK failed" if self.glpk.status == "error" else "a solver stopped at the time limit"
            verdict = f"The check is inconclusive: {cause}, and nothing was contradicted."
        return "\n".join([*lines, verdict])


def cross_check(model: Any, *, tolerance: float = DEFAULT_TOLERANCE, time_limit: float | None = None) -> CrossCheck:
    """Solve a linear model with GLPK and with `algencan_py`, and leave the model as it was.

    The solvers agree if both find it infeasible, both find it unbounded, or both find feasible points with the
    same objective, within the relative `tolerance`. Each solver may take `time_limit` seconds.

    With integers or ordered sets, GLPK's search can take very long without a limit.

    Raises ValueError for a model that is not linear, and ImportError without the extra `[glpk]`.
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
    # Our search may stop this far from the optimum, which leaves half of the tolerance to GLPK.
    gap = tolerance / 2 if program.integers or program.ordered_sets else None
    status, our_x, seconds = _solve_with_algencan(model, variables, time_limit, gap)
    ours = _outcome(program, status, our_x, seconds)
    result = solve_with_glpk(program, time_limit=time_limit)
    glpk = _outcome(program, result.status, result.x, result.time)

    if "maxTimeLimit" in (ours.status, glpk.status) or glpk.status == "error":
        sides = (ours.status, our_x), (glpk.status, result.x)
        refuted = any(_refutes(program, x, *claim, tolerance) for (_, x), claim in (sides, sides[::-1]))
        return CrossCheck(agree=False, conclusive=refuted, algencan=ours, glpk=glpk)
    if our_x is not None and result.x is not None:
        agree = _equally_good(program, our_x, result.x, tolerance)
    else:
        agree = ours.status == glpk.status and ours.status in ("infeasible", "unbounded")
    return CrossCheck(agree=agree, conclusive=True, algencan=ours, glpk=glpk)


def _solve_with_algencan(
    model: Any, variables: list[Any], time_limit: float | None, gap: float | None
) -> tuple[str, Floats | None, float]:
    # Every solve marks all variables stale by advancing this counter, and Pyomo has no public way to undo that.
    staleness = vars(StaleFlagManager).copy()
    try:
        results = SolverFactory("algencan_py").solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=time_limit,
            solver_options={} if gap is None else {"relative_gap": gap},
        )
    finally:
        vars(StaleFlagManager).update(staleness)
    status = str(legacy_termination_condition_map[results.termination_condition])
    if status == "resourceInterrupt":
        raise KeyboardInterrupt  # or GLPK would start next
    x = None
    stopped_search = gap is not None and status == "maxTimeLimit" and results.solution_status is SolutionStatus.feasible
    if status == "optimal" or stopped_search:
        loader = results.solution_loader
        values = loader.get_vars() if hasattr(loader, "get_vars") else loader.get_primals()  # renamed after Pyomo 6.10
        # A variable that our translation lost becomes NaN, which agrees with nothing.
        x = np.array([each.value if each.fixed else values.get(each) for each in variables], dtype=float)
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
    same_objective = abs(_advantage(program, ours, theirs)) <= tolerance
    return same_objective and all(program.violation(x, relative=True) <= tolerance for x in (ours, theirs))


def _refutes(program: LinearProgram, x: Floats | None, status: str, claimed: Floats | None, tolerance: float) -> bool:
    """Whether the other solver's claim is shown to be wrong, by the point x or by its own point."""
    if claimed is not None and not program.violation(claimed, relative=True) <= tolerance:
        return True
    if x is None or not program.violation(x, relative=True) <= tolerance:
        return False
    if status == "optimal" and claimed is not None:
        return _advantage(program, x, claimed) > tolerance
    return status == "infeasible"


def _advantage(program: LinearProgram, x: Floats, other: Floats) -> float:
    """How much better the objective is at x, relatively."""
    # The size leaves out the constant, and follows small costs down, so that neither can hide a difference.
    size = max(abs(program.cost @ other), min(1.0, abs(program.cost).max(initial=0.0))) or 1.0
    return float(program.cost @ (x - other) / size) * (1 if program.maximize else -1)
