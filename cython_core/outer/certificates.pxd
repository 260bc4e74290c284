cimport cython

from cython_core.inner.active_set cimport ActiveSetSolver
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index
from .termination cimport Termination


@cython.final
cdef class Certificates:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef ActiveSetSolver inner
    cdef Termination termination
    cdef double least_violation, stationarity  # the tolerances of a locally infeasible point
    cdef double* ray  # over the operands
    cdef double* saved_low
    cdef double* saved_high
    cdef double* saved_multipliers

    cdef int found_ray(self) except -1 nogil
    cdef int seek_feasibility(self, index limit) except -1 nogil
    cdef int minimise_violation(self, index limit) except -1 nogil
    cdef bint is_stationary(self) noexcept nogil
    cdef bint refutes(self) noexcept nogil
    cdef int is_refuted_by(self, const double* weights) except -1 nogil
    cdef void free_elastic_sides(self) noexcept nogil
    cdef void restore_limits(self) noexcept nogil
