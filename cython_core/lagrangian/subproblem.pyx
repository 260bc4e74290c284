"""The augmented Lagrangian at the current point."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from cython_core.linalg.kernels cimport add_scaled, clear, clip, dot, larger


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
        self.violation_cap = INFINITY
        self.weights = arena.doubles(self.m + 1)
        self.priced = arena.indices(self.n)
        self.lagrangian_gradient, self.scratch = arena.doubles(model.n_operands), arena.doubles(model.n_operands)
        self.gradient, self.gradient_tolerance = arena.doubles(self.n), arena.doubles(self.n)

    cdef double weighted_objective(self) noexcept nogil:
        return self.penalty.estimates[self.m] * self.model.values[self.m]

    cdef double value(self) noexcept nogil:
        """The subproblem's function at the model's values, or infinity where it is undefined."""
        cdef index j
        cdef double total = self.weighted_objective() + self.penalty.value(self.model.values)
        for j in range(self.n):
            total += self.proximity[j] * (self.x[j] - self.centre[j]) ** 2 / 2
        return total if isfinite(total) else INFINITY

    cdef double value_size(self) noexcept nogil:
        """The size of the numbers that make up `value`, as far as they can be seen."""
        cdef index i
        cdef double size = fabs(self.weighted_objective())
        for i in range(self.m):
            size += fabs(self.penalty.estimates[i]) * larger(fabs(self.model.values[i]), 0.01 * self.row_unit[i])
        return size + clip(1, 1e-4 * self.objective_unit, self.objective_unit)

    cdef const double* loaded_values(self) noexcept nogil:
        return self.penalty.loaded(self.model.values, False)

    cdef void curvature(self, const index* kinks, index count, const double* change, double* out) noexcept nogil:
        """out = the change of the estimates for a small change of the rows' values"""
        cdef index k
        cdef double stiffness
        clear(self.m + 1, out)
        for k in range(count):
            out[kinks[k]] = self.penalty.rho[kinks[k]] * change[kinks[k]]
        for k in range(self.penalty.n_groups):
            stiffness = self.penalty.coupling(k, self.weights)
            if stiffness:
                add_scaled(self.m, stiffness * dot(self.m, self.weights, change), self.weights, out)

    cdef double coupled_line(self, index group) noexcept nogil:
        """Return r of a group's term r·v·vᵀ, and leave v in `scratch`, for the variables that forms selected."""
        cdef double stiffness = self.penalty.coupling(group, self.weights)
        if stiffness:
            self.model.combine(self.weights, self.scratch)
            if self.model.forms is not None:
                self.model.forms.pull(self.scratch)
        return stiffness

    cdef double violation(self) noexcept nogil:
        """The largest violation of a row, in its unit."""
        cdef index i
        cdef double largest = 0
        cdef const double* values = self.loaded_values()
        for i in range(self.m):
            largest = larger(largest, self.penalty.violation(i, values[i]) / self.row_unit[i])
        return largest

    cdef bint has_strayed(self) noexcept nogil:
        return self.violation_cap < INFINITY and self.violation() > self.violation_cap

    cdef int refresh(self) except -1 nogil:
        """Compute values and derivatives afresh, keeping the estimates; return whether all are finite."""
        cdef index i
        self.model.evaluate()
        if self.model.terms is not None:
            for i in range(self.m + 1):
                if not isfinite(self.model.values[i]):
                    return False
            if not self.model.differentiate():
                return False
        if self.model.forms is not None:
            self.model.forms.forget_rounding()
        self.update_gradient()
        return True

    cdef int update_gradient(self) except -1 nogil:
        self.prepare_gradient()
        self.finish_gradient()
        return 0

    cdef double prepare_gradient(self) noexcept nogil:
        """Compute the gradient in the operands, and return how many numbers `finish_gradient` would read."""
        self.model.combine(self.penalty.estimates, self.lagrangian_gradient)
        return 0 if self.model.forms is None else self.model.forms.find_changes(self.lagrangian_gradient)

    cdef void finish_gradient(self) noexcept nogil:
        cdef index j
        if self.model.forms is not None:
            self.model.forms.pull_changes(self.lagrangian_gradient)
        for j in range(self.n):
            self.gradient[j] = self.lagrangian_gradient[j] + self.proximity[j] * (self.x[j] - self.centre[j])

    cdef void finish_gradient_on(self, const double* direction) noexcept nogil:
        """Compute the partial derivatives of the variables that are free or in a direction; take the others as zero.

        `finish_gradient` may still follow.
        """
        cdef index j, k, count = 0
        for j in range(self.n):
            if direction[j] != 0 or self.lower[j] < self.x[j] < self.upper[j]:
                self.priced[count] = j
                count += 1
        clear(count, self.scratch)
        self.model.forms.select(self.priced, count)
        self.model.forms.pull_selected(self.lagrangian_gradient, self.scratch)
        clear(self.n, self.gradient)
        for k in range(count):
            j = self.priced[k]
            self.gradient[j] = self.lagrangian_gradient[j] + self.scratch[k]
            self.gradient[j] += self.proximity[j] * (self.x[j] - self.centre[j])

    cdef double excess(self, index j, double slope) noexcept nogil:
        """The size of a partial derivative in multiples of its tolerance, or zero if a bound holds against it."""
        if (slope > 0 and self.x[j] <= self.lower[j]) or (slope < 0 and self.x[j] >= self.upper[j]):
            return 0
        return fabs(slope) / self.gradient_tolerance[j]
