"""Solves of a GOVO model, as the studies need them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition, legacy_termination_condition_map

from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._checks import real_number
from pyomo_algencan.portfolio._govo import govo_model, objective_of
from pyomo_algencan.portfolio._summary import SMALLEST_POSITION, Summary, summarize

RETURN_DECIMALS = 6
# These cannot make a problem infeasible whose floor is not the cause.
NEVER_AT_FAULT = ("min_return", "groups", "current", "cost", "fee", "probabilities", "risk")
# The seconds that a search for VaR or over fees gets by default: alone, and as one of a study's many.
SINGLE_SECONDS, REPEATED_SECONDS = 10.0, 2.0


@public_in("pyomo_algencan.portfolio")
class NoPortfolioError(ValueError):
    """No portfolio was found.

    If the return floor alone is at fault, `highest_return` is what the other rules allow. If the limit on CVaR is,
    `lowest_cvar` is.
    """

    lowest_cvar: float | None = None

    def __init__(
        self,
        message: str,
        status: str = "infeasible",
        highest_return: float | None = None,
        lowest_cvar: float | None = None,
    ) -> None:
        super().__init__(message)
        self.status, self.highest_return, self.lowest_cvar = status, highest_return, lowest_cvar


@dataclass(frozen=True, kw_only=True)
class Solution:
    """`summary` is that of the optimum, or of the best portfolio at the time limit. No objective exceeds `bound`."""

    status: str
    summary: Summary | None
    proved: bool
    bound: float
    gap: float
    nodes: int
    seconds: float = 0.0

    def ending_with(self, summary: Summary, goal: str) -> Solution:
        """A stopped solve with this portfolio, and the gap from its own figure to the bound."""
        value = getattr(summary, goal)
        return replace(self, summary=summary, gap=abs(self.bound - value) / abs(value) if value else math.nan)

    def figures(self) -> dict[str, Any]:
        """One row of a table; the numbers are NaN where there is no portfolio."""
        summary = self.summary
        return {
            **{name: getattr(summary, name, math.nan) for name in ("expected_return", "govo", "var")},
            "positions": 0 if summary is None else int((summary.weights.abs() > SMALLEST_POSITION).sum()),
            "status": self.status,
            "proved": self.proved,
            "gap": self.gap,
            "cvar": math.nan if summary is None else summary.cvar,
        }


def new_solver() -> Any:
    return SolverFactory("algencan_py")


def check_time_limit(time_limit: Any) -> None:
    if time_limit not in (None, math.inf) and real_number(time_limit, "time_limit") < 0:
        raise ValueError(f"time_limit must be at least 0 seconds, not {time_limit}.")


def needs_search(rules: dict[str, Any]) -> bool:
    """Whether the rules hold discrete choices."""
    chosen = any(rules.get(name) is not None for name in ("min_position", "max_assets", "fee"))
    return chosen or rules.get("risk") == "var"


def time_allowed(time_limit: float | None, rules: dict[str, Any], default: float) -> float | None:
    """With VaR or fees a good portfolio comes at once and its proof may never come, so the search has a limit."""
    check_time_limit(time_limit)
    endless = rules.get("risk") == "var" or rules.get("fee") is not None
    return default if time_limit is None and endless else time_limit


def solve(model: Any, solver: Any = None, **options: Any) -> Solution:
    """A solver that has solved this model before starts warm."""
    results = (new_solver() if solver is None else solver).solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )
    if results.termination_condition is TerminationCondition.interrupted:
        raise KeyboardInterrupt
    status = str(legacy_termination_condition_map[results.termination_condition])
    stopped = status == "maxTimeLimit" or (status == "maxIterations" and "node_limit" in options)
    found = status == "optimal" or (stopped and results.solution_status is SolutionStatus.feasible)
    if found:
        results.solution_loader.load_solution()
    info = results.extra_info
    solution = Solution(
        status=status,
        summary=summarize(model) if found else None,
        proved=status == "optimal" and bool(info.proved),
        bound=_finite_or_nan(results.objective_bound),
        gap=_finite_or_nan(info.gap if found else None),
        nodes=int(info.nodes),
        seconds=results.timing_info.wall_time,
    )
    if solution.summary is None or status == "optimal":
        return solution
    # The objective of a point that is not optimal may understate its weights, as with a fee for a trade of nothing.
    return solution.ending_with(solution.summary, objective_of(model))


def mean_model(model: Any, rules: dict[str, Any]) -> Any:
    """The model of the highest expected return under the rules of `model`, apart from its floor and its CVaR.

    GOVO over a single scenario, the mean one, is the expected return; so this model is tiny.
    """
    theta = model._theta
    means = np.average(theta.values, axis=0, weights=model._probabilities)
    others = without(rules, "min_return", "max_cvar", "probabilities", "risk")
    return govo_model(pd.DataFrame([means], columns=theta.assets), tail=1, **others)


def without(rules: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: rule for name, rule in rules.items() if name not in names}


def solve_for_return(model: Any, rules: dict[str, Any], time_limit: float | None = None) -> Solution:
    """The highest expected return under `rules`, apart from their floor. Only a limit on CVaR makes that take time."""
    if rules.get("max_cvar") is None:
        return solve(mean_model(model, rules), threads=1)
    return _solve_under(model, without(rules, "min_return"), time_limit)


def _solve_under(model: Any, rules: dict[str, Any], time_limit: float | None) -> Solution:
    return solve(govo_model(model._theta, tail=model._tail_mass, **rules), time_limit=time_limit, threads=1)


def no_portfolio(model: Any, rules: dict[str, Any], status: str, time_limit: float | None) -> NoPortfolioError:
    """The error that says why solving `model` ended with `status`."""
    if status == "maxTimeLimit":
        return NoPortfolioError(f"No portfolio was found within the time limit of {time_limit:g} s.", status)
    if status != "infeasible":
        return NoPortfolioError(f"No portfolio was found: the solver stopped with the status {status}.", status)
    if rules.get("max_cvar") is not None:
        others = without(rules, "max_cvar")
        safest = _solve_under(model, others, time_limit)
        if safest.summary is not None:
            return _limit_too_low(rules, safest.summary.cvar, proved=safest.proved)
        if safest.status == "infeasible":
            rules = others
    floor = rules.get("min_return")
    best = None if floor is None else solve_for_return(model, rules, time_limit).summary
    if floor is None or best is None:
        named = [name for name, rule in rules.items() if rule is not None and name not in NEVER_AT_FAULT]
        return NoPortfolioError(f"The problem is infeasible: no portfolio meets these rules: {', '.join(named)}.")
    # Rounded down, so that the printed figure is itself reachable.
    highest = math.floor(best.expected_return * 10**RETURN_DECIMALS) / 10**RETURN_DECIMALS
    return NoPortfolioError(
        f"The problem is infeasible: no portfolio has an expected return of {floor} ({100 * (floor - 1):+g}%). "
        f"The highest reachable return is {highest:.{RETURN_DECIMALS}f} ({highest - 1:+.{RETURN_DECIMALS - 2}%}).",
        highest_return=best.expected_return,
    )


def _limit_too_low(rules: dict[str, Any], cvar: float, *, proved: bool) -> NoPortfolioError:
    lowest = math.ceil(cvar * 10**RETURN_DECIMALS) / 10**RETURN_DECIMALS  # up, so that it is itself reachable
    floor = "" if rules.get("min_return") is None else " that meets min_return"
    least = "reachable CVaR" if proved else "CVaR that was found in the time"
    return NoPortfolioError(
        f"The problem is infeasible: no portfolio{floor} has a CVaR of at most {100 * rules['max_cvar']:g}%. "
        f"The least {least} is {lowest:.{RETURN_DECIMALS - 2}%}.",
        lowest_cvar=cvar,
    )


def _finite_or_nan(number: float | None) -> float:
    return float(number) if number is not None and math.isfinite(number) else math.nan
