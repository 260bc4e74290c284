"""How penalties and tolerances change from one subproblem to the next."""

from libc.math cimport INFINITY, fabs

from .kernels cimport clear, clip, copy, larger, smaller
from .memory cimport index
from .watch cimport CONVERGED, UNBOUNDED

cdef double FIRST_LEVEL = 10
cdef double GROWTH = 5
# Up to this level the penalties grow in every iteration, which costs few Newton steps and saves many.
# Past it the Newton matrix starts to lose digits, so they grow only while the residuals fall slowly.
cdef double ROUTINE_LEVEL = 1e5
cdef double LARGEST_LEVEL = 1e11
cdef double SLOW_PROGRESS = 0.25
# A hard row's multiplier is taken to be this many units until it shows itself larger.
cdef double HARD_MULTIPLIER = 50
# Proximal weight × level. It only has to keep the Newton matrix definite; a hundred times more slows flat problems.
cdef double PROXIMITY = 1e-2
cdef double FIRST_LOOSENESS = 1e-2
# A bound pays for every slope that is left, so its subproblems are solved more closely.
cdef double BOUNDING_LOOSENESS = 1e-3
cdef double SPARED = 1e-6
# Subproblems aim below the final tolerance, which leaves room for the proximal term's share of the gradient.
cdef double FINAL_SHARE = 0.05

# Newton steps cope with a stiff start, and a weak one lets the objective lead to a poor or infeasible local solution.
cdef double LEAST_FIRST_LEVEL = 100
cdef double LARGEST_FIRST_LEVEL = 1e8
cdef double NONLINEAR_LOOSENESS = 1e-3
# A subproblem is taken back if it multiplies the first violation by more than this.
cdef double LEASH = 100


cdef inline bint is_slow(double residual, double last) noexcept nogil:
    return residual > larger(FINAL_SHARE, SLOW_PROGRESS * last)


cdef class Schedule:
    def __init__(self, Lagrangian lagrangian, Residuals residuals, double largest_level):
        self.lagrangian, self.residuals, self.largest_level = lagrangian, residuals, largest_level

    cdef void start(self, double level) noexcept nogil:
        """Begin at a given level, or at a chosen one if it is zero."""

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
            self.lagrangian.penalty.rho[i] = self.level * (smaller(size, width) if width > 0 else size) / unit


cdef class ProximalSchedule(Schedule):
    """The proximal method of multipliers, for linear rows."""

    cdef void start(self, double level) noexcept nogil:
        self.level = level if level > 0 else FIRST_LEVEL
        self.proximity = PROXIMITY / smaller(self.level, ROUTINE_LEVEL)
        self.looseness = FIRST_LOOSENESS
        self.last_primal = self.last_dual = INFINITY

    cdef void advance(self, int outcome) noexcept nogil:
        cdef double primal = self.residuals.primal, dual = self.residuals.dual
        if outcome == CONVERGED:
            if self.level * GROWTH <= ROUTINE_LEVEL or is_slow(primal, self.last_primal):
                self.level = smaller(GROWTH * self.level, smaller(LARGEST_LEVEL, self.largest_level))
            if self.proximity / GROWTH >= PROXIMITY / ROUTINE_LEVEL or is_slow(dual, self.last_dual):
                self.proximity = larger(self.proximity / GROWTH, PROXIMITY / LARGEST_LEVEL)
        elif outcome == UNBOUNDED:
            self.level *= GROWTH * GROWTH
        else:  # a milder subproblem is easier, and suffers less from rounding
            self.level, self.proximity = self.level / GROWTH, self.proximity * GROWTH
        self.looseness /= 10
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
        self.residuals.aim(FINAL_SHARE, self.looseness * (BOUNDING_LOOSENESS if self.sparing else 1))


cdef class AlgencanSchedule(Schedule):
    """The rules of Birgin and Martínez, for nonlinear functions."""

    cdef void start(self, double level) noexcept nogil:
        self.level = smaller(level if level > 0 else self.first_level(), self.largest_level)
        self.looseness = NONLINEAR_LOOSENESS if self.lagrangian.m else 0
        self.last_primal = INFINITY
        if not self.lagrangian.model.linear_rows:
            self.lagrangian.leash = LEASH * larger(1, self.lagrangian.violation())

    cdef double first_level(self) noexcept nogil:
        """Balance the objective against the violation."""
        cdef const double* values = self.lagrangian.loaded_values()
        cdef index i
        cdef double squares = 0, objective = fabs(values[self.lagrangian.m]) / self.lagrangian.objective_unit
        for i in range(self.lagrangian.m):
            squares += (self.lagrangian.penalty.violation(i, values[i]) / self.lagrangian.row_unit[i]) ** 2
        cdef double level = FIRST_LEVEL * larger(1, objective) / larger(1, squares / 2)
        return clip(level, LEAST_FIRST_LEVEL, LARGEST_FIRST_LEVEL)

    cdef void advance(self, int outcome) noexcept nogil:
        cdef double primal = self.residuals.primal_in_units
        if outcome == UNBOUNDED:
            self.level = smaller(larger(100 * self.level, 1), self.largest_level)
            return
        if self.residuals.primal <= 1:
            if outcome != CONVERGED:  # the penalty has done its work, and now only hinders
                self.level = larger(self.level / 10, smaller(self.level, 1e-2))
        elif primal > SLOW_PROGRESS * self.last_primal:
            self.level = smaller(10 * self.level, self.largest_level)
        self.looseness = smaller(self.looseness / 10, primal)
        self.last_primal = primal

    cdef void apply(self) noexcept nogil:
        self.set_penalties(1)
        clear(self.lagrangian.n, self.lagrangian.proximity)
        self.residuals.aim(0.5, self.looseness)
