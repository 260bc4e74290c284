cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena
from .termination cimport Termination


@cython.final
cdef class DualBound:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Termination termination
    cdef double value  # the best so far
    cdef double* slopes  # the Lagrangian's gradient that gave it

    cdef void update(self) noexcept nogil
