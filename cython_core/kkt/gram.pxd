cimport cython

from cython_core.support.memory cimport Scratch, index
from cython_core.functions.nonlinear_terms cimport NonlinearTerms
from cython_core.linalg.dense_forms cimport Forms


@cython.final
cdef class Gram:
    # A symmetric matrix that is a sum of outer products of dense lines, gathered in panels for BLAS.
    # Only the lower triangle, by rows, is kept.
    cdef Scratch matrix_space, panel_space
    cdef index size
    cdef double* matrix
    cdef double* squares  # lines a, for a·aᵀ
    cdef double* pairs  # lines a and then b, for a·bᵀ + b·aᵀ
    cdef index n_squares, n_pairs

    cdef int begin(self, index size) except -1 nogil
    cdef double* next_square(self) noexcept nogil
    cdef void add_form_curvatures(self, NonlinearTerms terms, Forms forms, index n_variables) noexcept nogil
    cdef void flush(self) noexcept nogil
