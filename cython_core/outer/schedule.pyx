"""How penalties and tolerances change from one subproblem to the next."""

from libc.math cimport INFINITY, fabs

from cython_core.linalg.kernels cimport clear, clip, copy, larger, smaller
from cython_core.support.memory cimport index
from cython_core.support.outcome cimport CONVERGED, UNBOUNDED

cdef double FIRST_PENALTY = 10
cdef double GROWTH = 5
# Up to this value the penalties grow in every iteration, which costs few Newton steps and saves many.
# Past it the Newton matrix starts to lose digits, so they grow only while the residuals fall slowly.
cdef double ROUTINE_PENALTY = 1e5
cdef double LARGEST_PENALTY = 1e11
cdef double SLOW_PROGRESS = 0.25
# A hard row's multiplier is taken to be this many units until it shows itself larger.
cdef double HARD_MULTIPLIER = 50
# Proximal weight × penalty. It only keeps the Newton matrix definite; a hundred times more slows flat problems.
cdef double PROXIMITY = 1e-2
cdef double FIRST_INNER_TOLERANCE = 1e-2
# A bound pays for every slope that is left, so its subproblems are solved more closely.
cdef double BOUNDING_INNER_TOLERANCE = 1e-3
cdef double SPARED = 1e-6
# Subproblems aim below the final tolerance, which leaves room for the proximal term's share of the gradient.
cdef double FINAL_SHARE = 0.05

# Newton steps cope with a stiff start, and a weak one lets the objective lead to a poor or infeasible local solution.
cdef double LEAST_FIRST_PENALTY = 100
cdef double LARGEST_FIRST_PENALTY = 1e8
cdef double NONLINEAR_INNER_TOLERANCE = 1e-3
# A subproblem is taken back if it multiplies the first violation by more than this.
cdef double VIOLATION_CAP = 100


cdef inline bint is_slow(double residual, double last) noexcept nogil:
    return residual > larger(FINAL_SHARE, SLOW_PROGRESS * last)


cdef class Schedule:
    def __init__(self, Lagrangian lagrangian, Termination termination, double largest_penalty):
        self.lagrangian, self.termination, self.largest_penalty = lagrangian, termination, largest_penalty

    cdef void start(self, double penalty_parameter) noexcept nogil:
        """Begin at a given penalty parameter, or at a chosen one if it is zero."""

    cdef void advance(self, int outcome) noexcept nogil:
        """Learn from the last subproblem's outcome and residuals."""

    cdef void apply(self) noexcept nogil:
        """Set up the next subproblem."""

    cdef void set_penalties(self, double hard_multiplier) noexcept nogil:
        """Give each row a penalty in proportion to the size of its multiplier, as far as that is known."""
        cdef index i
        cdef double size, unit, width
        for i in range(self.lagrangian.m):
            unit = self.lagrangian.row_unit[i]
            size = hard_multiplier * self.lagrangian.objective_unit / unit
            size = larger(size, fabs(self.lagrangian.penalty.multipliers[i]))
            width = self.lagrangian.penalty.width(i, self.lagrangian.objective_unit, self.lagrangian.row_unit)
            size = smaller(size, width) if width > 0 else size
            self.lagrangian.penalty.rho[i] = self.penalty_parameter * size / unit


