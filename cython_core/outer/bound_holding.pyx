"""Rows in one variable that hold it on a bound, as x·(x − ξ) ≥ 0 holds x at zero.

Under a quadratic penalty every such variable with the least pull would leave its bound a little, and the face would
grow to all of them. Any multiplier that is large enough is right for such a row, so it gets one in advance: its
variable then moves only if the pull would take it some way.
"""

cimport cython
from libc.math cimport fabs

from cython_core.linalg.kernels cimport clip, larger

# The way, as a share of the variable's size.
cdef double LEAST_MOVE = 2e-2


@cython.final
cdef class BoundHolding:
    def __init__(self, Lagrangian lagrangian):
        cdef index i, first, last
        self.arena, self.lagrangian = Arena(), lagrangian
        self.rows = self.arena.indices(lagrangian.m)
        for i in range(0 if lagrangian.model.linear_rows else lagrangian.m):
            first, last = lagrangian.model.start[i], lagrangian.model.start[i + 1] - 1
            if (
                0 <= last - first <= 1  # the variable may have a linear entry too
                and lagrangian.model.operand[first] == lagrangian.model.operand[last] < lagrangian.n
                and lagrangian.penalty.lower[i] < lagrangian.penalty.upper[i]
            ):
                self.rows[self.count] = i
                self.count += 1

    cdef double opening(self, index row) noexcept nogil:
        """The row's slope as its variable leaves a bound, if that breaks the row at once, and otherwise zero."""
        cdef index k, j = self.lagrangian.model.operand[self.lagrangian.model.start[row]]
        cdef double slope = 0, x = self.lagrangian.x[j], value = self.lagrangian.model.values[row]
        for k in range(self.lagrangian.model.start[row], self.lagrangian.model.start[row + 1]):
            slope += self.lagrangian.model.entry[k]
        slope *= (x == self.lagrangian.lower[j]) - (x == self.lagrangian.upper[j])
        cdef double bound = self.lagrangian.penalty.upper[row] if slope > 0 else self.lagrangian.penalty.lower[row]
        return slope if value == bound else 0

    cdef void close(self) noexcept nogil:
        """Raise the multipliers before a subproblem."""
        cdef index i, j, k
        cdef double multiplier
        for k in range(self.count):
            i = self.rows[k]
            j = self.lagrangian.model.operand[self.lagrangian.model.start[i]]
            multiplier = self.lagrangian.penalty.rho[i] * self.opening(i) * LEAST_MOVE
            multiplier *= larger(self.lagrangian.variable_unit[j], fabs(self.lagrangian.x[j]))
            if fabs(multiplier) > fabs(self.lagrangian.penalty.multipliers[i]):
                self.lagrangian.penalty.multipliers[i] = multiplier

    cdef void settle(self) noexcept nogil:
        """Lower the estimates after it to what the gradient shows is needed, which leaves that out of date."""
        cdef index i, j, k
        cdef double slope, spare, estimate
        for k in range(self.count):
            i = self.rows[k]
            j, slope = self.lagrangian.model.operand[self.lagrangian.model.start[i]], self.opening(i)
            estimate = self.lagrangian.penalty.estimates[i]
            if slope * estimate > 0:
                spare = self.lagrangian.lagrangian_gradient[j]
                spare *= 1 if self.lagrangian.x[j] == self.lagrangian.lower[j] else -1
                self.lagrangian.penalty.estimates[i] = estimate * (1 - clip(spare / (slope * estimate), 0, 1))
                self.lagrangian.lagrangian_gradient[j] = 0  # a second row in this variable finds nothing to spare
