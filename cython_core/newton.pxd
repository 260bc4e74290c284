cimport cython

from .dense_system cimport DenseSystem
from .lagrangian cimport Lagrangian
from .memory cimport Arena, flag, index
from .system cimport NewtonSystem


@cython.final
cdef class NewtonStep:
    # Chooses the variables that may move, and a Newton direction for them that starts inside the box.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef DenseSystem dense
    cdef NewtonSystem system  # the one in use

    cdef index* columns
    cdef index size
    cdef index* place
    cdef index* kinks
    cdef index allowance  # how many variables may leave their bounds in the next step
    cdef index* candidates
    cdef double* merit

    # One number per column
    cdef flag* free
    cdef double* step
    cdef double* slope
    cdef double* down  # the room to the lower bound, which is at most zero
    cdef double* up
    cdef double* trial
    cdef double* right
    cdef double* product

    cdef int compute(self, double* direction, bint bend) except -1 nogil
    cdef index choose_columns(self) noexcept nogil
    cdef int solve_inwards(self) except -1 nogil
    cdef int bend_at_bounds(self) except -1 nogil
    cdef double gain(self, const double* step) except? -1 nogil
