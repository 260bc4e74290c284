from .lagrangian cimport Lagrangian
from .memory cimport Arena, flag, index
from .model cimport Model


cdef class Face:
    # The variables that a step may move, its *columns*, and the rows at a kink.
    cdef Arena arena
    cdef index size
    cdef index* columns
    cdef index* place  # of each variable among the columns, or -1
    cdef flag* free  # of each column: whether it is solved for, or held
    cdef double* barrier  # of each variable: an addition to the diagonal, zero outside an interior solve
    cdef index n_kinks
    cdef index* kinks


cdef class NewtonSystem:
    # The subproblem's Hessian H on a face, plus a shift of its diagonal. Vectors follow the order of the columns.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Model model
    cdef Face face
    cdef double shift  # in units
    cdef double last_correction  # the last shift that had to be found by trial
    cdef double rounding  # the share of itself by which the diagonal is raised, against rounding
    cdef index factorisations

    cdef int assemble(self) except -1 nogil
    cdef int try_factor(self) except -1 nogil
    cdef int solve(self, const double* right, double* out) except -1 nogil
    cdef int multiply(self, const double* vector, double* out) except -1 nogil

    cdef int factor(self, double least_shift) except -1 nogil
    cdef double shift_of(self, index variable) noexcept nogil
