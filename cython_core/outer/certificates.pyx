"""Evidence that a problem is infeasible or unbounded."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from cython_core.linalg.kernels cimport clear, clip, copy, dot, larger, smaller
from cython_core.support.outcome cimport CONVERGED, INFEASIBLE, LOCALLY_INFEASIBLE, STALLED, TIME_LIMIT

# A ray may leave a row by this share of its length, both in units, and must lower the objective by far more.
cdef double RAY_LEAK = 1e-12
cdef double RAY_DESCENT = 1e-9
# A step shorter than this many units is not looked at as a ray.
cdef double RAY_LENGTH = 1

cdef index FEASIBILITY_ROUNDS = 30
cdef index FAILED_ROUNDS = 3
# "Infeasible" means that no feasible point lies within this many times the size of the variables.
cdef double REACH = 1e8
# A partial derivative below this share of its terms is rounding.
cdef double ROUNDING = 1e-12
# At a locally infeasible point, moving a variable by its own size changes the violation by less than this share.
cdef double FLAT = 1e-4


@cython.final
cdef class Certificates:
    def __init__(self, Lagrangian lagrangian, ActiveSetSolver inner, Termination termination, options):
        self.arena = Arena()
        self.lagrangian, self.inner, self.termination = lagrangian, inner, termination
        self.least_violation = options.stationary_feasibility_tolerance
        self.stationarity = options.stationary_optimality_tolerance
        self.saved_low, self.saved_high = self.arena.doubles(lagrangian.m), self.arena.doubles(lagrangian.m)
        self.saved_multipliers = self.arena.doubles(lagrangian.m)
        self.ray = self.arena.doubles(lagrangian.model.n_operands)

    cdef int found_ray(self) except -1 nogil:
        """Whether the objective falls without end along the last subproblem's step, in a quadratic program."""
        cdef double* ray = self.ray
        cdef const double* change
        cdef index i, j
        cdef double slope, price, length = 0
        for j in range(self.lagrangian.n):
            ray[j] = self.lagrangian.x[j] - self.lagrangian.centre[j]
            if isfinite(self.lagrangian.upper[j] if ray[j] > 0 else self.lagrangian.lower[j]):
                ray[j] = 0
            length = larger(length, fabs(ray[j]) / self.lagrangian.variable_unit[j])
        if length < RAY_LENGTH:
            return False
        self.lagrangian.model.multiply(ray, self.inner.search.change)
        change = self.lagrangian.penalty.loaded(self.inner.search.change, True)
        slope = change[self.lagrangian.m]
        for i in range(self.lagrangian.m):
            price = self.lagrangian.penalty.own_high[i] if change[i] > 0 else self.lagrangian.penalty.own_low[i]
            if isfinite(price):
                slope += price * change[i]
            elif fabs(change[i]) > RAY_LEAK * length * self.lagrangian.row_unit[i]:
                return False
            else:
                slope += fabs(self.lagrangian.penalty.estimates[i] * change[i])
        if not slope < -RAY_DESCENT * length * self.lagrangian.objective_unit:
            return False
        if self.lagrangian.model.terms is None:
            return True
        clear(self.lagrangian.model.n_operands, self.lagrangian.scratch)
        self.lagrangian.model.terms.weigh(self.lagrangian.penalty.estimates)
        self.lagrangian.model.terms.add_product(ray, self.lagrangian.scratch)
        return dot(self.lagrangian.model.n_operands, ray, self.lagrangian.scratch) <= -RAY_LEAK * slope

    cdef int seek_feasibility(self, index limit) except -1 nogil:
        """Move to a point of least squared violation; return CONVERGED if it is feasible, or INFEASIBLE if none is."""
        cdef index m = self.lagrangian.m
        cdef double weight = self.lagrangian.penalty.estimates[m]
        copy(m, self.lagrangian.penalty.multipliers, self.saved_multipliers)
        clear(m, self.lagrangian.penalty.multipliers)
        self.lagrangian.penalty.estimates[m] = 0
        self.free_elastic_sides()
        try:
            return self.minimise_violation(limit)
        finally:
            self.restore_limits()
            copy(m, self.saved_multipliers, self.lagrangian.penalty.multipliers)
            self.lagrangian.penalty.estimates[m] = weight

    cdef void free_elastic_sides(self) noexcept nogil:
        """Without the objective, crossing an elastic side costs nothing, except in the row's head."""
        cdef index i
        copy(self.lagrangian.m, self.lagrangian.penalty.own_low, self.saved_low)
        copy(self.lagrangian.m, self.lagrangian.penalty.own_high, self.saved_high)
        for i in range(self.lagrangian.m):
            self.lagrangian.penalty.own_low[i] = 0 if isfinite(self.saved_low[i]) else -INFINITY
            self.lagrangian.penalty.own_high[i] = 0 if isfinite(self.saved_high[i]) else INFINITY

    cdef void restore_limits(self) noexcept nogil:
        copy(self.lagrangian.m, self.saved_low, self.lagrangian.penalty.own_low)
        copy(self.lagrangian.m, self.saved_high, self.lagrangian.penalty.own_high)

    cdef int minimise_violation(self, index limit) except -1 nogil:
        cdef index i, j, _, failures = 0
        cdef double unit, largest, proximity = 1e-4, objective_unit = self.lagrangian.objective_unit
        cdef int outcome
        self.lagrangian.refresh()
        for _ in range(FEASIBILITY_ROUNDS):
            largest = self.lagrangian.violation()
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
            self.termination.measure()
            if self.termination.violation <= 1:
                return CONVERGED
            self.termination.aim(0, larger(proximity, 1e-15))
            outcome = self.inner.minimise(limit)
            self.lagrangian.refresh()
            self.termination.measure()
            if outcome == TIME_LIMIT:
                return TIME_LIMIT
            if self.termination.violation > 1:
                if self.lagrangian.model.linear_rows and self.refutes():
                    return INFEASIBLE
                if not self.lagrangian.model.linear_rows and self.is_stationary():
                    return LOCALLY_INFEASIBLE
                if outcome != CONVERGED and self.lagrangian.violation() > largest / 2:
                    failures += 1
                    if failures == FAILED_ROUNDS:
                        break
            proximity = larger(proximity / 100, 1e-18)
        return STALLED

    cdef bint is_stationary(self) noexcept nogil:
        """Whether the squared violation has no slope, even one that would remove it over a long way."""
        cdef index i, j
        cdef double slope, unit, weight = 0, violation = self.lagrangian.violation()
        for i in range(self.lagrangian.m):
            weight = larger(weight, fabs(self.lagrangian.penalty.estimates[i]) * self.lagrangian.row_unit[i])
        for j in range(self.lagrangian.n):
            slope, unit = fabs(self.lagrangian.lagrangian_gradient[j]), self.lagrangian.variable_unit[j]
            if self.lagrangian.excess(j, self.lagrangian.lagrangian_gradient[j]) > 0 and (
                slope * unit > self.stationarity * weight
                or slope * larger(unit, fabs(self.lagrangian.x[j])) > FLAT * violation * weight
            ):
                return False
        return larger(self.termination.largest_violation, violation) > self.least_violation

    cdef bint refutes(self) noexcept nogil:
        """Whether the rows, weighted by their estimates, sum to one that the box cannot satisfy (Farkas)."""
        cdef index i, j
        cdef double pi, slope, bound, room, size = 1, margin = 0
        for i in range(self.lagrangian.m):
            pi = self.lagrangian.penalty.estimates[i]
            if pi != 0:
                bound = self.lagrangian.penalty.upper[i] if pi > 0 else self.lagrangian.penalty.lower[i]
                margin += pi * (self.lagrangian.model.values[i] - bound) / 2  # the other half allows for rounding
                margin -= fabs(pi) * self.termination.feasibility_tolerance * self.lagrangian.row_unit[i] / 2
        for j in range(self.lagrangian.n):
            size = larger(size, fabs(self.lagrangian.x[j]) / self.lagrangian.variable_unit[j])
        for j in range(self.lagrangian.n):
            slope = self.lagrangian.lagrangian_gradient[j]
            if fabs(slope) > ROUNDING * self.termination.gradient_size[j]:
                bound = self.lagrangian.lower[j] if slope > 0 else self.lagrangian.upper[j]
                room = fabs(bound - self.lagrangian.x[j])
                margin -= fabs(slope) * smaller(room, REACH * size * self.lagrangian.variable_unit[j])
        return margin > 0

    cdef int is_refuted_by(self, const double* weights) except -1 nogil:
        """Whether these row weights prove as much, at the nearest point of the box. They become the estimates."""
        cdef index j, m = self.lagrangian.m
        cdef double* estimates = self.lagrangian.penalty.estimates
        for j in range(self.lagrangian.n):
            self.lagrangian.x[j] = clip(self.lagrangian.x[j], self.lagrangian.lower[j], self.lagrangian.upper[j])
        self.free_elastic_sides()
        self.lagrangian.penalty.adopt(weights)
        self.restore_limits()
        estimates[m] = 0
        self.lagrangian.refresh()
        self.termination.measure()
        estimates[m] = 1
        return self.refutes()
