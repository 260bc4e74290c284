from cython_core.lagrangian.subproblem cimport Lagrangian
from .termination cimport Termination


cdef class Schedule:
    # Sets the penalties, the proximal weights and the tolerance of each subproblem.
    cdef Lagrangian lagrangian
    cdef Termination termination
    cdef double penalty_parameter  # the size of the penalties, in units
    cdef double largest_penalty
    cdef bint sparing  # whether to leave free variables almost without a proximal term, whose slope spoils a bound
    cdef double inner_tolerance  # the tolerance of the next subproblem, in units
    cdef double last_primal, last_dual

    cdef void start(self, double penalty_parameter) noexcept nogil
    cdef void advance(self, int outcome) noexcept nogil
    cdef void apply(self) noexcept nogil
    cdef void set_penalties(self, double hard_multiplier) noexcept nogil


cdef class ProximalSchedule(Schedule):
    cdef double proximity


cdef class AlgencanSchedule(Schedule):
    cdef double first_penalty(self) noexcept nogil
