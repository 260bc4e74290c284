"""Derivatives by finite differences, at points within the bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_algencan._problem.arrays import Floats

VectorFunction = Callable[[Floats], Floats]

# Steps are relative to max(1, |x|). Each balances the truncation error of its formula against rounding.
SLOPE_STEP = 2e-4  # for the five-point formulas
CURVATURE_STEP = 1e-5  # for second differences of values, and for differences of approximate gradients
LARGE_VALUE, LONGEST_CURVATURE_STEP = 1e3, 1e-3
GRADIENT_STEP = 2e-8  # for differences of exact gradients

# A step is short enough when it is below this share of the length over which the function varies, as judged from the
# ratio of the cubic term to the lower ones. The slope's relative error is then about the fourth power of the share.
SMOOTH = 3e-3
SHRINKAGE, MOST_SHRINKS = 8.0, 9
ROUNDING = 100 * np.finfo(float).eps  # of a cubic term, relative to the function's value


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, self.lower, self.upper)

    def inward_steps(self, x: Floats, relative: float, reach: int = 1) -> Floats:
        """Return a signed step for each variable that can be taken `reach` times. A fixed variable's is zero."""
        wanted = relative * np.maximum(1, np.abs(x))
        above, below = (self.upper - x) / reach, (x - self.lower) / reach
        forward = above >= np.minimum(wanted, below)
        return np.where(forward, np.minimum(wanted, above), -np.minimum(wanted, below))

    def near(self, x: Floats) -> Floats:
        """Return a point close to `x` at which nothing vanishes by coincidence."""
        return self.clip(x + np.random.default_rng(0).uniform(0.5, 1, len(x)) * self.inward_steps(x, 1e-3))


class _Stencil:
    def __init__(self, *offsets: int) -> None:
        self.offsets = offsets
        # From the changes at the offsets to the terms of degree 1 to 4 of the quartic through them.
        self.fit = np.linalg.inv(np.vander(np.array(offsets, dtype=float), 5, increasing=True)[:, 1:])


_CENTRAL, _ONE_SIDED = _Stencil(-2, -1, 1, 2), _Stencil(1, 2, 3, 4)


def jacobian(function: VectorFunction, x: Floats, values: Floats, box: Box) -> Floats:
    """Differentiate to about eleven digits, by four evaluations for each variable where the function is smooth."""
    matrix = np.zeros((len(values), len(x)))
    for column in np.flatnonzero(box.lower < box.upper).tolist():
        matrix[:, column] = _partial(function, x, values, box, column)
    return matrix


def _partial(function: VectorFunction, x: Floats, values: Floats, box: Box, column: int) -> Floats:
    centre, lower, upper = float(x[column]), float(box.lower[column]), float(box.upper[column])
    above, below = upper - centre, centre - lower
    length = min(SLOPE_STEP * max(1, abs(centre)), max(above, below) / 4)
    slopes, pending = np.full(len(values), np.nan), np.isfinite(values)
    trial = x.copy()
    for shrinks in range(MOST_SHRINKS + 1):
        stencil = _CENTRAL if min(above, below) >= 2 * length else _ONE_SIDED
        step = (centre + (length if above >= below else -length)) - centre
        if step == 0:
            return np.where(pending & np.isnan(slopes) & (shrinks == 0), 0, slopes)
        samples = np.empty((4, len(values)))
        for place, offset in enumerate(stencil.offsets):
            trial[column] = min(max(centre + offset * step, lower), upper)
            samples[place] = function(trial)
        with np.errstate(all="ignore"):
            linear, square, cubic, quartic = stencil.fit @ (samples - values)
            allowed = SMOOTH * (SMOOTH * np.abs(linear) + np.abs(square))
            if shrinks:  # a short step magnifies noise, which must not pass as flat or smooth by chance
                smooth = np.abs(cubic) + np.abs(quartic) + ROUNDING * np.abs(values) < allowed
            else:
                smooth = np.abs(cubic) <= allowed + ROUNDING * np.abs(values)
            np.copyto(slopes, linear / step, where=pending & (smooth | ~np.isfinite(slopes)))
        pending &= ~(smooth & np.isfinite(slopes))
        if not pending.any():
            break
        length /= SHRINKAGE
    return slopes


def hessian_from_values(function: Callable[[Floats], float], x: Floats, value: float, box: Box) -> Floats:
    # The rounding of a large value calls for a longer step.
    relative = min(CURVATURE_STEP * float(np.cbrt(max(1, abs(value) / LARGE_VALUE))), LONGEST_CURVATURE_STEP)
    steps = box.inward_steps(x, relative, reach=2)
    free = np.flatnonzero(steps).tolist()

    def change(*columns: int) -> float:
        trial = x.copy()
        for column in columns:
            trial[column] = min(max(trial[column] + steps[column], box.lower[column]), box.upper[column])
        return function(trial) - value

    single = {column: change(column) for column in free}
    matrix = np.zeros((len(x), len(x)))
    for place, i in enumerate(free):
        for j in free[: place + 1]:
            matrix[i, j] = matrix[j, i] = (change(i, j) - single[i] - single[j]) / steps[i] / steps[j]
    return _finite(matrix)


def hessian_from_gradients(gradient: VectorFunction, x: Floats, at_x: Floats, box: Box) -> Floats:
    steps = box.inward_steps(x, GRADIENT_STEP)
    matrix = np.zeros((len(x), len(x)))
    for column in np.flatnonzero(steps).tolist():
        trial = x.copy()
        trial[column] += steps[column]
        matrix[column] = _finite(gradient(box.clip(trial)) - at_x) / steps[column]
    return (matrix + matrix.T) / 2


def hessian_product(
    gradient: VectorFunction, x: Floats, at_x: Floats, box: Box, vector: Floats, relative: float
) -> Floats:
    """The parts of `vector` that lead out of the box are differenced backwards."""
    size = np.max(np.abs(vector) / np.maximum(1, np.abs(x)))
    if not size > 0:
        return np.zeros(len(x))
    step = relative / size
    ahead = x + step * vector
    blocked = ahead != box.clip(ahead)
    forward = at_x if blocked.all() else gradient(np.where(blocked, x, ahead))
    backward = gradient(box.clip(np.where(blocked, x - step * vector, x))) if blocked.any() else at_x
    return _finite(forward - backward) / step


def _finite(curvature: Floats) -> Floats:
    """A curvature that is missed at the edge of a function's domain only costs steps."""
    return np.where(np.isfinite(curvature), curvature, 0)
