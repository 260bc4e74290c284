from .lagrangian cimport Lagrangian
from .memory cimport Arena, flag, index


cdef class NewtonSystem:
    # The subproblem's Hessian H on some of the variables, its *columns*. Vectors follow the order of the columns.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef const index* columns
    cdef index size
    cdef index* place  # of each variable among the columns, or -1
    cdef index* kinks
    cdef index n_kinks
    cdef readonly index factorisations

    cdef int assemble(self) except -1 nogil
    cdef int solve(self, const flag* free, const double* right, double* out) except -1 nogil
    cdef int multiply(self, const double* vector, double* out) except -1 nogil
