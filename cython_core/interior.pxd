cimport cython

from .memory cimport Arena
from .sides cimport Sides
from .system cimport NewtonSystem
from .watch cimport Watch


@cython.final
cdef class InteriorStep:
    # Minimises slope·d + ½ d·H·d for down ≤ d ≤ up.
    cdef Arena arena
    cdef Sides sides
    cdef double* gradient  # three vectors over the columns
    cdef double* right
    cdef double* move

    cdef int solve(
        self, NewtonSystem system, Watch watch, const double* slope, const double* down, const double* up, double* step
    ) except -1 nogil
    cdef void start(
        self, NewtonSystem system, const double* slope, const double* down, const double* up, double* step
    ) noexcept nogil
    cdef double direct(self, NewtonSystem system) except? -1 nogil
