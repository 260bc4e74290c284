"""The outer loop of the augmented Lagrangian method."""

cimport cython
from libc.math cimport INFINITY

from .certificates cimport Certificates
from .inner cimport InnerSolver
from .kernels cimport clip, copy, larger
from .lagrangian cimport Lagrangian
from .memory cimport Arena, from_array, index, to_array
from .model cimport Model
from .penalty cimport Penalty
from .residuals cimport Residuals
from .schedule cimport ProximalSchedule, Schedule
from .watch cimport CONVERGED, INFEASIBLE, INTERRUPTED, ITERATION_LIMIT, STALLED, TIME_LIMIT, UNBOUNDED, Watch

from .records import Iteration, Result
from .watch import Outcome

cdef double LARGEST_MULTIPLIER = 1e20
# A violation that keeps more than this share of itself over two iterations suggests an infeasible problem.
cdef double STUBBORN = 0.8
# The first point within tolerance gets one more iteration unless it is this far inside; that one is cheap and exact.
cdef double WELL_INSIDE = 0.1


@cython.final
cdef class Engine:
    """Solves one problem, for any box and from any start."""

    cdef Arena arena
    cdef Model model
    cdef Penalty penalty
    cdef Lagrangian lagrangian
    cdef Residuals residuals
    cdef Schedule schedule
    cdef InnerSolver inner
    cdef Certificates certificates
    cdef Watch watch
    cdef object report
    cdef index outer_limit, inner_limit, iterations

    cdef bint feasibility_checked
    cdef double last_violation, earlier_violation

    # The best point so far: the least violation, then among feasible points the least residual
    cdef double* best_x
    cdef double* best_multipliers
    cdef double best_violation, best_residual

    def __init__(self, Model model, Penalty penalty, units, options):
        self.arena = Arena()
        self.model, self.penalty = model, penalty
        self.lagrangian = Lagrangian(model, penalty, units.variables, units.rows, units.objective)
        self.residuals = Residuals(self.lagrangian, options.feasibility_tolerance, options.optimality_tolerance)
        self.schedule = ProximalSchedule(self.lagrangian, self.residuals)
        self.watch = Watch()
        self.inner = InnerSolver(self.lagrangian, self.watch)
        self.certificates = Certificates(self.lagrangian, self.inner, self.residuals)
        self.outer_limit, self.inner_limit = options.outer_iterations_limit, options.inner_iterations_limit
        self.best_x, self.best_multipliers = self.arena.doubles(model.n), self.arena.doubles(model.m)

    def solve(self, lower, upper, x, multipliers, *, double level=0, double seconds=INFINITY, report=None):
        """Return a `Result`. `level` is the first penalty, in units; `report` is called with each `Iteration`."""
        cdef int outcome
        cdef index j, n = self.model.n, m = self.model.m
        from_array(lower, self.lagrangian.lower, n)
        from_array(upper, self.lagrangian.upper, n)
        from_array(x, self.best_x, n)
        from_array(multipliers, self.best_multipliers, m)
        for j in range(n):
            self.best_x[j] = clip(self.best_x[j], self.lagrangian.lower[j], self.lagrangian.upper[j])
        self.report = report
        self.watch.start(seconds)
        try:
            with nogil:
                outcome = self.run(level)
        except KeyboardInterrupt:
            outcome = INTERRUPTED
        return Result(
            Outcome(outcome), to_array(self.best_x, n), to_array(self.best_multipliers, m), self.schedule.level,
            self.iterations, self.inner.steps,
        )

    cdef int run(self, double level) except -1 nogil:
        cdef int outcome
        cdef bint within = False
        self.begin()
        self.schedule.start(level)
        while self.best_residual > (1 if within else WELL_INSIDE):
            if self.iterations == self.outer_limit:
                return CONVERGED if self.best_residual <= 1 else ITERATION_LIMIT
            within = self.best_residual <= 1
            self.iterations += 1

            # Minimise the augmented Lagrangian over the box.
            self.schedule.apply()
            self.penalty.reset(self.model.values)
            outcome = self.inner.minimise(self.inner_limit)

            # Test the optimality conditions on values and a gradient that are computed afresh.
            self.assess()
            if outcome == TIME_LIMIT and self.best_residual > 1:
                return TIME_LIMIT

            # Take the estimates as the new multipliers, and adjust the penalties.
            self.update_multipliers()
            self.schedule.advance(outcome)

            # Look for evidence that there is no solution.
            if self.best_residual > 1:
                outcome = self.diagnose()
                if outcome != CONVERGED:
                    return outcome
        return CONVERGED

    cdef int begin(self) except -1 nogil:
        """Assess the start with its multipliers as they are, so that a solution is confirmed without a step."""
        cdef index i
        self.iterations = self.inner.steps = 0
        self.feasibility_checked = False
        self.best_violation = self.best_residual = self.last_violation = self.earlier_violation = INFINITY
        copy(self.model.n, self.best_x, self.lagrangian.x)
        for i in range(self.model.m):
            self.penalty.estimates[i] = clip(self.best_multipliers[i], self.penalty.low[i], self.penalty.high[i])
        self.update_multipliers()
        return self.assess()

    cdef int assess(self) except -1 nogil:
        cdef double violation, residual
        self.model.evaluate()
        if self.model.forms is not None:
            self.model.forms.forget_rounding()
        self.lagrangian.update_gradient()
        self.residuals.measure()
        violation, residual = larger(self.residuals.violation, 1), larger(self.residuals.primal, self.residuals.dual)
        if violation < self.best_violation or (violation == self.best_violation and residual <= self.best_residual):
            self.keep(violation, residual)
        if self.report is not None:
            with gil:
                self.report(Iteration(
                    self.iterations, self.inner.steps, self.model.values[self.model.m],
                    self.residuals.largest_violation, self.residuals.primal * self.residuals.feasibility_tolerance,
                    self.residuals.dual * self.residuals.optimality_tolerance, self.schedule.level,
                ))
        return 0

    cdef void keep(self, double violation, double residual) noexcept nogil:
        self.best_violation, self.best_residual = violation, residual
        copy(self.model.n, self.lagrangian.x, self.best_x)
        copy(self.model.m, self.penalty.estimates, self.best_multipliers)

    cdef void update_multipliers(self) noexcept nogil:
        cdef index i
        for i in range(self.model.m):
            self.penalty.multipliers[i] = clip(self.penalty.estimates[i], -LARGEST_MULTIPLIER, LARGEST_MULTIPLIER)

    cdef int diagnose(self) except -1 nogil:
        """Return INFEASIBLE, UNBOUNDED or TIME_LIMIT if that is the end, and otherwise CONVERGED."""
        cdef int outcome = CONVERGED
        cdef double violation = self.residuals.violation
        cdef bint ray = self.certificates.found_ray()
        cdef bint stubborn = violation > STUBBORN * self.earlier_violation and not self.feasibility_checked
        self.earlier_violation, self.last_violation = self.last_violation, violation
        if self.best_violation > 1 and (ray or stubborn):
            self.feasibility_checked = True
            copy(self.model.n, self.best_x, self.lagrangian.x)
            outcome = self.certificates.seek_feasibility(self.inner_limit)
            if outcome == INFEASIBLE or outcome == CONVERGED:
                self.keep(larger(self.residuals.violation, 1), INFINITY)
            if outcome == INFEASIBLE or outcome == TIME_LIMIT:
                return outcome
            copy(self.model.m, self.penalty.multipliers, self.penalty.estimates)
            self.lagrangian.update_gradient()
            self.residuals.measure()
        if ray:
            return UNBOUNDED if outcome == CONVERGED else STALLED
        return CONVERGED
