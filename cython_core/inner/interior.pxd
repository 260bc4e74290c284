cimport cython

from cython_core.support.memory cimport Arena
from .sides cimport Sides
from cython_core.kkt.base cimport NewtonSystem
from cython_core.support.deadline cimport Deadline


@cython.final
cdef class InteriorStep:
    # Minimises slope·d + ½ d·H·d for down ≤ d ≤ up.
    cdef Arena arena
    cdef Sides sides
    cdef double* gradient  # three vectors over the columns
    cdef double* right
    cdef double* move

    cdef int solve(
        self, NewtonSystem system, Deadline deadline, const double* slope, const double* down, const double* up,
        double* step
    ) except -1 nogil
    cdef void start(
        self, NewtonSystem system, const double* slope, const double* down, const double* up,
        double* step
    ) noexcept nogil
    cdef double direct(self, NewtonSystem system) except? -1 nogil
