"""A problem whose binaries, once they are decided, leave nothing but bounds on the other variables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem

_ROUNDING = 1e-12
# The work of `Links.intervals` grows with the square of the number of links that one variable has.
_MOST_LINKS = 20


class Arms(NamedTuple):
    """Each pair of a binary, by its place among them, and a variable that it is linked to; sorted by binary."""

    binaries: Indices
    variables: Indices
    # All links of each arm's variable, in runs that begin at `starts`, with the weight of the arm's binary in them.
    starts: Indices
    links: Indices
    weights: Floats
    owners: Indices


@dataclass(frozen=True)
class Links:
    """For binaries y, the links `low <= x[variables] + weights @ y <= high` and `least <= counts @ y <= most`."""

    binaries: Indices
    variables: Indices
    weights: csr_array
    low: Floats
    high: Floats
    counts: csr_array
    least: Floats
    most: Floats
    rest: Problem  # without these rows, and with the binaries held at 0

    @classmethod
    def find(cls, problem: Problem) -> Links | None:
        if problem.integer is None or problem.ordered_sets or problem.cones:
            return None
        binaries, is_binary = np.flatnonzero(problem.integer), np.zeros(problem.n_operands, dtype=bool)
        is_binary[binaries] = True
        if (problem.lower[binaries] <= -1).any() or (problem.upper[binaries] >= 2).any():
            return None
        if problem.pinned[binaries].any():
            return None
        rows = np.flatnonzero((scans.row_sums(problem.rows, is_binary.astype(float)) > 0) & problem.live)
        whole, other = scans.submatrix(problem.rows, rows, is_binary), scans.submatrix(problem.rows, rows, ~is_binary)
        lengths, variables = np.diff(other.indptr), np.flatnonzero(~is_binary)[other.indices]
        if not len(variables) or variables.max() >= problem.n_variables or problem.curved[rows].any():
            return None
        if np.bincount(variables).max() > _MOST_LINKS:
            return None

        owners, sides = np.repeat(np.arange(len(rows)), lengths), np.array([problem.row_lower, problem.row_upper])
        low, high = sides[:, rows[owners]]
        counts, ends = whole[lengths == 0], sides[:, rows[lengths == 0]]
        sides[:, rows[lengths <= 1]] = [[-np.inf], [np.inf]]
        if (lengths > 1).any():
            # Such a row must hold all its variables at their bounds for one value of its binary, as buy + sell <= M·y.
            sign, is_sum = np.where(np.isinf(sides[0, rows]), 1, -1), lengths > 1
            side, weight = sign * np.where(sign > 0, sides[1, rows], sides[0, rows]), sign * whole.sum(axis=1)
            nearest = np.where(sign[owners] * other.data > 0, problem.lower[variables], problem.upper[variables])
            terms = np.where(is_sum[owners], other.data * nearest, 0)
            total = np.bincount(owners, terms, len(rows))
            holds = np.abs(side - np.maximum(weight, 0) - sign * total) <= _ROUNDING * np.abs(side)
            if not (holds & (np.diff(whole.indptr) == 1) & np.isinf(sides[:, rows]).any(axis=0))[is_sum].all():
                return None
            low, high = low - (total[owners] - terms), high - (total[owners] - terms)
            sides[:, rows[is_sum]] -= (sign * np.minimum(weight, 0))[is_sum]

        weights = whole[owners]
        weights.data /= np.repeat(other.data, np.diff(weights.indptr))
        low, high = np.sort([low / other.data, high / other.data], axis=0)
        scales = scans.row_maxima(whole, np.ones(len(binaries)))[lengths == 0]
        counts.data /= np.repeat(scales, np.diff(counts.indptr))
        lower, upper = (np.where(problem.integer, 0, bound) for bound in (problem.lower, problem.upper))
        rest = replace(problem, lower=lower, upper=upper, row_lower=sides[0], row_upper=sides[1], integer=None)
        return cls(binaries, variables, weights, low, high, counts, ends[0] / scales, ends[1] / scales, rest)

    @cached_property
    def arms(self) -> Arms:
        n, links = self.rest.n_variables, np.arange(len(self.variables))
        keys = self.weights.indices * n + np.repeat(self.variables, np.diff(self.weights.indptr))
        binaries, variables = np.divmod(np.unique(keys), n)
        runs = csr_array((np.ones(len(links)), (self.variables, links)), shape=(n, len(links)))[variables]
        owners = np.repeat(binaries, np.diff(runs.indptr))
        return Arms(binaries, variables, runs.indptr[:-1], runs.indices, self.weights[runs.indices, owners], owners)

    def sides(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """What each link allows its variable, for binaries between `least` and `most`."""
        fixed = self.weights @ least
        if least is most:
            return self.low - fixed, self.high - fixed
        rising, falling = self._by_sign
        return self.low - fixed - rising @ (most - least), self.high - fixed - falling @ (most - least)

    @cached_property
    def _by_sign(self) -> tuple[csr_array, csr_array]:
        return self.weights.maximum(0), self.weights.minimum(0)

    def box(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        (low, high), lower, upper = self.sides(least, most), self.rest.lower.copy(), self.rest.upper.copy()
        np.maximum.at(lower, self.variables, low)
        np.minimum.at(upper, self.variables, high)
        return _closed(lower, upper)

    def flipped(self, y: Floats) -> tuple[Floats, Floats]:
        """The interval of each arm's variable if only the arm's binary changes."""
        arms, (low, high) = self.arms, self.sides(y, y)
        shifts = arms.weights * (1 - 2 * y[arms.owners])
        return self._intervals(low[arms.links] - shifts, high[arms.links] - shifts)

    def confined(self, value: int) -> tuple[Floats, Floats]:
        """The interval of each arm's variable if its binary has this value, whatever the others are."""
        arms, (rising, falling) = self.arms, self._by_sign
        low = rising.sum(axis=1)[arms.links] - np.maximum(arms.weights, 0) + value * arms.weights
        high = falling.sum(axis=1)[arms.links] - np.minimum(arms.weights, 0) + value * arms.weights
        return self._intervals(self.low[arms.links] - low, self.high[arms.links] - high)

    def _intervals(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        arms = self.arms
        lower = np.maximum(np.maximum.reduceat(low, arms.starts), self.rest.lower[arms.variables])
        return _closed(lower, np.minimum(np.minimum.reduceat(high, arms.starts), self.rest.upper[arms.variables]))


def _closed(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Ends that differ by rounding become one point."""
    return lower, np.where(np.abs(upper - lower) < _ROUNDING * np.abs(lower), lower, upper)
