"""From the evidence to a status, a bound and a gap."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cython_core.support.outcome import Outcome
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status

from . import certificates, optimality
from .candidate import Candidate
from .curvature import downhill_bend

_ROWS_NAMED = 5
_LIMITS = (Outcome.ITERATION_LIMIT, Outcome.TIME_LIMIT, Outcome.INTERRUPTED)


@dataclass(frozen=True)
class Verdict:
    """What is known of a candidate, and what more work on it would have to achieve."""

    solution: Solution
    slope_excess: float = 0.0  # the factors by which the slopes and the rows' errors must shrink
    row_excess: float = 0.0
    escape: Floats | None = None  # a direction of negative curvature

    @property
    def falls_short(self) -> bool:
        return max(self.slope_excess, self.row_excess) > 1

    @property
    def is_final(self) -> bool:
        claimed = self.solution.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
        return claimed and not self.falls_short


def judge(
    candidate: Candidate,
    outcome: Outcome,
    *,
    is_convex: Callable[[], bool],
    ray: Callable[[float | None], Floats] | None = None,
    second_order: bool = True,
) -> Verdict:
    """The engine's `outcome` says which claim to examine, and is the reason given if the evidence does not bear it out.

    Every claim takes the same evidence, however the engine came to stop.
    """
    if outcome in (Outcome.INFEASIBLE, Outcome.LOCALLY_INFEASIBLE):
        holds = certificates.refutes(candidate, locally=outcome is Outcome.LOCALLY_INFEASIBLE)
        return Verdict(_solution(candidate, Status[outcome.name] if holds else Status.STALLED))
    if outcome is Outcome.UNBOUNDED:
        holds = ray is not None and certificates.falls_without_end(candidate, ray)
        return Verdict(_solution(candidate, Status.UNBOUNDED if holds else Status.STALLED))
    solution = unfinished(candidate, outcome)
    if outcome in (Outcome.TIME_LIMIT, Outcome.INTERRUPTED) or not math.isfinite(candidate.objective):
        return Verdict(solution)

    if not (candidate.problem.cost.any() or (candidate.problem.nonlinear and -1 in candidate.problem.nonlinear.rows)):
        candidate = replace(candidate, multipliers=np.zeros(candidate.problem.n_rows))  # any feasible point is optimal
        solution = unfinished(candidate, outcome)
    if optimality.holds_only_at_infinity(candidate):
        return Verdict(solution)
    slopes, rows = optimality.slope_excess(candidate), optimality.row_excess(candidate)
    if not (slopes <= 1 and rows <= 1):
        return Verdict(solution, slopes, rows)
    if not is_convex():
        if optimality.rests_on_flat_row(candidate):
            return Verdict(solution)
        escape = downhill_bend(candidate) if second_order and candidate.scale else None
        return (
            Verdict(solution, escape=escape)
            if escape is not None
            else Verdict(replace(solution, status=Status.OPTIMAL))
        )
    gap = optimality.duality_gap(candidate)
    solution = _with_bound(replace(solution, status=Status.OPTIMAL), candidate, gap)
    if gap <= _resolution(candidate):
        solution = replace(solution, gap=0.0)
    if not (allowed := _allowed_gap(candidate)):
        return Verdict(solution)
    return Verdict(solution, gap / allowed, max(gap, optimality.violation_gain(candidate)) / allowed)


def judge_search(candidate: Candidate, outcome: Outcome, bound: float, leaf: Solution | None) -> Solution:
    """`bound` leaves out the objective's constant. `leaf` solves the problem with all that is discrete held.

    A search that converged without a bound has gone by local optima, and its result is one too.
    """
    solution = unfinished(candidate, outcome)
    if outcome is Outcome.INFEASIBLE and bound == math.inf:
        return replace(_solution(candidate, Status.INFEASIBLE), bound=bound)
    if outcome is Outcome.LOCALLY_INFEASIBLE:
        return _solution(candidate, Status.LOCALLY_INFEASIBLE)
    if (outcome is Outcome.UNBOUNDED and solution.feasible) or (leaf and leaf.status is Status.UNBOUNDED):
        return _solution(candidate, Status.UNBOUNDED)
    if not solution.feasible:
        return replace(solution, bound=bound + candidate.problem.constant)
    gap = max(candidate.objective - bound, 0.0)
    is_local = not candidate.options.global_search or (outcome is Outcome.CONVERGED and bound == -math.inf)
    closed = gap <= _allowed_gap(candidate) or is_local
    if outcome in (Outcome.CONVERGED, Outcome.STALLED) and leaf and leaf.status is Status.OPTIMAL and closed:
        solution = replace(solution, status=Status.OPTIMAL)
    return _with_bound(solution, candidate, gap)


def judge_ratio(solution: Solution, bound: float, constant: float, options: Options) -> Solution:
    """Give a ratio's optimum the `bound` that was proved for its convex equivalent. Both include the `constant`."""
    if solution.status is not Status.OPTIMAL or not bound > solution.bound:
        return solution
    gap, ratio = max(solution.objective - bound, 0.0), solution.objective - constant
    resolution = options.optimality_tolerance * abs(ratio)
    share = 0.0 if gap <= resolution else gap / abs(solution.objective) if solution.objective else math.inf
    proved = gap <= max(wanted_gap(ratio, constant, options), resolution)
    return replace(solution, bound=solution.objective - gap, gap=share, proved=proved)


