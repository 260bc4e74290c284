"""The outer iteration around the barrier solver: when it has arrived, and when there is nowhere to arrive."""

cimport cython
from libc.math cimport INFINITY, fabs

from cython_core.inner.barrier_step cimport BarrierStep
from cython_core.linalg.kernels cimport clip, copy, larger, smaller
from cython_core.support.outcome cimport CONVERGED, INFEASIBLE, STALLED, TIME_LIMIT, UNBOUNDED

from cython_core.records import Step

cdef index MOST_STEPS = 250
# Errors are shares of their terms. Below the first, each step tries to land on the active set. Below the second the
# run ends unless the landings still gain, and below the third the iterate is offered if no landing has worked.
cdef double NEAR = 1e-6
cdef double EXACT = 1e-13
cdef double ACCEPTABLE = 1e-7
cdef double USEFUL = 1e-3
cdef double CONIC = 1e-10
cdef index LANDING_STEPS = 6
# The run ends after so many steps that do not halve the least error, or after the second number once it is acceptable.
# Under a line search it is enough to halve the violation: the gap, which a held μ keeps up, would hide that.
# Where the gap is most of the error, it is enough to halve the gap, although the objective falls with it.
cdef index PATIENCE = 50
cdef index LATE_PATIENCE = 4
# A point or a multiplier of this many units may be on its way to infinity.
cdef double DIVERGING = 1e4


@cython.final
cdef class PathFollowing:
    def __init__(
        self, Lagrangian lagrangian, Termination termination, Certificates certificates, Deadline deadline, structure
    ):
        self.lagrangian, self.termination, self.certificates = lagrangian, termination, certificates
        self.deadline, self.structure, self.has_cones = deadline, structure, bool(structure.cones)

    cdef int run(self, index limit) except -1 nogil:
        """Solve the whole problem, and leave the Lagrangian at the best point that was reached.

        After UNBOUNDED the certificates hold a ray, but no feasible point is known yet.
        """
        cdef int outcome = STALLED
        cdef bint begun, quadratic = self.lagrangian.model.quadratic_program
        self.least_error, self.has_landed = INFINITY, False
        with gil:
            self.barrier = BarrierSolver(BarrierStep(self.lagrangian, self.structure), self.deadline)
            self.arena = Arena()
            self.best, self.start = self.arena.doubles(self.barrier.step.order), self.arena.doubles(self.lagrangian.n)
            copy(self.lagrangian.n, self.lagrangian.x, self.start)
            copy(self.lagrangian.n, self.lagrangian.x, self.best)
            begun = self.begin(not quadratic)
        try:
            outcome = self.follow(limit) if begun else STALLED
            if quadratic and outcome == STALLED and (self.barrier.is_curved or not begun):
                with gil:
                    begun = self.begin(True)
                outcome = self.follow(limit) if begun else STALLED
        finally:
            self.factorisations += self.barrier.step.system.factorisations
        if outcome == INFEASIBLE or outcome == UNBOUNDED or self.has_landed:
            return outcome
        self.barrier.step.evaluate(self.best, True)
        if self.least_error <= ACCEPTABLE:
            return CONVERGED
        return TIME_LIMIT if self.deadline.expired() or self.deadline.hurried else STALLED

    cdef bint is_near(self) noexcept nogil:
        return self.least_error <= USEFUL

    cdef int begin(self, bint by_line_search) except -1:
        copy(self.lagrangian.n, self.start, self.barrier.step.point)
        self.least_error = self.miss = INFINITY
        return self.barrier.start(by_line_search)

    cdef int follow(self, index limit) except -1 nogil:
        cdef index k, _, waited = 0
        cdef double error, last_miss, mark = INFINITY, gap = INFINITY, violation = INFINITY
        cdef int outcome
        for _ in range(min(limit, MOST_STEPS)):
            if not self.barrier.advance():
                break
            self.steps += 1
            error = self.barrier.error()
            if self.report is not None:
                with gil:
                    self.send_report()
            if error < self.least_error:
                self.least_error = error
                for k in range(self.barrier.step.order):
                    self.best[k] = clip(
                        self.barrier.step.point[k], self.barrier.step.lower[k], self.barrier.step.upper[k]
                    )
            waited += 1
            if error < mark / 2:
                waited, mark = 0, error
            elif self.barrier.search is not None and self.barrier.primal < ACCEPTABLE and error > USEFUL:
                waited = 0  # a feasible descent may be long
            if self.barrier.search is not None and ACCEPTABLE < self.barrier.primal < violation / 2:
                waited, violation = 0, self.barrier.primal
            if USEFUL < error < 2 * self.barrier.gap and self.barrier.gap * self.barrier.scale < gap / 2:
                waited, gap = 0, self.barrier.gap * self.barrier.scale
            last_miss = self.miss
            if error <= NEAR and not self.has_cones and self.land():
                self.has_landed = True
                return CONVERGED
            if error <= (CONIC if self.has_cones else EXACT) and not self.miss < last_miss / 2:
                break
            if waited >= (LATE_PATIENCE if self.least_error <= ACCEPTABLE / 100 else PATIENCE):
                break
            outcome = self.diagnose() if error > NEAR and waited else CONVERGED
            if outcome != CONVERGED:
                return outcome
        return STALLED

    cdef int land(self) except -1 nogil:
        """Try to meet the stopping test with the sides that seem to hold. A failure leaves the iterate as it was."""
        cdef index _
        cdef double residual, last = INFINITY
        cdef bint defined = self.barrier.begin_landing()
        self.miss = INFINITY
        for _ in range(LANDING_STEPS):
            if not (defined and self.barrier.correct_landing()):
                break
            self.lagrangian.penalty.adopt(self.lagrangian.penalty.estimates)
            self.termination.measure()
            residual = larger(self.termination.primal, self.termination.dual)
            self.miss = smaller(self.miss, residual)
            if residual <= 0.1 or last / 5 < residual <= 1:
                return True
            if not residual < last / 5:
                break
            last = residual
        else:
            if last <= 1:
                return True
        self.barrier.step.evaluate(self.barrier.step.point, True)
        return False

    cdef int diagnose(self) except -1 nogil:
        """Test the last move as a ray, and its multipliers as a proof of infeasibility; CONVERGED means neither."""
        cdef index k, n = self.lagrangian.n, m = self.lagrangian.m, first = self.barrier.step.first_multiplier
        cdef const double* point = self.barrier.step.point
        cdef const double* move = self.barrier.step.move
        cdef const double* unit = self.barrier.step.unit
        cdef double farthest = 0, dearest = 0
        if not self.lagrangian.model.quadratic_program or self.has_cones:
            return CONVERGED
        for k in range(n):
            farthest = larger(farthest, fabs(move[k]) / unit[k])
        for k in range(first, first + m):
            dearest = larger(dearest, fabs(move[k]) / unit[k])
        if larger(farthest, dearest) < DIVERGING:
            return CONVERGED
        for k in range(n):
            self.lagrangian.centre[k] = point[k] - move[k]
        if farthest >= DIVERGING and self.certificates.found_ray():
            return UNBOUNDED
        if dearest >= DIVERGING and self.certificates.is_refuted_by(move + first):
            return INFEASIBLE
        self.barrier.step.evaluate(point, True)
        return CONVERGED

    cdef int send_report(self) except -1:
        excess = self.barrier.error() / self.termination.optimality_tolerance
        self.report(Step(self.steps, self.lagrangian.n, self.lagrangian.m, self.barrier.taken.primal, excess))
        return 0
