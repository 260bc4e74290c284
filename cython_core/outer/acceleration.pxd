cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index
from cython_core.inner.newton_step cimport NewtonStep
from .termination cimport Termination
from cython_core.support.deadline cimport Deadline


@cython.final
cdef class Acceleration:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef NewtonStep newton
    cdef Termination termination
    cdef Deadline deadline
    cdef index steps

    cdef double* saved_x
    cdef double* saved_estimates
    cdef double* saved_rho
    cdef double* gaps  # of each kink row's linearisation from its bound
    cdef double* weights
    cdef double* change
    cdef double* direction  # three vectors over the operands
    cdef double* increment
    cdef double* gradient

    cdef int run(self, index limit) except -1 nogil
    cdef int iterate(self, index limit) except -1 nogil
    cdef void choose_rows(self) noexcept nogil
    cdef int step(self) except -1 nogil
    cdef double refine(self) except? -1 nogil
