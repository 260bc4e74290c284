"""One solve of a portfolio model, as the paper's tables report it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition, legacy_termination_condition_map

from pyomo_algencan.portfolio import Summary, summarize


@dataclass(frozen=True, kw_only=True)
class Answer:
    """`summary` is that of the optimum, or of the best portfolio at the time limit. No GOVO exceeds `bound`."""

    status: str
    summary: Summary | None
    proved: bool
    bound: float | None
    gap: float | None
    nodes: int
    seconds: float

    @property
    def verdict(self) -> str:
        return verdict(self.status, self.proved, self.gap)


def verdict(status: str, proved: bool, gap: float | None) -> str:
    """How far a portfolio is known to be the best one."""
    if proved:
        return "proved optimal"
    reason = "stopped at the time limit" if status == "maxTimeLimit" else "not proved optimal"
    return f"{reason}, with no bound" if gap is None else f"{reason}, gap {100 * gap:.2g}%"


def solve(model: Any, *, time_limit: float | None) -> Answer:
    results = SolverFactory("algencan_py").solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=time_limit,
    )
    if results.termination_condition is TerminationCondition.interrupted:
        raise KeyboardInterrupt
    status = str(legacy_termination_condition_map[results.termination_condition])
    found = status == "optimal" or (status == "maxTimeLimit" and results.solution_status is SolutionStatus.feasible)
    if found:
        results.solution_loader.load_solution()
    info = results.extra_info
    return Answer(
        status=status,
        summary=summarize(model) if found else None,
        proved=status == "optimal" and bool(info.proved),
        bound=_finite(results.objective_bound),
        gap=_finite(info.gap) if found else None,
        nodes=int(info.nodes),
        seconds=results.timing_info.wall_time,
    )


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
