"""How penalties and tolerances change from one subproblem to the next."""

from libc.math cimport INFINITY, fabs

from .kernels cimport copy, larger, smaller
from .memory cimport index
from .watch cimport CONVERGED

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
# Subproblems aim below the final tolerance, which leaves room for the proximal term's share of the gradient.
cdef double FINAL_SHARE = 0.05


cdef inline bint is_slow(double residual, double last) noexcept nogil:
    return residual > larger(FINAL_SHARE, SLOW_PROGRESS * last)


cdef class Schedule:
    def __init__(self, Lagrangian lagrangian, Residuals residuals):
        self.lagrangian, self.residuals = lagrangian, residuals

    cdef void start(self, double level) noexcept nogil:
        """Begin at a given level, or at a chosen one if it is zero."""

    cdef void advance(self, int outcome) noexcept nogil:
        """Learn from the last subproblem's outcome and residuals."""

    cdef void apply(self) noexcept nogil:
        """Set up the next subproblem."""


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
                self.level = smaller(GROWTH * self.level, LARGEST_LEVEL)
            if self.proximity / GROWTH >= PROXIMITY / ROUTINE_LEVEL or is_slow(dual, self.last_dual):
                self.proximity = larger(self.proximity / GROWTH, PROXIMITY / LARGEST_LEVEL)
        else:  # a milder subproblem is easier, and suffers less from rounding
            self.level, self.proximity = self.level / GROWTH, self.proximity * GROWTH
        self.looseness /= 10
        self.last_primal, self.last_dual = primal, dual

    cdef void apply(self) noexcept nogil:
        cdef index i, j
        cdef double size, unit, objective_unit = self.lagrangian.objective_unit
        for i in range(self.lagrangian.m):
            unit = self.lagrangian.row_unit[i]
            size = larger(HARD_MULTIPLIER * objective_unit / unit, fabs(self.lagrangian.penalty.multipliers[i]))
            if self.lagrangian.penalty.high[i] > self.lagrangian.penalty.low[i]:
                size = smaller(size, self.lagrangian.penalty.high[i] - self.lagrangian.penalty.low[i])
            self.lagrangian.penalty.rho[i] = self.level * size / unit
        for j in range(self.lagrangian.n):
            unit = self.lagrangian.variable_unit[j]
            self.lagrangian.proximity[j] = self.proximity * objective_unit / (unit * unit)
        copy(self.lagrangian.n, self.lagrangian.x, self.lagrangian.centre)
        self.residuals.aim(FINAL_SHARE, self.looseness)
