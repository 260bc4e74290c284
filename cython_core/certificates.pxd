cimport cython

from .inner cimport InnerSolver
from .lagrangian cimport Lagrangian
from .memory cimport Arena, index
from .residuals cimport Residuals


@cython.final
cdef class Certificates:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef InnerSolver inner
    cdef Residuals residuals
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
