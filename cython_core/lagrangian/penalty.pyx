"""The multiplier estimates of the rows, and how they change along a ray."""

from libc.math cimport INFINITY, isfinite

from cython_core.linalg.kernels cimport at_kink, clip, estimate, gain_along, kink_rows, moving_rows, shift_rows

import numpy as np

# Past this share of the rows, vectorised passes over all of them are quicker than picking out those that move.
cdef double MANY_MOVING = 0.4


cdef class Penalty:
    def __init__(self, lower, upper, low, high):
        self.arena = arena = Arena()
        self.m = m = len(lower)
        self.lower, self.upper = arena.copy_doubles(lower), arena.copy_doubles(upper)
        # A side without a bound is one that is free to cross.
        self.low = arena.copy_doubles(np.where(np.isinf(lower), np.maximum(low, 0), low))
        self.high = arena.copy_doubles(np.where(np.isinf(upper), np.minimum(high, 0), high))
        self.own_low, self.own_high = self.low, self.high
        self.rho, self.multipliers = arena.doubles(m), arena.doubles(m)
        self.over, self.under = arena.doubles(m), arena.doubles(m)
        self.estimates = arena.doubles(m + 1)
        self.estimates[m] = 1
        self.moving, self.still_moving = arena.indices(m + 1), arena.indices(m + 1)

    cdef void adopt(self, const double* multipliers) noexcept nogil:
        """Take given multipliers as the estimates, as far as the limits allow."""
        cdef index i
        for i in range(self.m):
            self.estimates[i] = clip(multipliers[i], self.low[i], self.high[i])

    cdef double width(self, index row, double objective_unit, const double* row_units) noexcept nogil:
        """The distance to expect between a row's limits."""
        return self.high[row] - self.low[row]

    cdef void reset(self, const double* values) noexcept nogil:
        """Compute the estimates afresh."""
        cdef index i
        for i in range(self.m):
            self.over[i] = self.multipliers[i] + self.rho[i] * (values[i] - self.upper[i])
            self.under[i] = self.multipliers[i] + self.rho[i] * (values[i] - self.lower[i])
            self.estimates[i] = estimate(self.over[i], self.under[i], self.low[i], self.high[i])

    cdef void advance(self, double t, const double* change) noexcept nogil:
        """Move the rows' values by t·change."""
        shift_rows(self.m, t, change, self.rho, self.over, self.under, self.low, self.high, self.estimates)

    cdef double value(self, const double* values) noexcept nogil:
        """The function at other values; NaN if one is undefined."""
        cdef index i
        cdef double over, under, total = 0
        for i in range(self.m):
            over = self.multipliers[i] + self.rho[i] * (values[i] - self.upper[i])
            under = self.multipliers[i] + self.rho[i] * (values[i] - self.lower[i])
            total += Penalty.row_value(self, i, estimate(over, under, self.low[i], self.high[i]), values[i])
        return total

    cdef double row_value(self, index row, double pi, double value) noexcept nogil:
        cdef double bound = self.upper[row] if pi > 0 else self.lower[row] if pi < 0 else 0
        return pi * (value - bound) - (pi - self.multipliers[row]) ** 2 / (2 * self.rho[row])

    cdef double elastic_cost(self, const double* values) noexcept nogil:
        """What the elastic rows add to the objective."""
        cdef index i
        cdef double pi, total = 0
        values = self.loaded(values, False)
        for i in range(self.m):
            pi = self.own_high[i] if values[i] > self.upper[i] else self.own_low[i] if values[i] < self.lower[i] else 0
            pi = clip(pi if isfinite(pi) else 0, self.own_low[i], self.own_high[i])
            if pi != 0:
                total += pi * (values[i] - (self.upper[i] if pi > 0 else self.lower[i]))
        return total

    cdef const double* loaded(self, const double* values, bint along_ray) noexcept nogil:
        """The values, or their changes along a ray, with what removed variables add; valid until the next call."""
        return values

    cdef double coupling(self, index group, double* weights) noexcept nogil:
        """A group adds r·v·vᵀ to the Hessian, with v = weights @ J. Return r; if it is not zero, give the weights."""
        return 0

    cdef index kinks(self, index* rows) noexcept nogil:
        """List the rows whose estimate varies with their value, and return their number."""
        return kink_rows(self.m, self.over, self.under, self.low, self.high, rows)

    cdef index former_kinks(self, index* rows, double* overshoot) noexcept nogil:
        """List the rows at a kink, and those whose multiplier is inside its limits although their estimate is not.

        `overshoot` gets how far the latter's estimates would be past the limits. Return the count, or 0 without any.
        """
        cdef index i, count = 0, strays = 0
        cdef double multiplier
        for i in range(self.m):
            multiplier, overshoot[i], rows[count] = self.multipliers[i], 0, i
            if at_kink(self.over[i], self.under[i], self.low[i], self.high[i]):
                count += 1
            elif multiplier != 0 and self.low[i] < multiplier < self.high[i]:
                overshoot[i] = (self.over[i] if multiplier > 0 else self.under[i]) - self.estimates[i]
                count, strays = count + 1, strays + 1
        overshoot[self.m] = 0
        return count if strays else 0

    cdef void open_ray(self, const double* change, double reach) noexcept nogil:
        """Prepare `slope_gain` for steps up to `reach`. Estimates are monotone, so equal ends mean no change."""
        self.change = change
        self.n_moving = moving_rows(
            self.m, reach, change, self.rho, self.over, self.under, self.low, self.high, self.estimates, self.moving
        )

    cdef double slope_gain(self, double t, double enough, double* curvature) noexcept nogil:
        """Return how much the slope has grown at step t, and give its derivative there.

        A gain above `enough` promises that no later call goes past t, so rows that have not moved yet are dropped.
        """
        cdef index i, k, count = 0
        cdef double rate, over, under, moved, gain = 0, bend = 0
        if self.n_moving > MANY_MOVING * self.m:
            gain = gain_along(
                self.m, t, self.change, self.rho, self.over, self.under, self.low, self.high, self.estimates, curvature
            )
            if gain > enough:
                self.open_ray(self.change, t)
            return gain
        for k in range(self.n_moving):
            i = self.moving[k]
            rate = self.rho[i] * self.change[i]
            over, under = self.over[i] + t * rate, self.under[i] + t * rate
            moved = estimate(over, under, self.low[i], self.high[i]) - self.estimates[i]
            gain += moved * self.change[i]
            bend += at_kink(over, under, self.low[i], self.high[i]) * rate * self.change[i]
            self.still_moving[count] = i
            count += moved != 0
        if gain > enough:
            self.moving, self.still_moving = self.still_moving, self.moving
            self.n_moving = count
        curvature[0] = bend
        return gain

    cdef double violation(self, index row, double value) noexcept nogil:
        """How far a value lies past a bound that is not elastic."""
        if value > self.upper[row] and self.own_high[row] == INFINITY:
            return value - self.upper[row]
        if value < self.lower[row] and self.own_low[row] == -INFINITY:
            return self.lower[row] - value
        return 0

    cdef double residual(self, index row, double value) noexcept nogil:
        """How far a value lies from those that the row's estimate calls for: infeasibility and complementarity."""
        cdef double pi = self.estimates[row]
        cdef double least = self.upper[row] if pi > 0 else self.lower[row]
        cdef double most = self.lower[row] if pi < 0 else self.upper[row]
        if value < least and pi > self.low[row]:
            return least - value
        if value > most and pi < self.high[row]:
            return value - most
        return 0
