"""Newton's method on the optimality conditions, for a quick finish near a solution."""

cimport cython
from libc.math cimport INFINITY, fabs

from cython_core.linalg.kernels cimport add_scaled, clear, clip, copy, larger

# The KKT system is solved through the Newton system of a subproblem with this penalty, in units. Refinement makes up
# for its being finite, and its being finite makes dependent rows harmless.
cdef double STIFF_PENALTY = 1e8
cdef double LEAST_SHIFT = 1e-11
# A larger shift means negative curvature: the point that the steps approach would be no minimum.
cdef double LARGEST_SHIFT = 1e-3
cdef index REFINEMENTS = 8
# The attempt ends after this many steps that do not halve the least residual so far.
cdef index PATIENCE = 2


@cython.final
cdef class Acceleration:
    def __init__(self, Lagrangian lagrangian, NewtonStep newton, Termination termination, Deadline deadline):
        self.arena = arena = Arena()
        self.lagrangian, self.newton, self.termination, self.deadline = lagrangian, newton, termination, deadline
        m, n_operands = lagrangian.m, lagrangian.model.n_operands
        self.saved_x, self.saved_estimates = arena.doubles(lagrangian.n), arena.doubles(m)
        self.saved_rho, self.gaps = arena.doubles(m), arena.doubles(m)
        self.weights, self.change = arena.doubles(m + 1), arena.doubles(m + 1)
        self.direction, self.increment = arena.doubles(n_operands), arena.doubles(n_operands)
        self.gradient = arena.doubles(n_operands)

    cdef int run(self, index limit) except -1 nogil:
        """Return whether a solution was reached. A failure leaves the point and its estimates as they were."""
        cdef index m = self.lagrangian.m
        copy(self.lagrangian.n, self.lagrangian.x, self.saved_x)
        copy(m, self.lagrangian.penalty.estimates, self.saved_estimates)
        copy(m, self.lagrangian.penalty.rho, self.saved_rho)
        cdef bint solved = self.iterate(limit)
        copy(m, self.saved_rho, self.lagrangian.penalty.rho)
        if not solved:
            copy(self.lagrangian.n, self.saved_x, self.lagrangian.x)
            copy(m, self.saved_estimates, self.lagrangian.penalty.estimates)
            self.lagrangian.refresh()
            self.termination.measure()
        return solved

    cdef int iterate(self, index limit) except -1 nogil:
        cdef index _, failures = 0
        cdef double residual, least = self.termination.in_units()
        for _ in range(limit):
            self.choose_rows()
            if self.deadline.expired() or not self.step() or not self.lagrangian.refresh():
                return False
            self.steps += 1
            self.termination.measure()
            if larger(self.termination.primal, self.termination.dual) <= 1:
                return True
            residual = self.termination.in_units()
            failures += not residual < least / 2
            if failures == PATIENCE:
                return False
            least = min(least, residual)
        return False

    cdef void choose_rows(self) noexcept nogil:
        """Take as equations the rows at a kink after a multiplier update; the others get the estimate they call for."""
        cdef index i, k, m = self.lagrangian.m
        cdef double* estimates = self.lagrangian.penalty.estimates
        cdef double bound, unit
        copy(m, estimates, self.lagrangian.penalty.multipliers)
        copy(m, self.saved_rho, self.lagrangian.penalty.rho)
        self.lagrangian.penalty.reset(self.lagrangian.model.values)
        self.newton.face.n_kinks = self.lagrangian.penalty.kinks(self.newton.face.kinks)
        for k in range(self.newton.face.n_kinks):
            i = self.newton.face.kinks[k]
            bound = self.lagrangian.penalty.upper[i] if estimates[i] > 0 else self.lagrangian.penalty.lower[i]
            self.gaps[k] = self.lagrangian.model.values[i] - bound
            estimates[i] = self.lagrangian.penalty.multipliers[i]
            unit = self.lagrangian.row_unit[i]
            self.lagrangian.penalty.rho[i] = larger(
                self.saved_rho[i], STIFF_PENALTY * self.lagrangian.objective_unit / (unit * unit)
            )
        self.lagrangian.update_gradient()

    cdef int step(self) except -1 nogil:
        """Move the variables and the estimates by one Newton step, and return whether there is a good one."""
        cdef index i, j, k, _
        cdef double size, last_size = INFINITY
        self.newton.open_face()
        self.newton.systems.assemble()
        if not self.newton.systems.chosen.factor(LEAST_SHIFT) or self.newton.systems.chosen.shift > LARGEST_SHIFT:
            return False
        clear(self.lagrangian.model.n_operands, self.direction)
        for _ in range(REFINEMENTS):
            size = self.refine()
            if not size < 0.9 * last_size:
                break
            last_size = size
        for j in range(self.lagrangian.n):
            self.lagrangian.x[j] = clip(
                self.lagrangian.x[j] + self.direction[j], self.lagrangian.lower[j], self.lagrangian.upper[j]
            )
        for k in range(self.newton.face.n_kinks):
            i = self.newton.face.kinks[k]
            self.lagrangian.penalty.estimates[i] = clip(
                self.lagrangian.penalty.estimates[i], self.lagrangian.penalty.low[i], self.lagrangian.penalty.high[i]
            )
        return True

    cdef double refine(self) except? -1 nogil:
        """One multiplier update for the quadratic model; return the length of the increment, in units."""
        cdef const index* kinks = self.newton.face.kinks
        cdef const index* columns = self.newton.face.columns
        cdef double* estimates = self.lagrangian.penalty.estimates
        cdef const double* rho = self.lagrangian.penalty.rho
        cdef index k
        cdef double size = 0
        copy(self.lagrangian.m + 1, estimates, self.weights)
        for k in range(self.newton.face.n_kinks):
            self.weights[kinks[k]] += rho[kinks[k]] * self.gaps[k]
        self.lagrangian.model.combine(self.weights, self.gradient)
        if self.lagrangian.model.terms is not None:
            self.lagrangian.model.terms.add_product(self.direction, self.gradient)
        self.newton.solve_for(self.gradient, self.increment)
        self.lagrangian.model.multiply(self.increment, self.change)
        add_scaled(self.lagrangian.model.n_operands, 1, self.increment, self.direction)
        for k in range(self.newton.face.n_kinks):
            self.gaps[k] += self.change[kinks[k]]
            estimates[kinks[k]] += rho[kinks[k]] * self.gaps[k]
        for k in range(self.newton.face.size):
            size = larger(size, fabs(self.increment[columns[k]]) / self.lagrangian.variable_unit[columns[k]])
        return size
