"""The first-order conditions, and the bound that they give a convex problem."""

from __future__ import annotations

import numpy as np

from cython_core import thresholds

from .._problem import Floats, Indices
from .candidate import Candidate


def slope_excess(candidate: Candidate) -> float:
    """The worst slope, in multiples of what is allowed. Each times its variable's reach must be a negligible gain."""
    tolerance, scale = candidate.options.optimality_tolerance, candidate.scale
    doubtful = _sloping(candidate)
    slopes, rooms, sizes = np.abs(candidate.slopes[doubtful]), candidate.rooms[doubtful], candidate.sizes[doubtful]
    if not len(doubtful) or np.isnan(slopes).any():
        return np.inf if len(doubtful) else 0.0
    terms = candidate.slope_terms[doubtful]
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
        excess = (candidate.violations[violated] / candidate.row_tolerances[violated]).max()
    if len(slack := candidate.beyond_tolerance(candidate.slacks)):
        waste = np.abs(candidate.multipliers[slack]) * _finite_slacks(candidate)[slack]
        excess = max(excess, waste.max() / np.float64(candidate.options.optimality_tolerance * candidate.scale))
    if gain := violation_gain(candidate):
        excess = max(
            excess, gain / np.float64(thresholds.LARGEST_GAIN * max(candidate.scale, candidate.units.objective))
        )
    return float(excess)


def violation_gain(candidate: Candidate) -> float:
    """How much of the objective the violations buy."""
    return float(np.abs(candidate.multipliers) @ np.where(candidate.multipliers != 0, candidate.violations, 0))


def duality_gap(candidate: Candidate) -> float:
    """From the objective of a stationary point down to the least of the Lagrangian's tangent over the implied box.

    A slope that is rounding counts as zero. One that no bound stops is followed for its variable's size, or for as far
    as curvature lets it go.
    """
    gap = float(np.abs(candidate.multipliers) @ _finite_slacks(candidate))
    sloping = _sloping(candidate)
    slopes, sizes = candidate.slopes[sloping], candidate.sizes[sloping]
    terms = candidate.slope_terms[sloping] + candidate.bends[sloping] if len(sloping) else np.empty(0)
    ceiling = thresholds.LARGEST_GAIN * max(candidate.scale, candidate.units.objective)
    real = np.abs(slopes) > np.minimum(thresholds.ROUNDING * terms, ceiling / sizes)
    if real.any():
        sloping, slopes, sizes, (lower, upper) = sloping[real], slopes[real], sizes[real], candidate.implied_box
        rooms = np.maximum(0, np.where(slopes > 0, (candidate.x - lower)[sloping], (upper - candidate.x)[sloping]))
        free = sizes * np.minimum(1, thresholds.STEEP * np.abs(slopes) / candidate.bends[sloping])
        gap += float(np.abs(slopes) @ np.where(rooms < thresholds.ENDLESS * sizes, rooms, free))
    return max(gap, 0.0)


def _sloping(candidate: Candidate) -> Indices:
    return np.flatnonzero((candidate.slopes != 0) & (candidate.rooms > 0) | np.isnan(candidate.slopes))


def _finite_slacks(candidate: Candidate) -> Floats:
    """A multiplier that presses on no bound is charged for its row's unit."""
    return np.where(candidate.slacks < np.inf, candidate.slacks, candidate.units.rows)
