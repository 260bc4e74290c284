"""What it would cost to drive one variable somewhere and let another in, by a quadratic model around an optimum.

The model keeps the binding rows, and lets the variables that are inside their bounds adjust. It is exact for a
quadratic program as long as nothing else binds. The kinks of elastic rows are smoothed into curvature.
"""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem.arrays import Floats, Indices

from .restricted import Optimum, Restricted

_BINDING = 1e-7  # in units
_RIDGE = 1e-7
# A kink is smoothed over the distance within which this share of the kinks lie, and only the nearest ones count.
_SMOOTHED_SHARE = 0.3
_MOST_KINKS = 1000


class MoveEstimates:
    def __init__(self, restricted: Restricted) -> None:
        problem, limits, units = restricted.problem, restricted.limits, restricted.units
        low = np.where(np.isinf(problem.row_lower), np.maximum(limits.low, 0), limits.low)
        high = np.where(np.isinf(problem.row_upper), np.minimum(limits.high, 0), limits.high)
        jumps = (high - low) * units.rows / units.objective
        self._restricted, self._hard = restricted, np.isinf(jumps)
        self._kinks = np.flatnonzero(~self._hard & (jumps > 0))
        self._jumps, self._equations = jumps[self._kinks], problem.row_lower == problem.row_upper

    def table(
        self,
        optimum: Optimum,
        box: tuple[Floats, Floats],
        leaving: tuple[Indices, Floats],
        entering: tuple[Indices, Floats, Floats],
    ) -> Floats:
        """The change of the objective for each variable with its target, and each fixed one with its new interval.

        The last row is for none leaving, and the last column for none entering.
        """
        restricted, x = self._restricted, optimum.x
        units, values = restricted.units, restricted.row_values(x)
        scales, (out, targets), (into, floors, ceilings) = units.variables, leaving, entering
        distances = np.minimum(np.abs(values - restricted.sides[0]), np.abs(values - restricted.sides[1]))
        binding = np.flatnonzero(self._hard & (self._equations | (optimum.multipliers != 0) & (distances < _BINDING)))
        rows, is_free = restricted.rows(binding), np.minimum(x - box[0], box[1] - x) > _BINDING * scales
        # A variable at its bound follows those that enter if an equation leaves it no choice.
        stuck = self._equations[binding] & ~rows[:, is_free].any(axis=1)
        is_free |= rows[stuck].any(axis=0) & (box[0] < box[1])
        free, priced = np.flatnonzero(is_free), np.flatnonzero(optimum.multipliers)
        prices = optimum.multipliers[priced] * units.rows[priced] / units.objective
        slopes = restricted.slopes(x) + prices @ restricted.rows(priced)

        k, is_held = len(free), ~is_free[out]
        held = out[is_held]
        lines, diagonal = self._curvature(np.concatenate([free, held]), distances)
        size = max(diagonal.mean(), 1e-3)
        columns = np.concatenate([lines[:k], size * rows])
        system = np.zeros((len(columns),) * 2)
        system[:, :k], system[:k, k:] = columns[:, free], size * rows[:, free].T
        system.flat[:: len(system) + 1] += _RIDGE * size * np.where(np.arange(len(system)) < k, 1, -1)
        inverse = np.linalg.inv(system)
        responses = inverse @ columns  # minus the change of the free variables, for a unit step of another
        slopes = slopes - slopes[free] @ responses[:k]
        bends = np.maximum(diagonal - (columns * responses).sum(axis=0), 0) + _RIDGE * size

        # With a step t of the entering variable, the change is constant + slope·t + bend·t²/2.
        shape, steps = (len(out) + 1, len(into)), (targets - x[out]) / scales[out]
        constant, slope, bend = np.zeros((shape[0], 1)), np.zeros(shape), np.zeros(shape)
        places, which = np.searchsorted(free, out[~is_held]), np.flatnonzero(~is_held & (steps != 0))
        places = places[steps[~is_held] != 0]
        stiffness, response = 1 / np.abs(inverse[places, places, None]), responses[places][:, into]
        step = steps[which, None]
        constant[which], slope[which] = stiffness * step**2 / 2, stiffness * step * response
        bend[which] = stiffness * response**2
        if len(held):
            which, step = np.flatnonzero(is_held), steps[is_held, None]
            constant[which] = step * (slopes[held, None] + step * bends[held, None] / 2)
            slope[which] = step * (lines[k:, into] - columns[:, held].T @ responses[:, into])
        slope, bend = slope + slopes[into], bend + bends[into]
        t = np.clip(-slope / bend, (floors - x[into]) / scales[into], (ceilings - x[into]) / scales[into])
        return units.objective * np.hstack([constant + t * (slope + t * bend / 2), constant])

    def _curvature(self, variables: Indices, distances: Floats) -> tuple[Floats, Floats]:
        """Some rows of the model's Hessian, and its diagonal."""
        hessian, n = self._restricted.hessian, self._restricted.problem.n_variables
        if hessian is None:
            lines, diagonal = np.zeros((len(variables), n)), np.zeros(n)
        else:
            lines, diagonal = hessian[variables], hessian.diagonal()
        if not len(self._kinks):
            return lines, diagonal
        distances = distances[self._kinks] * self._jumps
        apart = distances[distances > _BINDING * self._jumps]
        if not len(apart):
            return lines, diagonal
        rank = int(_SMOOTHED_SHARE * min(len(apart), _MOST_KINKS))
        width = np.partition(apart, rank)[rank]
        near = np.flatnonzero(distances < 3 * width)[: 2 * _MOST_KINKS]
        weights = self._jumps[near] ** 2 * np.exp(-((distances[near] / width) ** 2) / 2) / (2.5 * width)
        rows = self._restricted.rows(self._kinks[near])
        return lines + (rows[:, variables].T * weights) @ rows, diagonal + weights @ rows**2
