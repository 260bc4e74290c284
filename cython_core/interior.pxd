cimport cython

from .memory cimport Arena, index
from .system cimport NewtonSystem
from .watch cimport Watch


@cython.final
cdef class InteriorStep:
    # Minimises slope·d + ½ d·H·d for down ≤ d ≤ up. Each finite bound is a *side*, with a slack and a price.
    cdef Arena arena
    cdef index n_sides
    cdef index* column  # of each side
    cdef double* sign  # 1 for a lower bound
    cdef double* slack
    cdef double* price
    cdef double* target  # of slack × price
    cdef double* price_step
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
    cdef double gap_after(self, double t) noexcept nogil
