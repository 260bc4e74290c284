"""One solve of a portfolio model, as the commands report it."""

from __future__ import annotations

import io
import math
import sys
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition, legacy_termination_condition_map

from pyomo_algencan.portfolio import Summary, summarize

PROGRESS_PREFIX = "Search:"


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
        """How far the portfolio is known to be the best one."""
        if self.proved:
            return "proved optimal"
        reason = "stopped at the time limit" if self.status == "maxTimeLimit" else "not proved optimal"
        return f"{reason}, with no bound" if self.gap is None else f"{reason}, gap {100 * self.gap:.2g}%"


class _Progress(io.TextIOBase):
    """Passes the search's lines of the solver's log on to standard error."""

    def write(self, text: str) -> int:
        for line in text.splitlines():
            if line.startswith(PROGRESS_PREFIX):
                print(line, file=sys.stderr, flush=True)
        return len(text)


def solve(model: Any, *, time_limit: float | None, progress: bool = False) -> Answer:
    results = SolverFactory("algencan_py").solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=time_limit,
        tee=[_Progress()] if progress else False,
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
