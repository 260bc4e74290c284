cimport cython

from cython_core.support.memory cimport index
from .penalty cimport Penalty


@cython.final
cdef class NestedPenalty(Penalty):
    # Elastic rows whose excess is also counted in another row, their *head*, as the shortfalls are in a limit on CVaR.
    # If the head's estimate is η, a member's limits are its own, widened by |η| times its rates. η then solves
    #
    #     (raw − η) / ρ + Σ rate·max(0, |raw_i| − limit_i(η)) / ρ_i = 0
    #
    # where "raw" is an estimate before any limit. The arrays `low` and `high` hold the limits at the present η.
    cdef const index* heads  # the row of each group
    cdef const double* signs  # of each head's multiplier
    cdef const index* group  # of each row: -1 if it is no member
    cdef const double* low_rate
    cdef const double* high_rate

    # For each group, at the point last looked at
    cdef double* eta  # |η|
    cdef double* push  # the head's raw estimate, times its sign
    cdef double* compliance  # 1/ρ + Σ rate²/ρ_i over the members at a limit; zero if η is at a limit of its own
    cdef double* sums

    cdef index* listed  # the rows whose raw estimate may not be zero, and heads
    cdef index n_listed
    cdef double* raw  # one for each listed row
    cdef double* adjusted

    cdef void look_at_values(self, const double* values) noexcept nogil
    cdef void look_along(self, double t) noexcept nogil
    cdef void solve_heads(self) noexcept nogil
    cdef void sum_members(self) noexcept nogil
    cdef inline double limited(self, index k) noexcept nogil
    cdef inline double rate_at_limit(self, index row, double raw) noexcept nogil
    cdef void settle(self) noexcept nogil
