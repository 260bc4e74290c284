"""The augmented Lagrangian at the current point."""

cimport cython
from libc.math cimport fabs


@cython.final
cdef class Lagrangian:
    def __init__(self, Model model, Penalty penalty, variable_unit, row_unit, double objective_unit):
        self.arena = arena = Arena()
        self.model, self.penalty = model, penalty
        self.n, self.m = model.n, model.m
        self.x = model.point
        self.lower, self.upper = arena.doubles(self.n), arena.doubles(self.n)
        self.centre, self.proximity = arena.doubles(self.n), arena.doubles(self.n)
        self.variable_unit, self.row_unit = arena.copy_doubles(variable_unit), arena.copy_doubles(row_unit)
        self.objective_unit = objective_unit
        self.pull, self.scratch = arena.doubles(model.n_operands), arena.doubles(model.n_operands)
        self.gradient, self.gradient_tolerance = arena.doubles(self.n), arena.doubles(self.n)

    cdef int update_gradient(self) except -1 nogil:
        cdef index j
        self.model.combine(self.penalty.estimates, self.pull)
        if self.model.forms is not None:
            self.model.forms.pull_changes(self.pull)
        for j in range(self.n):
            self.gradient[j] = self.pull[j] + self.proximity[j] * (self.x[j] - self.centre[j])
        return 0

    cdef double excess(self, index j, double slope) noexcept nogil:
        """The size of a partial derivative in multiples of its tolerance, or zero if a bound holds against it."""
        if (slope > 0 and self.x[j] <= self.lower[j]) or (slope < 0 and self.x[j] >= self.upper[j]):
            return 0
        return fabs(slope) / self.gradient_tolerance[j]