def unfinished(candidate: Candidate, outcome: Outcome) -> Solution:
    """Describe a point of which nothing is claimed."""
    return _solution(candidate, Status[outcome.name] if outcome in _LIMITS else Status.STALLED)


def stopped(solution: Solution, outcome: Outcome) -> Solution:
    """The same unfinished solution, with another reason."""
    return replace(solution, status=Status[outcome.name])


def crossed_bounds(problem: Problem) -> Solution | None:
    """Return the verdict on a problem in which no number fits the bounds of some variable or row."""
    variables = (problem.lower > problem.upper) | (problem.lower == np.inf) | (problem.upper == -np.inf)
    rows = (problem.row_lower > problem.row_upper) | (problem.row_lower == np.inf) | (problem.row_upper == -np.inf)
    if not (variables.any() or rows.any()):
        return None
    x = np.nan_to_num(np.clip(0, problem.lower, problem.upper), posinf=0, neginf=0)
    gaps = (problem.row_lower - problem.row_upper)[rows]
    return Solution(
        status=Status.INFEASIBLE,
        x=x,
        multipliers=np.zeros(problem.n_rows),
        reduced_costs=np.zeros(problem.n_variables),
        objective=evaluation.objective(problem, evaluation.operands(problem, x)),
        violation=float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max(initial=0)),
        feasible=False,
        violated_rows=tuple(zip(np.flatnonzero(rows).tolist(), gaps.tolist()))[:_ROWS_NAMED],
        crossed_variables=tuple(np.flatnonzero(variables).tolist()),
    )


def without_objective_claims(solution: Solution) -> Solution:
    """What still holds of a solution when it is given another objective."""
    return replace(solution, bound=-math.inf, gap=math.inf, proved=False)


def wanted_gap(objective: float, constant: float, options: Options) -> float:
    """The gap that the options allow. `objective` leaves out the `constant`, which must not buy a wider one."""
    return max(options.relative_gap * min(abs(objective), abs(objective + constant)), options.absolute_gap)


def _resolution(candidate: Candidate) -> float:
    """The difference in the objective that the tolerances cannot tell from none."""
    return max(candidate.options.optimality_tolerance, 1e-13) * candidate.scale


def _allowed_gap(candidate: Candidate) -> float:
    return max(wanted_gap(candidate.objective, candidate.problem.constant, candidate.options), _resolution(candidate))


def _with_bound(solution: Solution, candidate: Candidate, gap: float) -> Solution:
    share = gap / abs(solution.objective) if solution.objective else math.inf
    if gap <= _resolution(candidate) and not share <= candidate.options.relative_gap:
        share = 0.0  # beside an objective of about zero, a share would only magnify the rounding
    proved = solution.status is Status.OPTIMAL and gap <= _allowed_gap(candidate)
    return replace(solution, bound=solution.objective - gap, gap=share, proved=proved)


def _solution(candidate: Candidate, status: Status) -> Solution:
    violations, violated = candidate.violations, candidate.violated
    if status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE) and not len(violated):
        violated = np.flatnonzero(violations)
    worst = violated[np.argsort(-violations[violated], kind="stable")[:_ROWS_NAMED]]
    return Solution(
        status=status,
        x=candidate.x,
        multipliers=candidate.multipliers,
        reduced_costs=candidate.slopes,
        objective=candidate.objective + candidate.problem.constant,
        violation=float(violations.max(initial=0)),
        feasible=not len(violated) and candidate.is_discrete,
        violated_rows=tuple((int(row), float(violations[row])) for row in worst),
    )
