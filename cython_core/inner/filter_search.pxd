cimport cython

from cython_core.support.memory cimport Arena, index

from .barrier_step cimport BarrierStep
from .complementarity cimport Steps


cdef struct Merit:
    double violation, value


@cython.final
cdef class FilterSearch:
    # A trial point must beat, in violation or in barrier function, the present point and each one in the filter.
    cdef Arena arena
    cdef BarrierStep step
    cdef Merit* entries
    cdef index count, backtracks
    cdef double most_violation, small_violation
    cdef double worth  # the size of the objective's terms in units, or 1 if that is less
    cdef double* trial
    cdef double* errors  # of the rows at the point last measured
    cdef double* saved

    cdef int begin(self) except -1 nogil
    cdef Merit measure(self, double mu, double t, double* slope) except * nogil
    cdef bint accepts(self, Merit now, Merit trial, double gain) noexcept nogil
    cdef Steps search(self, double mu, Steps steps, double share) except * nogil
