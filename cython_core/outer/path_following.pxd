cimport cython

from cython_core.inner.barrier cimport BarrierSolver
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.deadline cimport Deadline
from cython_core.support.memory cimport Arena, index

from .certificates cimport Certificates
from .termination cimport Termination


@cython.final
cdef class PathFollowing:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Termination termination
    cdef Certificates certificates
    cdef Deadline deadline
    cdef BarrierSolver barrier
    cdef object structure, report
    cdef index steps, factorisations
    cdef bint has_cones
    cdef bint has_landed  # whether the point that was left meets the stopping test, on its active set
    cdef double least_error
    cdef double miss  # the last landing's least residual, in tolerances
    cdef double* best
    cdef double* start

    cdef int run(self, index limit) except -1 nogil
    cdef bint is_near(self) noexcept nogil
    cdef int begin(self, bint by_line_search) except -1
    cdef int follow(self, index limit) except -1 nogil
    cdef int land(self) except -1 nogil
    cdef int diagnose(self) except -1 nogil
    cdef int send_report(self) except -1
