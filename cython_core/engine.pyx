"""The outer loop of the augmented Lagrangian method."""

cimport cython
from libc.math cimport INFINITY, fabs

from .outer.acceleration cimport Acceleration
from .outer.certificates cimport Certificates
from .outer.dual_bound cimport DualBound
from .outer.bound_holding cimport BoundHolding
from .inner.active_set cimport ActiveSetSolver
from .linalg.kernels cimport clear, clip, copy, larger, smaller
from .lagrangian.subproblem cimport Lagrangian
from .support.memory cimport Arena, from_array, index, to_array
from .functions.model cimport Model
from .lagrangian.penalty cimport Penalty
from .outer.path_following cimport PathFollowing
from .outer.termination cimport Termination
from .outer.schedule cimport AlgencanSchedule, ProximalSchedule, Schedule
from .support.outcome cimport (
    CONVERGED, INFEASIBLE, INTERRUPTED, ITERATION_LIMIT, LOCALLY_INFEASIBLE, STALLED, TIME_LIMIT, UNBOUNDED
)
from .support.deadline cimport Deadline

from .records import Iteration, Result, Structure
from .support.outcome import Outcome

cdef double LARGEST_MULTIPLIER = 1e20  # in units
# The first subproblem of a nonlinear problem only has to give the multipliers a start.
cdef index FIRST_STEPS = 10
# A violation that keeps more than this share of itself over two iterations suggests an infeasible problem.
cdef double STUBBORN = 0.8
# With nonlinear rows that is usual while the penalty is below this.
cdef double TELLING_PENALTY = 1e7
# A linear program's first point within tolerance gets one more iteration, which is cheap, unless it is this far inside.
cdef double WELL_INSIDE = 0.1
# A point within this multiple of the tolerances is judged by its residuals rather than its objective.
cdef double NEARLY = 1e6
# A rough solve ends at a point this feasible, in units, whose gap is this share of its room below the cutoff.
cdef double ROUGH_VIOLATION = 1e-3
cdef double ROUGH_SHARE = 0.3
cdef double ROUGH_ROOM = 1e-2
# The solve ends after this many stalled subproblems in a row that give no better point.
cdef index STALLS = 4
# Quadratic programs end in a few iterations by themselves, unless their rows are nearly dependent.
cdef index QUADRATIC_ITERATIONS = 7


class Halt(Exception):
    """Carries a report's request to stop past the callbacks, whose own StopIteration is an error like any other."""


