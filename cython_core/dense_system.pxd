cimport cython

from .memory cimport Scratch, index
from .system cimport NewtonSystem


@cython.final
cdef class DenseSystem(NewtonSystem):
    cdef Scratch matrix_space, factor_space, panel_space
    cdef double* matrix  # the lower triangle of H, by rows
    cdef index* kept
    cdef double* packed

    cdef bint add_sparse_row(self, index row) noexcept nogil
