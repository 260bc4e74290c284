"""A lower bound on the optimum of a convex problem, from any point and any multipliers."""

cimport cython
from libc.math cimport fabs

from cython_core.linalg.kernels cimport copy, larger, smaller
from cython_core.support.memory cimport index

from cython_core.support import thresholds

cdef double ENDLESS = thresholds.ENDLESS, ROUNDING = thresholds.ROUNDING


@cython.final
cdef class DualBound:
    def __init__(self, Lagrangian lagrangian, Termination termination):
        self.arena = Arena()
        self.lagrangian, self.termination = lagrangian, termination
        self.slopes = self.arena.doubles(lagrangian.n)

    cdef void update(self) noexcept nogil:
        """The Lagrangian lies below the objective and above its own tangent, so the tangent's least is a bound.

        A slope is followed to the end of the box. Only one that is rounding, or a stationary one that no bound
        stops, is followed for no more than the size of its variable.
        """
        cdef const double* values = self.lagrangian.model.values
        cdef index i, j
        cdef double pi, side, slope, x, size, room, bound = values[self.lagrangian.m] + self.lagrangian.model.constant
        for i in range(self.lagrangian.m):
            pi = self.lagrangian.penalty.estimates[i]
            if pi != 0:
                side = self.lagrangian.penalty.upper[i] if pi > 0 else self.lagrangian.penalty.lower[i]
                bound += pi * (values[i] - side)
        for j in range(self.lagrangian.n):
            slope, x = self.lagrangian.lagrangian_gradient[j], self.lagrangian.x[j]
            room = x - self.lagrangian.lower[j] if slope > 0 else self.lagrangian.upper[j] - x
            size = larger(fabs(x), self.lagrangian.variable_unit[j])
            if fabs(slope) <= ROUNDING * self.termination.gradient_size[j] or (
                room > ENDLESS * size and fabs(slope) <= self.termination.gradient_tolerance[j]
            ):
                room = smaller(room, size)
            bound -= fabs(slope) * room
        if bound > self.value:
            self.value = bound
            copy(self.lagrangian.n, self.lagrangian.lagrangian_gradient, self.slopes)
