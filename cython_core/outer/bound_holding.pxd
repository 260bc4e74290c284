cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index


@cython.final
cdef class BoundHolding:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef index count
    cdef index* rows  # the nonlinear inequalities in one variable

    cdef double opening(self, index row) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef void settle(self) noexcept nogil
