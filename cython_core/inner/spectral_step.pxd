cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena


@cython.final
cdef class SpectralStep:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef double* last_x
    cdef double* last_gradient
    cdef bint remembers

    cdef void remember(self) noexcept nogil
    cdef bint face_is_spent(self) noexcept nogil
    cdef void compute(self, double* direction) noexcept nogil
