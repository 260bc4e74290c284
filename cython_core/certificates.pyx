"""Evidence that a problem is infeasible or unbounded."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from .kernels cimport clear, copy, larger, smaller
from .watch cimport CONVERGED, INFEASIBLE, STALLED, TIME_LIMIT

# A ray may leave a row by this share of its length, both in units, and must lower the objective by far more.
cdef double RAY_LEAK = 1e-12
cdef double RAY_DESCENT = 1e-9
# A step shorter than this many units is not looked at as a ray.
cdef double RAY_LENGTH = 1

cdef index FEASIBILITY_ROUNDS = 30
# "Infeasible" means that no feasible point lies within this many times the size of the variables.
cdef double REACH = 1e8
# A partial derivative below this share of its terms is rounding.
cdef double ROUNDING = 1e-12


@cython.final
cdef class Certificates:
    def __init__(self, Lagrangian lagrangian, InnerSolver inner, Residuals residuals):
        self.arena = Arena()
        self.lagrangian, self.inner, self.residuals = lagrangian, inner, residuals
        self.saved_low, self.saved_high = self.arena.doubles(lagrangian.m), self.arena.doubles(lagrangian.m)
        self.saved_multipliers = self.arena.doubles(lagrangian.m)

    cdef bint found_ray(self) noexcept nogil:
        """Whether the objective falls without end along the last subproblem's step, where rows are linear."""
        cdef double* ray = self.inner.search.direction
        cdef double* change = self.inner.search.change
        cdef index i, j
        cdef double slope, price, length = 0
        for j in range(self.lagrangian.n):
            ray[j] = self.lagrangian.x[j] - self.lagrangian.centre[j]
            if isfinite(self.lagrangian.upper[j] if ray[j] > 0 else self.lagrangian.lower[j]):
                ray[j] = 0
            length = larger(length, fabs(ray[j]) / self.lagrangian.variable_unit[j])
        if length < RAY_LENGTH:
            return False
        self.lagrangian.model.multiply(ray, change)
        slope = change[self.lagrangian.m]
        for i in range(self.lagrangian.m):
            price = self.lagrangian.penalty.high[i] if change[i] > 0 else self.lagrangian.penalty.low[i]
            if isfinite(price):
                slope += price * change[i]
            elif fabs(change[i]) > RAY_LEAK * length * self.lagrangian.row_unit[i]:
                return False
            else:
                slope += fabs(self.lagrangian.penalty.estimates[i] * change[i])
        return slope < -RAY_DESCENT * length * self.lagrangian.objective_unit

    cdef int seek_feasibility(self, index limit) except -1 nogil:
        """Move to a point of least squared violation; return CONVERGED if it is feasible, or INFEASIBLE if none is."""
        cdef index i, m = self.lagrangian.m
        cdef double weight = self.lagrangian.penalty.estimates[m]
        copy(m, self.lagrangian.penalty.low, self.saved_low)
        copy(m, self.lagrangian.penalty.high, self.saved_high)
        copy(m, self.lagrangian.penalty.multipliers, self.saved_multipliers)
        clear(m, self.lagrangian.penalty.multipliers)
        self.lagrangian.penalty.estimates[m] = 0
        for i in range(m):  # an elastic side is free
            self.lagrangian.penalty.low[i] = 0 if isfinite(self.saved_low[i]) else -INFINITY
            self.lagrangian.penalty.high[i] = 0 if isfinite(self.saved_high[i]) else INFINITY
        try:
            return self.minimise_violation(limit)
        finally:
            copy(m, self.saved_low, self.lagrangian.penalty.low)
            copy(m, self.saved_high, self.lagrangian.penalty.high)
            copy(m, self.saved_multipliers, self.lagrangian.penalty.multipliers)
            self.lagrangian.penalty.estimates[m] = weight

    cdef int minimise_violation(self, index limit) except -1 nogil:
        cdef index i, j, _
        cdef double unit, largest, proximity = 1e-4, objective_unit = self.lagrangian.objective_unit
        self.lagrangian.model.evaluate()
        for _ in range(FEASIBILITY_ROUNDS):
            largest = 0
            for i in range(self.lagrangian.m):
                largest = larger(
                    largest,
                    self.lagrangian.penalty.violation(i, self.lagrangian.model.values[i]) / self.lagrangian.row_unit[i],
                )
            if largest == 0:
                return CONVERGED
            # Dividing by the largest violation keeps the estimates near one unit, however small it has become.
            for i in range(self.lagrangian.m):
                unit = self.lagrangian.row_unit[i]
                self.lagrangian.penalty.rho[i] = objective_unit / (largest * unit * unit)
            for j in range(self.lagrangian.n):
                unit = self.lagrangian.variable_unit[j]
                self.lagrangian.proximity[j] = proximity * objective_unit / (largest * unit * unit)
            copy(self.lagrangian.n, self.lagrangian.x, self.lagrangian.centre)
            self.lagrangian.penalty.reset(self.lagrangian.model.values)
            self.lagrangian.update_gradient()
            self.residuals.measure()
            if self.residuals.violation <= 1:
                return CONVERGED
            self.residuals.aim(0, larger(proximity, 1e-15))
            if self.inner.minimise(limit) == TIME_LIMIT:
                return TIME_LIMIT
            self.lagrangian.model.evaluate()
            if self.lagrangian.model.forms is not None:
                self.lagrangian.model.forms.forget_rounding()
            self.lagrangian.update_gradient()
            self.residuals.measure()
            if self.residuals.violation > 1 and self.refutes():
                return INFEASIBLE
            proximity = larger(proximity / 100, 1e-18)
        return STALLED

    cdef bint refutes(self) noexcept nogil:
        """Whether the rows, weighted by their estimates, sum to one that the box cannot satisfy (Farkas)."""
        cdef index i, j
        cdef double pi, slope, bound, room, size = 1, margin = 0
        for i in range(self.lagrangian.m):
            pi = self.lagrangian.penalty.estimates[i]
            if pi != 0:
                bound = self.lagrangian.penalty.upper[i] if pi > 0 else self.lagrangian.penalty.lower[i]
                margin += pi * (self.lagrangian.model.values[i] - bound) / 2  # the other half allows for rounding
        for j in range(self.lagrangian.n):
            size = larger(size, fabs(self.lagrangian.x[j]) / self.lagrangian.variable_unit[j])
        for j in range(self.lagrangian.n):
            slope = self.lagrangian.pull[j]
            if fabs(slope) > ROUNDING * self.residuals.gradient_size[j]:
                bound = self.lagrangian.lower[j] if slope > 0 else self.lagrangian.upper[j]
                room = fabs(bound - self.lagrangian.x[j])
                margin -= fabs(slope) * smaller(room, REACH * size * self.lagrangian.variable_unit[j])
        return margin > 0
