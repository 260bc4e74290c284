"""The stopping test."""

cimport cython
from libc.math cimport INFINITY, fabs

from cython_core.linalg.kernels cimport clip, copy, larger

from cython_core.support import thresholds

# A tolerance is absolute for a sum whose terms total less than the inverse of this, and grows with them beyond:
# at 1e-8, no sum is asked for more than twelve digits.
cdef double LARGE_SUM = 1e-4
# No subproblem is asked for a partial derivative below this share of its terms, which is a few rounding errors.
cdef double GRADIENT_NOISE = 2e-14
cdef double ROW_NOISE = 1e-15
# The usual gap is a hundred times the usual tolerance.
cdef double WIDTH_SHARE = 1e-2
cdef double ENDLESS = thresholds.ENDLESS, LEAST_TERMS = thresholds.LEAST_TERMS


cdef inline double one_within(double unit) noexcept nogil:
    return clip(1, LARGE_SUM * unit, unit)


cdef inline double worst(double largest, double value) noexcept nogil:
    return larger(largest, value) if value == value else INFINITY


@cython.final
cdef class Termination:
    def __init__(self, Lagrangian lagrangian, double feasibility_tolerance, double optimality_tolerance):
        self.arena = Arena()
        self.lagrangian = lagrangian
        self.feasibility_tolerance, self.optimality_tolerance = feasibility_tolerance, optimality_tolerance
        self.row_tolerance = self.arena.doubles(lagrangian.m + 1)
        self.gradient_tolerance = self.arena.doubles(lagrangian.n)
        self.gradient_size = self.arena.doubles(lagrangian.model.n_operands)

    cdef void measure(self) noexcept nogil:
        """Measure at the current values and gradient.

        A tolerance holds in the model's own units, and also relative to a unit below 1: a model in small numbers
        is solved as accurately as any other.
        """
        cdef index i, j
        cdef double value, violation, unit
        cdef const double* values = self.lagrangian.loaded_values()
        self.violation = self.primal = self.dual = self.largest_violation = 0
        self.primal_in_units = self.dual_in_units = 0
        self.lagrangian.model.row_sizes(self.lagrangian.scratch, self.row_tolerance)
        for i in range(self.lagrangian.m):
            unit = clip(self.row_tolerance[i], LEAST_TERMS * self.lagrangian.row_unit[i], self.lagrangian.row_unit[i])
            self.row_tolerance[i] = self.feasibility_tolerance * larger(
                one_within(unit), LARGE_SUM * self.row_tolerance[i]
            ) + ROW_NOISE * self.row_tolerance[i]
            value = values[i]
            value = self.lagrangian.penalty.residual(i, value) if value == value else INFINITY
            if value != 0:
                self.primal = worst(self.primal, value / self.row_tolerance[i])
                self.primal_in_units = worst(self.primal_in_units, value / self.lagrangian.row_unit[i])
                violation = self.lagrangian.penalty.violation(i, values[i])
                self.violation = worst(self.violation, violation / self.row_tolerance[i])
                self.largest_violation = worst(self.largest_violation, violation)

        self.lagrangian.model.gradient_sizes(self.lagrangian.penalty.estimates, self.gradient_size)
        for j in range(self.lagrangian.n):
            unit = self.lagrangian.objective_unit / self.reach(j)
            self.gradient_tolerance[j] = self.optimality_tolerance * larger(
                one_within(unit), LARGE_SUM * self.gradient_size[j]
            ) + GRADIENT_NOISE * self.gradient_size[j]
        copy(self.lagrangian.n, self.gradient_tolerance, self.lagrangian.gradient_tolerance)
        for j in range(self.lagrangian.n):
            value = self.lagrangian.excess(j, self.lagrangian.lagrangian_gradient[j])
            self.dual = worst(self.dual, value)
            unit = self.lagrangian.objective_unit / self.lagrangian.variable_unit[j]
            self.dual_in_units = worst(self.dual_in_units, value * self.gradient_tolerance[j] / unit)

    cdef double reach(self, index j) noexcept nogil:
        """The way over which a variable's slope must be negligible. A bound pays for the slope across the box."""
        cdef double size = larger(self.lagrangian.variable_unit[j], fabs(self.lagrangian.x[j]))
        cdef double width = self.lagrangian.upper[j] - self.lagrangian.lower[j]
        return larger(size, WIDTH_SHARE * width) if self.bounding and width < ENDLESS * size else size

    cdef double in_units(self) noexcept nogil:
        return larger(self.primal_in_units, self.dual_in_units)

    cdef void aim(self, double share, double inner_tolerance) noexcept nogil:
        """Give the next subproblem a share of the final tolerance, or `inner_tolerance` units if that is more."""
        cdef index j
        for j in range(self.lagrangian.n):
            self.lagrangian.gradient_tolerance[j] = larger(
                larger(share * self.gradient_tolerance[j], GRADIENT_NOISE * self.gradient_size[j]),
                inner_tolerance * self.lagrangian.objective_unit / self.lagrangian.variable_unit[j],
            )
