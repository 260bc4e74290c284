"""The first-order conditions, and the bound that they give a convex problem."""

from __future__ import annotations

import numpy as np

from cython_core.support import thresholds
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._scaling import operand_units

from .candidate import Candidate


def slope_excess(candidate: Candidate) -> float:
    """The worst slope, in multiples of what is allowed. Each times its variable's reach must be a negligible gain."""
    tolerance, scale = candidate.options.optimality_tolerance, candidate.scale
    doubtful = candidate.sloping
    slopes = np.abs(candidate.slopes[doubtful])
    rooms, sizes = candidate.rooms_of(doubtful), candidate.sizes_of(doubtful)
    if not len(doubtful) or np.isnan(slopes).any():
        return np.inf if len(doubtful) else 0.0
    terms = candidate.sloping_terms
    farthest = np.where(rooms < thresholds.ENDLESS * sizes, rooms, thresholds.FARTHEST * sizes)
    uncancelled = slopes > thresholds.CANCELLED * terms
    if (slopes * np.where(uncancelled, farthest, np.minimum(rooms, sizes))).max() <= tolerance * scale:
        return 0.0

    # The objective's own pull moves a variable until curvature stops it, whatever its size was thought to be.
    bends = candidate.bends[doubtful]
    pulled = uncancelled & (2 * candidate.objective_slopes[doubtful] >= slopes)
    way = np.where(pulled, np.minimum(farthest, sizes * np.maximum(1, slopes / bends)), sizes)
    gains = slopes * np.minimum(rooms, way)
    # A slope is small too beside its terms, or if Newton's step for it is short, unless those are out of all scale.
    ceiling = max(scale, candidate.units.objective)
    by_terms = np.minimum(max(tolerance, thresholds.ROUNDING) * terms * sizes, thresholds.LARGEST_GAIN * ceiling)
    by_curvature = max(tolerance, thresholds.ROUNDING) * np.minimum(bends * sizes, thresholds.STEEP * ceiling)
    excess = gains / np.maximum(tolerance * scale, np.fmax(by_terms, by_curvature))
    return float(np.nan_to_num(excess, nan=np.inf, posinf=np.inf).max())


def row_excess(candidate: Candidate) -> float:
    """The worst violation or lack of complementarity, in multiples of what is allowed."""
    violated, excess = candidate.violated, 0.0
    if len(violated):
        excess = (candidate.violations[violated] / candidate.row_tolerances(violated)).max()
    if len(slack := candidate.beyond_tolerance(candidate.slacks)):
        waste = _slack_costs(candidate, slack)
        excess = max(excess, waste.max() / np.float64(candidate.options.optimality_tolerance * candidate.scale))
    if gain := violation_gain(candidate):
        excess = max(
            excess, gain / np.float64(thresholds.LARGEST_GAIN * max(candidate.scale, candidate.units.objective))
        )
    return float(excess)


def rests_on_flat_row(candidate: Candidate) -> bool:
    """Whether a row with no gradient holds the point by a multiplier that has grown without end, as at a cone's apex.

    Any such point looks stationary, however bad it is.
    """
    problem, rows = candidate.problem, candidate.priced[candidate.problem.curved[candidate.priced]]
    if not len(rows):
        return False
    sizes = operand_units(problem, candidate.sizes)
    slopes = (abs(evaluation.jacobian(problem, candidate.point)) @ np.where(problem.fixed, 0, sizes))[rows]
    holding = np.abs(candidate.multipliers[rows]) * slopes > thresholds.LARGEST_GAIN * max(
        candidate.scale, candidate.units.objective
    )
    return bool(np.any(holding & (slopes < thresholds.VANISHED_GRADIENT * candidate.units.rows[rows])))


def holds_only_at_infinity(candidate: Candidate) -> bool:
    """Whether a row is within its tolerance only because a variable has run away, as 1 / x = 0 is for a huge x.

    Its terms have faded, but they do not cancel, and no point nearby meets it much better.
    """
    problem = candidate.problem
    if (
        not problem.nonlinear
        or not (far := candidate.sizes > thresholds.LARGEST_TERMS * candidate.units.variables).any()
    ):
        return False
    rows = np.flatnonzero(problem.curved & (candidate.violations > thresholds.CANCELLED * candidate.row_terms))
    if not len(rows):
        return False
    slopes = abs(evaluation.jacobian(problem, candidate.point)[rows])
    reach = slopes @ np.where(problem.fixed, 0, operand_units(problem, candidate.sizes))
    escaped = slopes[:, : len(far)] @ (far & ~problem.fixed[: len(far)]) > 0
    return bool(np.any(escaped & (candidate.violations[rows] > thresholds.MENDING * reach)))


def violation_gain(candidate: Candidate) -> float:
    """How much of the objective the violations buy."""
    return float(np.abs(candidate.multipliers[candidate.priced]) @ candidate.violations[candidate.priced])


def duality_gap(candidate: Candidate) -> float:
    """From the objective of a stationary point down to the least of the Lagrangian's tangent over the implied box.

    A slope that is rounding counts as zero. One that no bound stops is followed for its variable's size, or for as far
    as curvature lets it go.
    """
    gap = float(_slack_costs(candidate, candidate.priced).sum())
    sloping = candidate.sloping
    slopes, sizes = candidate.slopes[sloping], candidate.sizes_of(sloping)
    if (
        rough := _far_gains(candidate, thresholds.STEEP).sum()
    ) <= candidate.options.optimality_tolerance * candidate.scale:
        return max(gap + rough, 0.0)
    terms = candidate.sloping_terms + candidate.bends[sloping]
    ceiling = thresholds.LARGEST_GAIN * max(candidate.scale, candidate.units.objective)
    real = np.abs(slopes) > np.minimum(thresholds.ROUNDING * terms, ceiling / sizes)
    if real.any():
        sloping, slopes, sizes, (lower, upper) = sloping[real], slopes[real], sizes[real], candidate.implied_box
        x = candidate.x[sloping]
        rooms = np.maximum(0, np.where(slopes > 0, x - lower[sloping], upper[sloping] - x))
        free = sizes * np.minimum(1, thresholds.STEEP * np.abs(slopes) / candidate.bends[sloping])
        gap += float(np.abs(slopes) @ np.where(rooms < thresholds.ENDLESS * sizes, rooms, free))
    return max(gap, 0.0)


def _slack_costs(candidate: Candidate, rows: Indices) -> Floats:
    """A multiplier that presses on no bound is charged for its row's unit."""
    slacks = candidate.slacks[rows]
    return np.abs(candidate.multipliers[rows]) * np.where(slacks < np.inf, slacks, candidate.units.rows[rows])


def _far_gains(candidate: Candidate, way: float) -> Floats:
    """Each slope times the way to its bound, or so many times its variable's size where there is none."""
    sloping = candidate.sloping
    rooms, sizes = candidate.rooms_of(sloping), candidate.sizes_of(sloping)
    return np.abs(candidate.slopes[sloping]) * np.where(rooms < thresholds.ENDLESS * sizes, rooms, way * sizes)
