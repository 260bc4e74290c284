"""The evidence that a problem has no solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cython_core.support import thresholds
from pyomo_algencan._problem import evaluation, scans
from pyomo_algencan._problem.arrays import Floats

from .candidate import Candidate


def refutes(candidate: Candidate, *, locally: bool) -> bool:
    """Whether the rows, weighted by the multipliers, sum to one that no point of the box can meet (Farkas).

    They must fail even if each is relaxed by half its tolerance. `locally`, only small moves are considered.
    """
    weights = np.where(np.isfinite(candidate.slacks), candidate.multipliers, 0)
    if not locally and np.any(weights[candidate.problem.curved]):
        return False
    sizes = np.abs(weights) * candidate.units.rows
    candidate.problem.cone_rows.level(sizes)  # a cone is dropped whole, or not at all
    cleaned = (np.where(sizes > share * sizes.max(initial=0), weights, 0) for share in thresholds.NOISY_WEIGHTS)
    return any(_sum_fails(candidate, each, locally) for each in cleaned)


def _sum_fails(candidate: Candidate, weights: Floats, locally: bool) -> bool:
    problem, point, sizes = candidate.problem, candidate.point, candidate.sizes
    relaxed = candidate.slacks + candidate.options.feasibility_tolerance * candidate.units.rows / 2
    margin = -np.abs(weights) @ np.where(weights != 0, relaxed, 0)
    margin -= thresholds.ROUNDING * np.abs(weights) @ candidate.row_terms
    slopes = evaluation.reduced_costs(problem, point, weights, objective=0)
    rooms = np.where(slopes > 0, candidate.x - problem.lower, problem.upper - candidate.x)
    if locally:
        return bool((np.abs(slopes) * np.minimum(rooms, sizes)).max(initial=0) < thresholds.FLAT * margin)
    eliminated = np.abs(slopes) <= thresholds.ELIMINATED * evaluation.gradient_sizes(
        problem, point, weights, objective=0
    )
    return bool(margin > np.abs(slopes) @ np.where(eliminated, np.minimum(rooms, sizes), rooms))


def falls_without_end(candidate: Candidate, along: Callable[[float | None], Floats]) -> bool:
    """Whether the point is feasible, and the objective falls along a direction that the bounds and rows leave open.

    `along` gives the operands after a step of so many units from the point, or with None as far as the engine went.
    """
    problem, units = candidate.problem, candidate.units
    out = max(1.0, (np.abs(candidate.x) / units.variables).max(initial=0))
    near, far = (along(thresholds.RAY_PROBE * out * share) for share in (0.5, 1))
    ray = far - near
    length = thresholds.RAY_LEAK * (np.abs(ray[: problem.n_variables]) / units.variables).max(initial=0)
    if len(candidate.violated) or not length > 0:
        return False
    leak = np.maximum(length * units.rows, thresholds.RAY_LEAK * scans.row_sums(problem.rows, np.abs(ray)))
    changes = np.where(problem.curved, 0, problem.rows @ ray)
    if problem.cones:
        cones = problem.cone_rows
        changes[cones.heads] = np.minimum(changes[cones.heads] - cones.tail_norms(changes), 0)
        changes[cones.tails] = 0
        # Along the edge of a cone, a leak buys as much as its square root.
        if not problem.cost @ ray < -thresholds.CONIC_FALL * units.objective * length / thresholds.RAY_LEAK:
            return False
    for change, allowed, lower, upper in (
        (ray[: problem.n_variables], length * units.variables, problem.lower, problem.upper),
        (changes, leak, problem.row_lower, problem.row_upper),
    ):
        if np.any((np.abs(change) > allowed) & np.isfinite(np.where(change > 0, upper, lower))):
            return False
    if problem.nonlinear is None:
        return bool(problem.cost @ ray < -thresholds.ROUNDING * (np.abs(problem.cost) @ np.abs(ray)))
    reached = replace(candidate, point=along(None))
    if (
        min(np.abs(reached.x / units.variables).max() * units.objective, -reached.objective)
        > thresholds.RAN_AWAY * units.objective
    ):
        # It may have gone along a curve, which no ray follows.
        allowed = candidate.options.feasibility_tolerance * np.maximum(reached.row_terms, units.rows)
        if np.all(reached.violations <= allowed):
            return True
    halfway, end = (replace(candidate, point=operands) for operands in (near, far))
    steady = end.objective - halfway.objective <= (halfway.objective - candidate.objective) / 2 < 0
    return (steady or end.objective == -np.inf) and not problem.curved[end.violated].any()
