"""The bounds' share of Mehrotra's predictor-corrector method."""

cimport cython
from libc.math cimport INFINITY, isfinite

from cython_core.linalg.kernels cimport smaller


@cython.final
cdef class Sides:
    def __init__(self, index n_unknowns):
        self.arena = arena = Arena()
        most = 2 * n_unknowns
        self.unknown, self.sign, self.slack = arena.indices(most), arena.doubles(most), arena.doubles(most)
        self.price, self.target, self.price_step = arena.doubles(most), arena.doubles(most), arena.doubles(most)

    cdef void add(self, index unknown, double sign, double slack, double price) noexcept nogil:
        """Add a side, unless it is infinitely far."""
        cdef index side = self.count
        if isfinite(slack):
            self.unknown[side], self.sign[side], self.slack[side], self.price[side] = unknown, sign, slack, price
            self.target[side] = self.price_step[side] = 0
            self.count += 1

    cdef void add_curvature(self, double* diagonal) noexcept nogil:
        cdef index side
        for side in range(self.count):
            diagonal[self.unknown[side]] += self.price[side] / self.slack[side]

    cdef void add_pull(self, double* right) noexcept nogil:
        cdef index side
        for side in range(self.count):
            right[self.unknown[side]] += self.sign[side] * self.target[side] / self.slack[side]

    cdef double follow(self, const double* move) noexcept nogil:
        """Find the prices' share of a Newton direction, and return the step at which it leaves the interior."""
        cdef index side
        cdef double change, longest = INFINITY
        for side in range(self.count):
            change = self.sign[side] * move[self.unknown[side]]
            self.price_step[side] = (self.target[side] - self.price[side] * change) / self.slack[side]
            self.price_step[side] -= self.price[side]
            if change < 0:
                longest = smaller(longest, -self.slack[side] / change)
            if self.price_step[side] < 0:
                longest = smaller(longest, -self.price[side] / self.price_step[side])
        return longest

    cdef void correct(self, const double* move, double longest) noexcept nogil:
        """Given the direction to no gap, aim at the centre as far as it fell short, and allow for its second order."""
        cdef index side
        cdef double gap = self.gap_after(move, 0)
        cdef double centre = (self.gap_after(move, smaller(1, longest)) / gap) ** 3 * gap / self.count
        for side in range(self.count):
            self.target[side] = centre - self.sign[side] * move[self.unknown[side]] * self.price_step[side]

    cdef void advance(self, const double* move, double t) noexcept nogil:
        cdef index side
        for side in range(self.count):
            self.slack[side] += t * self.sign[side] * move[self.unknown[side]]
            self.price[side] += t * self.price_step[side]
            self.target[side] = 0

    cdef double gap_after(self, const double* move, double t) noexcept nogil:
        cdef index side
        cdef double slack, gap = 0
        for side in range(self.count):
            slack = self.slack[side] + t * self.sign[side] * move[self.unknown[side]]
            gap += slack * (self.price[side] + t * self.price_step[side])
        return gap

    cdef bint holds(self, index side, const double* move) noexcept nogil:
        """A bound holds at the solution if its slack is falling faster than its price (Tapia's indicator)."""
        return self.sign[side] * move[self.unknown[side]] / self.slack[side] < self.price_step[side] / self.price[side]
