cimport cython

from .lagrangian cimport Lagrangian
from .memory cimport Arena
from .residuals cimport Residuals


@cython.final
cdef class DualBound:
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Residuals residuals
    cdef double value  # the best so far
    cdef double* slopes  # the Lagrangian's gradient that gave it

    cdef void update(self) noexcept nogil