@cython.final
cdef class Engine:
    """Solves one problem, for any box and from any start at which the functions are defined."""

    cdef Arena arena
    cdef Model model
    cdef Penalty penalty
    cdef Lagrangian lagrangian
    cdef Termination termination
    cdef Schedule schedule
    cdef ActiveSetSolver inner
    cdef Acceleration acceleration
    cdef Certificates certificates
    cdef BoundHolding bound_holding
    cdef DualBound bound
    cdef PathFollowing path
    cdef Deadline deadline
    cdef object report
    cdef index usual_outer_limit, outer_limit, inner_limit, acceleration_limit
    cdef double acceleration_primal, acceleration_dual

    cdef double grace
    cdef bint bounding, rough, barrier_first, used_barrier
    cdef double cutoff
    cdef index iterations, stalls, feasibility_checks
    cdef double last_violation, earlier_violation
    cdef double* first_x
    cdef double* last_x

    # The best point so far: the least violation, then among feasible points the least residual
    cdef double* best_x
    cdef double* best_multipliers
    cdef double best_violation, best_residual, best_objective

    def __init__(self, Model model, Penalty penalty, units, options, structure=None):
        self.arena = Arena()
        self.model, self.penalty, self.deadline = model, penalty, Deadline()
        self.lagrangian = Lagrangian(model, penalty, units.variables, units.rows, units.objective)
        self.termination = Termination(self.lagrangian, options.feasibility_tolerance, options.optimality_tolerance)
        schedule = ProximalSchedule if model.quadratic_program else AlgencanSchedule
        self.schedule = schedule(self.lagrangian, self.termination, options.largest_penalty)
        self.inner = ActiveSetSolver(self.lagrangian, self.deadline, options.inner_solver)
        self.acceleration = Acceleration(self.lagrangian, self.inner.newton, self.termination, self.deadline)
        self.certificates = Certificates(self.lagrangian, self.inner, self.termination, options)
        self.bound_holding = BoundHolding(self.lagrangian)
        self.bound = DualBound(self.lagrangian, self.termination)
        self.path = PathFollowing(
            self.lagrangian, self.termination, self.certificates, self.deadline, structure or Structure()
        )
        self.usual_outer_limit, self.inner_limit = options.outer_iterations_limit, options.inner_iterations_limit
        self.acceleration_limit = options.acceleration_iterations_limit if options.acceleration else 0
        self.acceleration_primal = options.acceleration_feasibility_threshold
        self.acceleration_dual = options.acceleration_optimality_threshold
        self.best_x, self.last_x = self.arena.doubles(model.n), self.arena.doubles(model.n)
        self.first_x = self.arena.doubles(model.n)
        self.best_multipliers = self.arena.doubles(model.m)

    def solve(
        self, lower, upper, x, multipliers, *, double penalty_parameter=0, double seconds=INFINITY, iterations=None,
        report=None, report_step=None, cutoff=None, bint rough=False, double patience=INFINITY,
        double grace=INFINITY,
    ):
        """Return a `Result`. `penalty_parameter` is the first, in units. `iterations` replaces the option's limit.

        `report` is called with each `Iteration`, and may raise StopIteration; `report_step` with each `Step`.
        A `cutoff` is for a convex problem: the result then has a bound, and the solve stops, as if at its iteration
        limit, once that reaches the cutoff. A `rough` solve also stops once the bound clearly will not.
        The barrier solver takes over once the active set has done the work `patience`, in numbers read. If that fails
        too, the active set has the work `grace` before the solve stalls.
        """
        cdef int outcome
        cdef index j, n = self.model.n, m = self.model.m
        from_array(lower, self.lagrangian.lower, n)
        from_array(upper, self.lagrangian.upper, n)
        from_array(x, self.best_x, n)
        from_array(multipliers, self.best_multipliers, m)
        for j in range(n):
            self.best_x[j] = clip(self.best_x[j], self.lagrangian.lower[j], self.lagrangian.upper[j])
        self.outer_limit = self.usual_outer_limit if iterations is None else iterations
        self.report, self.inner.report, self.path.report = report, report_step, report_step
        self.inner.allowance, self.barrier_first, self.grace = patience, patience == 0, grace
        self.bounding, self.cutoff, self.rough = cutoff is not None, INFINITY if cutoff is None else cutoff, rough
        self.schedule.sparing = self.termination.bounding = self.bounding
        self.deadline.start(seconds)
        cdef index factorisations = self.factorisations()
        try:
            with nogil:
                outcome = self.run(penalty_parameter)
        except (KeyboardInterrupt, Halt):
            outcome = INTERRUPTED
        return Result(
            outcome=Outcome(outcome),
            x=to_array(self.best_x, n),
            multipliers=to_array(self.best_multipliers, m),
            ray=to_array(self.certificates.ray, n) if outcome == UNBOUNDED else None,
            penalty_parameter=self.schedule.penalty_parameter,
            iterations=self.iterations,
            steps=self.steps(),
            factorisations=self.factorisations() - factorisations,
            used_barrier=self.used_barrier,
            objective=self.best_objective,
            bound=INFINITY if outcome == INFEASIBLE else self.bound.value,
            slopes=to_array(self.bound.slopes, n),
        )

    cdef int run(self, double penalty_parameter) except -1 nogil:
        cdef int outcome
        cdef bint within = True
        self.begin()
        self.schedule.start(penalty_parameter)
        if self.is_system_of_equations() and self.should_accelerate() and not self.barrier_first:
            self.schedule.apply()
            if self.acceleration.run(self.acceleration_limit):
                self.iterations += 1
                self.assess()
            self.update_multipliers()
        while self.best_residual > (1 if within else WELL_INSIDE):
            if self.iterations == self.outer_limit or self.stalls == STALLS:
                return CONVERGED if self.best_residual <= 1 else STALLED if self.stalls == STALLS else ITERATION_LIMIT
            if self.bounding and self.bound_suffices():
                return ITERATION_LIMIT
            within = self.best_residual <= 1 or not self.model.quadratic_program
            self.iterations += 1

            # Where the active set crawls, or is known to, follow the central path to the end instead.
            if self.barrier_first or self.inner.work > self.inner.allowance:
                if self.used_barrier:
                    return CONVERGED if self.best_residual <= 1 else STALLED
                outcome = CONVERGED if self.best_residual <= 1 else self.follow_path()
                if outcome != STALLED or self.path.has_cones:
                    return outcome
                continue

            # Minimise the augmented Lagrangian over the box.
            outcome = self.minimise()

            # Test the optimality conditions on values and a gradient that are computed afresh.
            self.stalls = self.stalls + 1 if outcome == STALLED else 0
            self.assess()
            if outcome == TIME_LIMIT and self.best_residual > 1:
                return TIME_LIMIT
            if outcome == UNBOUNDED and self.escapes():
                return UNBOUNDED
            if self.inner.work > self.inner.allowance:
                continue

            # Try to finish by Newton's method on those conditions.
            if self.should_accelerate() and self.acceleration.run(self.acceleration_limit):
                self.iterations += 1
                self.assess()
                return CONVERGED

            # Take the estimates as the new multipliers, and adjust the penalties.
            self.update_multipliers()
            self.schedule.advance(outcome)

            # Look for evidence that there is no solution.
            if self.best_residual > 1 and outcome != UNBOUNDED:
                outcome = self.diagnose()
                if outcome != CONVERGED:
                    return outcome
        return CONVERGED

    cdef bint bound_suffices(self) noexcept nogil:
        if self.bound.value >= self.cutoff:
            return True
        if not self.rough or self.iterations == 0 or self.lagrangian.violation() > ROUGH_VIOLATION:
            return False
        cdef double objective = self.objective()
        cdef double room = smaller(self.cutoff - objective, ROUGH_ROOM * self.lagrangian.objective_unit)
        if not fabs(objective - self.bound.value) < ROUGH_SHARE * room:
            return False
        self.keep(larger(self.termination.violation, 1), INFINITY)
        return True

    cdef index steps(self) noexcept nogil:
        return self.inner.steps + self.acceleration.steps + self.path.steps

    cdef index factorisations(self) noexcept nogil:
        return self.inner.newton.systems.factorisations() + self.path.factorisations

    cdef int follow_path(self) except -1 nogil:
        """Try the barrier solver, once. After STALLED the active set goes on, from that one's point if it was near."""
        cdef bint quadratic = self.model.quadratic_program
        self.inner.allowance, self.barrier_first, self.used_barrier = INFINITY, False, True
        copy(self.model.n, self.lagrangian.x, self.last_x)
        if quadratic or self.best_violation > 1:  # the active set may have led it into a corner
            copy(self.model.n, self.first_x, self.lagrangian.x)
        cdef int outcome = self.path.run(self.inner_limit)
        if outcome == INFEASIBLE and self.penalty.n_groups:  # weights that a head has cut short no longer cancel
            outcome = self.certificates.seek_feasibility(self.inner_limit)
            outcome = STALLED if outcome == CONVERGED else outcome
        if outcome == UNBOUNDED:
            copy(self.model.n, self.first_x, self.lagrangian.x)
            outcome = self.certificates.seek_feasibility(self.inner_limit)
            outcome = UNBOUNDED if outcome == CONVERGED else outcome
        elif outcome != INFEASIBLE and not self.path.has_cones:
            self.penalty.adopt(self.penalty.estimates)
            self.assess()
        if outcome in (CONVERGED, INFEASIBLE, UNBOUNDED) or self.path.has_cones:
            self.keep(1, 1)
        elif outcome == STALLED:
            if self.path.is_near():
                self.update_multipliers()
            else:
                copy(self.model.n, self.last_x, self.lagrangian.x)
            self.penalty.adopt(self.penalty.multipliers)
            self.lagrangian.refresh()
            self.termination.measure()
            self.inner.allowance = self.inner.work + self.grace
        return outcome

    cdef int minimise(self) except -1 nogil:
        cdef index limit = self.inner_limit
        if self.iterations == 1 and self.model.m and not self.model.linear_rows:
            limit = min(limit, FIRST_STEPS)
        copy(self.model.n, self.lagrangian.x, self.last_x)
        self.schedule.apply()
        self.bound_holding.close()
        self.penalty.reset(self.model.values)
        cdef int outcome = self.inner.minimise(limit)
        if self.bound_holding.count:
            self.lagrangian.update_gradient()
            self.bound_holding.settle()
        return outcome

    cdef int escapes(self) except -1 nogil:
        """Take back a subproblem that fell without end, and say whether the problem seems to do so too.

        So far out, rows hold only beside their huge terms. The ray therefore starts at a feasible point near the start.
        """
        cdef index j
        cdef bint feasible = self.termination.violation <= 1
        copy(self.model.n, self.lagrangian.x, self.certificates.ray)
        copy(self.model.n, self.first_x, self.lagrangian.x)
        if feasible and self.certificates.seek_feasibility(self.inner_limit) == CONVERGED:
            self.keep(1, INFINITY)
            for j in range(self.model.n):
                self.certificates.ray[j] = self.certificates.ray[j] - self.lagrangian.x[j]
            return True
        copy(self.model.n, self.last_x, self.lagrangian.x)
        self.penalty.adopt(self.penalty.multipliers)
        self.lagrangian.refresh()
        self.termination.measure()
        return False

    cdef bint is_system_of_equations(self) noexcept nogil:
        """With no objective to weigh against the rows, Newton's method is worth trying from the start."""
        cdef index i
        for i in range(self.model.m):
            if self.penalty.lower[i] != self.penalty.upper[i]:
                return False
        return self.model.start[self.model.m] == self.model.start[self.model.m + 1]

    cdef bint should_accelerate(self) noexcept nogil:
        return (
            self.best_residual > 1
            and self.iterations < self.outer_limit
            and self.acceleration_limit > 0
            and self.penalty.n_groups == 0
            and self.inner.newton.factorised()
            and (self.iterations >= QUADRATIC_ITERATIONS or not self.model.quadratic_program)
            and self.termination.primal_in_units <= self.acceleration_primal
            and self.termination.dual_in_units <= self.acceleration_dual
        )

    cdef int begin(self) except -1 nogil:
        """Assess the start with its multipliers as they are, so that a solution is confirmed without a step."""
        self.iterations = self.inner.steps = self.acceleration.steps = self.stalls = self.feasibility_checks = 0
        self.best_violation = self.best_residual = self.last_violation = self.earlier_violation = INFINITY
        self.bound.value, self.inner.work, self.path.steps, self.used_barrier = -INFINITY, 0, 0, False
        self.inner.factorisations = self.inner.newton.systems.factorisations()
        copy(self.model.n, self.best_x, self.lagrangian.x)
        copy(self.model.n, self.best_x, self.first_x)
        self.penalty.adopt(self.best_multipliers)
        self.update_multipliers()
        self.assess()
        if self.path.has_cones:  # the stopping test does not know them
            self.best_residual = INFINITY
        return 0

    cdef int assess(self) except -1 nogil:
        if not self.lagrangian.refresh():
            return 0
        self.termination.measure()
        cdef double violation = larger(self.termination.violation, 1)
        cdef double residual = larger(self.termination.primal, self.termination.dual)
        if self.bounding:
            self.bound.update()
        if self.is_better(violation, residual):
            self.stalls = 0 if violation < self.best_violation / 2 or residual < self.best_residual / 2 else self.stalls
            self.keep(violation, residual)
        if self.report is not None:
            with gil:
                self.send_report()
        return 0

    cdef bint is_better(self, double violation, double residual) noexcept nogil:
        """Prefer the least violation; among feasible points a near solution, and short of that the least objective."""
        if violation > 1 or self.best_violation > 1:
            return violation <= self.best_violation
        if residual <= NEARLY or self.best_residual <= NEARLY:
            return residual <= self.best_residual
        return self.objective() <= self.best_objective

    cdef double objective(self) noexcept nogil:
        return self.model.values[self.model.m] + self.penalty.elastic_cost(self.model.values) + self.model.constant

    cdef int send_report(self) except -1:
        iteration = Iteration(
            self.iterations, self.steps(), to_array(self.lagrangian.x, self.model.n), self.objective(),
            self.termination.largest_violation, self.termination.primal * self.termination.feasibility_tolerance,
            self.termination.dual * self.termination.optimality_tolerance, self.schedule.penalty_parameter,
        )
        try:
            self.report(iteration)
        except StopIteration:
            raise Halt from None
        return 0

    cdef void keep(self, double violation, double residual) noexcept nogil:
        self.best_violation, self.best_residual = violation, residual
        self.best_objective = self.objective() if self.bounding or (violation <= 1 and residual > NEARLY) else INFINITY
        copy(self.model.n, self.lagrangian.x, self.best_x)
        copy(self.model.m, self.penalty.estimates, self.best_multipliers)

    cdef void update_multipliers(self) noexcept nogil:
        cdef index i
        cdef double largest
        for i in range(self.model.m):
            largest = LARGEST_MULTIPLIER * self.lagrangian.objective_unit / self.lagrangian.row_unit[i]
            self.penalty.multipliers[i] = clip(self.penalty.estimates[i], -largest, largest)

    cdef int diagnose(self) except -1 nogil:
        """Return the outcome if there is evidence for one, and otherwise CONVERGED."""
        cdef int outcome = CONVERGED
        cdef double violation = self.termination.violation
        cdef bint told = False, linear = self.model.linear_rows
        cdef bint ray = self.model.quadratic_program and self.certificates.found_ray()
        cdef bint stubborn = violation > larger(1, STUBBORN * self.earlier_violation) and (
            self.feasibility_checks == 0 if linear else self.schedule.penalty_parameter >= TELLING_PENALTY
        )
        self.earlier_violation, self.last_violation = self.last_violation, violation
        if ray or (stubborn and (self.best_violation > 1 or not linear)):
            self.earlier_violation = self.last_violation = INFINITY
            copy(self.model.n, self.lagrangian.x, self.last_x)
            if ray or linear or self.best_violation <= 1:  # a ray starts from a feasible point of ordinary size
                copy(self.model.n, self.first_x if ray else self.best_x, self.lagrangian.x)
            outcome = self.certificates.seek_feasibility(self.inner_limit)
            # A check that gave way to the barrier solver has told nothing, and may be made again.
            told = outcome != STALLED or self.inner.work <= self.inner.allowance
            self.feasibility_checks += told
            if (ray or self.best_violation > 1) and outcome != STALLED:
                self.keep(larger(self.termination.violation, 1), INFINITY)
            if outcome == INFEASIBLE or outcome == LOCALLY_INFEASIBLE or outcome == TIME_LIMIT:
                return outcome
            if linear and not ray:
                copy(self.model.n, self.last_x, self.lagrangian.x)
            elif not linear:  # multipliers that grew at the old point mean nothing at the new
                clear(self.model.m, self.penalty.multipliers)
            self.penalty.adopt(self.penalty.multipliers)
            self.lagrangian.refresh()
            self.termination.measure()
        if ray and told:
            return UNBOUNDED if outcome == CONVERGED else STALLED
        return CONVERGED
