"""Whether a model's current values are a first-order optimum, found by trying to improve on them.

A linear program proposes a step, and Pyomo evaluates the model along it. Nothing here comes from the solver, except the
values and the `dual` suffix that are being judged. No result depends on the units of a variable, a row or the
objective, nor on a constant in the objective, until its rounding hides the gain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.optimize import linprog

from evaluation import UNDEFINED, Functions, Vector

TOLERANCE = 1e-6
ROUNDING = 16 * np.finfo(float).eps
# A variable whose term is below this share of a row's largest is as good as zero there, and shows no size of its own.
# The size that it borrows instead may come from a row of mere rounding errors, so it can be replaced a few times.
NEGLIGIBLE = np.array([1e-4, 1e-8, 1e-8, 1e-8, 0])
# HiGHS may never end on nearly dependent rows.
_HIGHS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "time_limit": 90.0}
_OUT_OF_TIME = 1  # a status of `linprog`


@dataclass(frozen=True)
class Residuals:
    """The largest of each kind. The last two are shares of the objective's variation around the point.

    `violation` is in the model's units, and `feasibility` is the same beside the size of the row or variable.
    `stationarity` is what a step gains that keeps to the rows, whatever the duals are, or NaN if time ran out.
    `complementarity` is what the duals leave open: the price of slack, or a gain in their Lagrangian.
    """

    violation: float
    feasibility: float
    stationarity: float
    complementarity: float

    @property
    def feasible(self) -> bool:
        return self.feasibility <= TOLERANCE

    @property
    def optimal(self) -> bool:
        return self.feasible and self.stationarity <= TOLERANCE and self.complementarity <= TOLERANCE

    @property
    def refuted(self) -> bool:
        return any(residual > TOLERANCE for residual in (self.feasibility, self.stationarity, self.complementarity))


def residuals(model: Any, start: Mapping[Any, float | None] | None = None) -> Residuals:
    """A point at which the model or its gradient is undefined has infinite residuals.

    `start` maps variables to their values before the solve. Only that can show that 1e-12 is as good as zero where
    nothing else in the model has a size, as in minimising x².
    """
    try:
        with np.errstate(all="ignore"):
            return _Point(Functions(model), pyo.ComponentMap(start or ())).residuals()
    except UNDEFINED:
        return Residuals(math.inf, math.inf, math.inf, math.inf)


class _Point:
    """Function 0 is the objective, as if minimising, and the rows follow it."""

    def __init__(self, functions: Functions, start: Mapping[Any, float | None]) -> None:
        self.functions, self.x = functions, functions.point
        self.values, self.slopes = functions.values(self.x), functions.slopes(self.x)
        self.gradient, self.jacobian = self.slopes[[0]].toarray()[0], self.slopes[1:]
        self.above, self.below = self.values[1:] - functions.row_lower, functions.row_upper - self.values[1:]
        self.own = np.maximum(abs(self.x), [abs(start.get(variable) or 0.0) for variable in functions.variables])
        self.reach = self._reach()
        self.row_sizes = self._variation(range(1, len(self.values)), self.reach)

    def residuals(self) -> Residuals:
        rows = np.maximum(0, -np.minimum(self.above, self.below))
        bounds = abs(self.x - self._clip(self.x))
        (variation,) = self._variation(range(1), np.maximum(self.own, 1e-3 * self.reach))
        # A variable with no size may pass its bound by what neither a row nor the objective notices.
        noticed = _share(abs(self.slopes) @ bounds, np.r_[variation, self.row_sizes])
        return Residuals(
            violation=float(np.r_[0, rows, bounds].max()),
            feasibility=max(_share(rows, self.row_sizes), min(_share(bounds, self.reach), noticed)),
            stationarity=_share(np.maximum(self._gain_along_rows(), self._gain_off_rows()), variation),
            # Without an objective, any feasible point is optimal, and the duals have nothing to be compared with.
            complementarity=_share(self._gap_of_duals(), variation) if variation else 0.0,
        )

    def _clip(self, x: Vector) -> Vector:
        return np.clip(x, self.functions.lower, self.functions.upper)

    def _reach(self) -> Vector:
        """How far each variable may plausibly move: its own size, or else the least that would matter in a row.

        A slope that shrinks with the point, as that of x² does at zero, says nothing of size.
        """
        try:
            change = abs(self.functions.slopes(self.x * (1 - 2**-10))[1:] - self.jacobian)
        except UNDEFINED:
            change = 0 * self.jacobian
        every = sparse.coo_array(abs(self.jacobian))
        steady = sparse.coo_array(abs(self.jacobian).multiply(abs(self.jacobian) > 2**20 * change))
        reach, loans = self.own.copy(), np.zeros(len(self.x), int)
        while True:
            largest = np.zeros(len(self.above))
            np.maximum.at(largest, every.row, every.data * reach[every.col])
            matters = largest[steady.row] / steady.data
            lends = reach[steady.col] < NEGLIGIBLE[loans[steady.col]] * matters
            if not lends.any():
                break
            takers = steady.col[lends]
            reach[takers] = math.inf
            loans[takers] += 1
            np.minimum.at(reach, takers, matters[lends])
        # What is still lost in the rounding of its own range gets a size just above that.
        span = self.functions.upper - self.functions.lower
        reach = np.where(np.isfinite(span) & (reach < 1e-13 * span), 1e-8 * span, reach)
        return np.maximum(self.own, np.minimum(reach, span))

    def _variation(self, which: range, sizes: Vector) -> Vector:
        """How much functions change as the variables move by their sizes: by slopes, and by probes for curvature."""
        rng, changes = np.random.default_rng(0), []
        for _ in range(2):
            step = 0.1 * sizes * rng.uniform(0.5, 1, len(sizes)) * rng.choice([-1, 1], len(sizes))
            for probe in (self.x + step, self.x - step):
                with suppress(*UNDEFINED):
                    changes.append(abs(self.functions.values(self._clip(probe), which) - self.values[which]))
        # The second least, since one probe may run into a steep wall, and another may change nothing.
        return (abs(self.slopes) @ sizes)[which] + (10 * np.sort(changes, axis=0)[1] if len(changes) > 1 else 0)

    def _fall(self, weights: Vector, step: Vector) -> float:
        """How much a weighted sum of the functions falls over a step, beyond its rounding."""
        used = np.flatnonzero(weights)
        try:
            values = self.functions.values(self._clip(self.x + step), used)
        except UNDEFINED:
            return -math.inf
        fall = weights[used] @ (self.values[used] - values)
        return float(np.sign(fall) * max(0, abs(fall) - ROUNDING * abs(weights) @ abs(self.values)))

    def _confirmed(self, duals: Vector, step: Vector, promise: float) -> float:
        """The most that a part of the step really gains, once the rows' curvature is paid for at their duals."""
        weights, linear_part = np.r_[1, -duals], duals @ (self.jacobian @ step)
        return _best(lambda t: min(t * promise, self._fall(weights, t * step) - t * linear_part), promise)

    def _gain_along_rows(self) -> float:
        """Steps within the reach that worsen no linearised row. A rising toll on movement picks the steepest."""
        costs = self.gradient * self.reach
        if not (unit := abs(costs).max(initial=0)):
            return 0.0
        sizes = np.where(self.row_sizes > 0, self.row_sizes, 1)
        rows = sparse.diags_array(1 / sizes) @ self.jacobian @ sparse.diags_array(self.reach)
        both, room = sparse.vstack([rows, -rows], "csr"), np.maximum(0, np.r_[self.below / sizes, self.above / sizes])
        near, n = np.flatnonzero(room < 1), len(self.x)
        up, down = (np.nan_to_num(way / self.reach) for way in (self._limit(1), -self._limit(-1)))
        matrix, box = sparse.hstack([both[near], -both[near]]), np.c_[np.zeros(2 * n), np.r_[up, down]]
        gain, toll = 0.0, 1e-8
        for _ in range(3):
            result = linprog(np.r_[costs, -costs] / unit + toll, matrix, room[near], bounds=box, options=_HIGHS)
            if result.status == _OUT_OF_TIME:
                return math.nan
            if result.x is None:
                raise ArithmeticError(result.message)
            move, prices = result.x[:n] - result.x[n:], np.zeros(len(room))
            if (promise := -costs @ move) <= 1e-3 * TOLERANCE * unit:
                break
            prices[near] = result.ineqlin.marginals
            duals = unit * np.subtract(*prices.reshape(2, -1)) / sizes
            gain = max(gain, self._confirmed(duals, move * self.reach, promise))
            toll = 0.9 * promise / unit / abs(move).sum()
        return gain

    def _limit(self, signs: Vector | int) -> Vector:
        """The step to the reach or to a bound, whichever comes first."""
        inside = self._clip(self.x)
        return self._clip(inside + signs * self.reach) - inside

    def _gain_off_rows(self) -> float:
        """A variable in no row may stand at zero and show no size at all, so its step takes any length."""
        alone = np.ones(len(self.x), bool)
        alone[self.jacobian.indices] = False
        step = -np.sign(self.gradient) * alone * np.where(self.reach > 0, self.reach, 1e-30)
        weights, best = np.r_[1, np.zeros(len(self.above))], 0.0
        for _ in range(50 if (self._clip(self.x + step) != self.x).any() else 0):
            if (fall := self._fall(weights, step)) < best:
                break
            best, step = fall, 16 * step
        return best

    def _gap_of_duals(self) -> float:
        duals = self.functions.duals
        slack = np.clip(np.where(duals > 0, self.above, self.below), 0, self.row_sizes)
        slopes = self.gradient - duals @ self.jacobian
        step, weights = self._limit(-np.sign(slopes)), np.r_[1, -duals]
        promise = -slopes @ step
        gain = _best(lambda t: min(t * promise, self._fall(weights, t * step)), promise)
        return float(np.r_[gain, abs(duals) * slack].max())


def _best(gain: Callable[[float], float], promise: float) -> float:
    """The largest gain of ever shorter steps, none of which can beat its share of the promise."""
    best = 0.0
    for length in 4.0 ** -np.arange(12):
        if length * promise <= best:
            break
        best = max(best, gain(length))
    return best


def _share(amounts: Vector | float, sizes: Vector | float) -> float:
    return float(np.where(np.equal(amounts, 0), 0, np.divide(amounts, sizes)).max(initial=0))
