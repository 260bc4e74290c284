from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index


cpdef enum Move:
    NO_MOVE
    TINY  # too short for the variables or the function to show it, although the gradient may
    INSIDE
    TO_BOUND


cdef class LineSearch:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef double* direction  # one number per operand; the caller fills in the variables
    cdef double* change  # J @ direction
    cdef double step  # the length of the last move
    cdef index backtracks  # and how often it was shortened

    cdef int move(self, bint newtonian) except -1 nogil
    cdef double longest_step(self) noexcept nogil
    cdef bint is_tiny(self, double t) noexcept nogil
    cdef void step_variables(self, const double* origin, double t) noexcept nogil
    cdef double root(self, double slope, double curvature, double longest) noexcept nogil


cdef class ExactSearch(LineSearch):
    cdef double objective_curvature(self) except? -1 nogil
