"""The penalty for elastic rows whose excess another row limits."""

cimport cython
from libc.math cimport fabs

from cython_core.linalg.kernels cimport clear, clip, copy, larger, smaller

import numpy as np

# The equation for η is convex and piecewise linear, so Newton's method ends; this only allows for rounding.
cdef index NEWTON_ITERATIONS = 60


cdef inline double raw_estimate(double over, double under) noexcept nogil:
    return larger(over, 0) + smaller(under, 0)


@cython.final
cdef class NestedPenalty(Penalty):
    def __init__(self, lower, upper, low, high, head, low_rate, high_rate):
        """`head` gives each member's head, and -1 for other rows. A head's multiplier has one sign."""
        Penalty.__init__(self, lower, upper, low, high)
        arena, heads = self.arena, np.unique(head[head >= 0])
        self.n_groups, self.heads = len(heads), arena.borrow_indices(heads)
        self.signs = arena.borrow_doubles(np.where(np.isfinite(upper[heads]) & (high[heads] > 0), 1, -1))
        self.group = arena.borrow_indices(np.where(head >= 0, np.searchsorted(heads, head), -1))
        self.low_rate, self.high_rate = arena.borrow_doubles(low_rate), arena.borrow_doubles(high_rate)
        self.low, self.high = arena.doubles(self.m), arena.doubles(self.m)
        self.eta, self.push, self.sums = arena.doubles(len(heads)), arena.doubles(len(heads)), arena.doubles(len(heads))
        self.compliance = arena.doubles(len(heads))
        self.listed, self.raw, self.adjusted = arena.indices(self.m), arena.doubles(self.m), arena.doubles(self.m + 1)

    cdef void adopt(self, const double* multipliers) noexcept nogil:
        cdef index g, i
        for g in range(self.n_groups):
            i = self.heads[g]
            self.eta[g] = fabs(clip(multipliers[i], self.own_low[i], self.own_high[i]))
        for i in range(self.m):
            g = self.group[i]
            self.low[i] = self.own_low[i] - (self.eta[g] * self.low_rate[i] if g >= 0 else 0)
            self.high[i] = self.own_high[i] + (self.eta[g] * self.high_rate[i] if g >= 0 else 0)
        Penalty.adopt(self, multipliers)

    cdef double width(self, index row, double objective_unit, const double* row_units) noexcept nogil:
        cdef index head
        cdef double width = self.own_high[row] - self.own_low[row]
        if self.group[row] < 0:
            return width
        head = self.heads[self.group[row]]
        cdef double eta = larger(fabs(self.multipliers[head]), objective_unit / row_units[head])
        return width + eta * (self.low_rate[row] + self.high_rate[row])

    cdef void reset(self, const double* values) noexcept nogil:
        Penalty.reset(self, values)
        self.settle()

    cdef void advance(self, double t, const double* change) noexcept nogil:
        Penalty.advance(self, t, change)
        self.settle()

    cdef void settle(self) noexcept nogil:
        """Find the estimates and the limits at the present point."""
        cdef index g, i, k
        self.n_listed = 0
        for i in range(self.m):
            self.listed[self.n_listed], self.raw[self.n_listed] = i, raw_estimate(self.over[i], self.under[i])
            self.n_listed += self.raw[self.n_listed] != 0
        for g in range(self.n_groups):
            self.push[g] = self.over[self.heads[g]] if self.signs[g] > 0 else -self.under[self.heads[g]]
        self.solve_heads()
        clear(self.m, self.adjusted)
        for k in range(self.n_listed):
            self.adjusted[self.listed[k]] = self.raw[k]
        for g in range(self.n_groups):
            self.adjusted[self.heads[g]] = self.signs[g] * self.eta[g]
        self.adopt(self.adjusted)

    cdef void solve_heads(self) noexcept nogil:
        """Solve for each |η|, given `raw` and `push`. The first step lands below the root; later ones rise."""
        cdef index g, i, turn
        cdef double least, most, eta
        cdef bint moved
        for turn in range(NEWTON_ITERATIONS):
            self.sum_members()
            moved = False
            for g in range(self.n_groups):
                i, eta = self.heads[g], self.sums[g] / self.compliance[g]
                least = self.own_low[i] if self.signs[g] > 0 else -self.own_high[i]
                most = self.own_high[i] if self.signs[g] > 0 else -self.own_low[i]
                if not least < eta < most:
                    self.compliance[g] = 0
                eta = clip(eta, self.eta[g] if turn else least, most)
                moved |= eta != self.eta[g]
                self.eta[g] = eta
            if not moved:
                break

    cdef void sum_members(self) noexcept nogil:
        """The equation for each η is sums − η·compliance = 0, while the same members are at a limit."""
        cdef double* sums = self.sums
        cdef double* compliance = self.compliance
        cdef index g, i, k
        cdef double rate, share
        for g in range(self.n_groups):
            compliance[g] = 1 / self.rho[self.heads[g]]
            sums[g] = self.push[g] * compliance[g]
        for k in range(self.n_listed):
            i = self.listed[k]
            rate = self.rate_at_limit(i, self.raw[k])
            if rate != 0:
                g, share = self.group[i], rate / self.rho[i]
                sums[g] += share * (self.raw[k] - (self.own_high[i] if rate > 0 else self.own_low[i]))
                compliance[g] += share * rate

    cdef inline double rate_at_limit(self, index row, double raw) noexcept nogil:
        """The change of a row's estimate with |η|: zero unless it is a member at a limit."""
        cdef index g = self.group[row]
        if g < 0:
            return 0
        if raw > 0:
            return self.high_rate[row] if raw > self.own_high[row] + self.eta[g] * self.high_rate[row] else 0
        return -self.low_rate[row] if raw < self.own_low[row] - self.eta[g] * self.low_rate[row] else 0

    cdef inline double limited(self, index k) noexcept nogil:
        """The estimate of a listed row that is no head."""
        cdef index i = self.listed[k]
        cdef double eta = self.eta[self.group[i]] if self.group[i] >= 0 else 0
        return clip(self.raw[k], self.own_low[i] - eta * self.low_rate[i], self.own_high[i] + eta * self.high_rate[i])

    cdef void look_at_values(self, const double* values) noexcept nogil:
        cdef index g, i
        cdef double bound
        self.n_listed = self.m
        for i in range(self.m):
            self.listed[i] = i
            self.raw[i] = raw_estimate(
                self.multipliers[i] + self.rho[i] * (values[i] - self.upper[i]),
                self.multipliers[i] + self.rho[i] * (values[i] - self.lower[i]),
            )
        for g in range(self.n_groups):
            i = self.heads[g]
            bound = self.upper[i] if self.signs[g] > 0 else self.lower[i]
            self.push[g] = self.signs[g] * (self.multipliers[i] + self.rho[i] * (values[i] - bound))
        self.solve_heads()

    cdef double value(self, const double* values) noexcept nogil:
        cdef index g, i
        cdef double total = 0
        self.look_at_values(values)
        for g in range(self.n_groups):
            self.raw[self.heads[g]] = self.signs[g] * self.eta[g]
        for i in range(self.m):
            total += self.row_value(i, self.limited(i), values[i])
        return total

    cdef const double* loaded(self, const double* values, bint along_ray) noexcept nogil:
        cdef index g, i
        cdef double upper, lower
        copy(self.m + 1, values, self.adjusted)
        for i in range(self.m):
            g = self.group[i]
            if g >= 0:
                upper, lower = 0 if along_ray else self.upper[i], 0 if along_ray else self.lower[i]
                if self.high_rate[i] and values[i] > upper:
                    self.adjusted[self.heads[g]] += self.signs[g] * self.high_rate[i] * (values[i] - upper)
                elif self.low_rate[i] and values[i] < lower:
                    self.adjusted[self.heads[g]] += self.signs[g] * self.low_rate[i] * (lower - values[i])
        return self.adjusted

    cdef index kinks(self, index* rows) noexcept nogil:
        """Heads are left out: they come with their members, through `coupling`."""
        cdef index k, g = 0, kept = 0, count = Penalty.kinks(self, rows)
        for k in range(count):
            while g < self.n_groups and self.heads[g] < rows[k]:
                g += 1
            rows[kept] = rows[k]
            kept += g == self.n_groups or self.heads[g] != rows[k]
        return kept

    cdef double coupling(self, index group, double* weights) noexcept nogil:
        cdef index i, head = self.heads[group]
        cdef double raw, compliance = 1 / self.rho[head]
        if not self.own_low[head] < self.estimates[head] < self.own_high[head]:
            return 0
        clear(self.m + 1, weights)
        weights[head] = self.signs[group]
        for i in range(self.m):
            if self.group[i] == group and self.estimates[i] != 0:
                raw = raw_estimate(self.over[i], self.under[i])
                weights[i] = (raw >= self.high[i]) * self.high_rate[i] - (raw <= self.low[i]) * self.low_rate[i]
                compliance += weights[i] * weights[i] / self.rho[i]
        return 1 / compliance

    cdef void open_ray(self, const double* change, double reach) noexcept nogil:
        cdef index i
        cdef double rise, fall
        self.change, self.n_listed = change, 0
        for i in range(self.m):
            rise, fall = larger(0, reach * self.rho[i] * change[i]), smaller(0, reach * self.rho[i] * change[i])
            self.listed[self.n_listed] = i
            self.n_listed += (self.over[i] + rise >= 0) | (self.under[i] + fall <= 0)

    cdef void look_along(self, double t) noexcept nogil:
        cdef index g, i, k
        cdef double shift
        for k in range(self.n_listed):
            i = self.listed[k]
            shift = t * (self.rho[i] * self.change[i])
            self.raw[k] = raw_estimate(self.over[i] + shift, self.under[i] + shift)
        for g in range(self.n_groups):
            i = self.heads[g]
            shift = t * (self.rho[i] * self.change[i])
            self.push[g] = self.over[i] + shift if self.signs[g] > 0 else -(self.under[i] + shift)
        self.solve_heads()

    cdef double slope_gain(self, double t, double enough, double* curvature) noexcept nogil:
        cdef index g, i, k, next_head = 0
        cdef double estimate, rate, gain = 0, bend = 0
        self.look_along(t)
        for g in range(self.n_groups):
            i = self.heads[g]
            gain += (self.signs[g] * self.eta[g] - self.estimates[i]) * self.change[i]
            self.sums[g] = self.signs[g] * self.change[i]
        for k in range(self.n_listed):
            i = self.listed[k]
            while next_head < self.n_groups and self.heads[next_head] < i:
                next_head += 1
            if next_head < self.n_groups and self.heads[next_head] == i:
                continue
            estimate, rate = self.limited(k), self.rate_at_limit(i, self.raw[k])
            gain += (estimate - self.estimates[i]) * self.change[i]
            if rate != 0:
                self.sums[self.group[i]] += rate * self.change[i]
            elif estimate == self.raw[k] and estimate != 0:
                bend += self.rho[i] * self.change[i] * self.change[i]
        for g in range(self.n_groups):
            if self.compliance[g] > 0:
                bend += self.sums[g] * self.sums[g] / self.compliance[g]
        curvature[0] = bend
        if gain > enough:
            self.open_ray(self.change, t)
        return gain