cdef class ProximalSchedule(Schedule):
    """The proximal method of multipliers, for linear rows."""

    cdef void start(self, double penalty_parameter) noexcept nogil:
        self.penalty_parameter = penalty_parameter if penalty_parameter > 0 else FIRST_PENALTY
        self.proximity = PROXIMITY / smaller(self.penalty_parameter, ROUTINE_PENALTY)
        self.inner_tolerance = FIRST_INNER_TOLERANCE
        self.last_primal = self.last_dual = INFINITY

    cdef void advance(self, int outcome) noexcept nogil:
        cdef double primal = self.termination.primal, dual = self.termination.dual
        if outcome == CONVERGED:
            if self.penalty_parameter * GROWTH <= ROUTINE_PENALTY or is_slow(primal, self.last_primal):
                self.penalty_parameter = min(GROWTH * self.penalty_parameter, LARGEST_PENALTY, self.largest_penalty)
            if self.proximity / GROWTH >= PROXIMITY / ROUTINE_PENALTY or is_slow(dual, self.last_dual):
                self.proximity = larger(self.proximity / GROWTH, PROXIMITY / LARGEST_PENALTY)
        elif outcome == UNBOUNDED:
            self.penalty_parameter *= GROWTH * GROWTH
        else:  # a milder subproblem is easier, and suffers less from rounding
            self.penalty_parameter, self.proximity = self.penalty_parameter / GROWTH, self.proximity * GROWTH
        self.inner_tolerance /= 10
        self.last_primal, self.last_dual = primal, dual

    cdef void apply(self) noexcept nogil:
        cdef index j
        cdef double unit, objective_unit = self.lagrangian.objective_unit
        self.set_penalties(HARD_MULTIPLIER)
        for j in range(self.lagrangian.n):
            unit = self.lagrangian.variable_unit[j]
            self.lagrangian.proximity[j] = self.proximity * objective_unit / (unit * unit)
            if self.sparing and self.lagrangian.lower[j] == -INFINITY and self.lagrangian.upper[j] == INFINITY:
                self.lagrangian.proximity[j] = SPARED * self.lagrangian.proximity[j]
        copy(self.lagrangian.n, self.lagrangian.x, self.lagrangian.centre)
        self.termination.aim(FINAL_SHARE, self.inner_tolerance * (BOUNDING_INNER_TOLERANCE if self.sparing else 1))


cdef class AlgencanSchedule(Schedule):
    """The rules of Birgin and Martínez, for nonlinear functions."""

    cdef void start(self, double penalty_parameter) noexcept nogil:
        self.penalty_parameter = smaller(penalty_parameter or self.first_penalty(), self.largest_penalty)
        self.inner_tolerance = NONLINEAR_INNER_TOLERANCE if self.lagrangian.m else 0
        self.last_primal = INFINITY
        if not self.lagrangian.model.linear_rows:
            self.lagrangian.violation_cap = VIOLATION_CAP * larger(1, self.lagrangian.violation())

    cdef double first_penalty(self) noexcept nogil:
        """Balance the objective against the violation."""
        cdef const double* values = self.lagrangian.loaded_values()
        cdef index i
        cdef double squares = 0, objective = fabs(values[self.lagrangian.m]) / self.lagrangian.objective_unit
        for i in range(self.lagrangian.m):
            squares += (self.lagrangian.penalty.violation(i, values[i]) / self.lagrangian.row_unit[i]) ** 2
        cdef double penalty_parameter = FIRST_PENALTY * larger(1, objective) / larger(1, squares / 2)
        return clip(penalty_parameter, LEAST_FIRST_PENALTY, LARGEST_FIRST_PENALTY)

    cdef void advance(self, int outcome) noexcept nogil:
        cdef double primal = self.termination.primal_in_units
        if outcome == UNBOUNDED:
            self.penalty_parameter = smaller(larger(100 * self.penalty_parameter, 1), self.largest_penalty)
            return
        if self.termination.primal <= 1:
            if outcome != CONVERGED:  # the penalty has done its work, and now only hinders
                self.penalty_parameter = larger(self.penalty_parameter / 10, smaller(self.penalty_parameter, 1e-2))
        elif primal > SLOW_PROGRESS * self.last_primal:
            self.penalty_parameter = smaller(10 * self.penalty_parameter, self.largest_penalty)
        self.inner_tolerance = smaller(self.inner_tolerance / 10, primal)
        self.last_primal = primal

    cdef void apply(self) noexcept nogil:
        self.set_penalties(1)
        clear(self.lagrangian.n, self.lagrangian.proximity)
        self.termination.aim(0.5, self.inner_tolerance)
