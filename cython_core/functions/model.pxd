cimport cython

from cython_core.linalg.dense_forms cimport Forms
from cython_core.support.memory cimport Arena, index
from cython_core.linalg.sparse_products cimport SparseProducts
from .nonlinear_terms cimport NonlinearTerms


@cython.final
cdef class Model:
    # The functions of a problem, and their derivatives at one point.
    # The *operands* are the n variables followed by the dense forms. The objective is row m, after the m rows.
    cdef Arena arena
    cdef readonly index n, m, n_operands
    cdef Forms forms  # None if there is no dense block
    cdef NonlinearTerms terms  # None if all functions are linear
    cdef readonly bint linear_rows, quadratic_program
    cdef double constant  # of the objective. It is left out of `values`, where it would only cost digits.

    cdef double* point  # the operands
    cdef double* values  # of the rows and the objective

    # The Jacobian in the operands, by rows. An operand may have two entries in a row: a linear one, and a term's.
    cdef const index* start
    cdef const index* operand
    cdef double* entry
    cdef index* slots  # where the terms' entries go
    cdef SparseProducts runs  # the linear entries
    cdef index* weighted

    cdef int evaluate(self) except -1 nogil
    cdef int update_terms(self) except -1 nogil
    cdef int differentiate(self) except -1 nogil
    cdef bint has_form(self, index row) noexcept nogil
    cdef void multiply(self, double* direction, double* change) noexcept nogil
    cdef void combine(self, const double* weights, double* gradient) noexcept nogil
    cdef void row_sizes(self, double* scratch, double* sizes) noexcept nogil
    cdef void gradient_sizes(self, const double* weights, double* sizes) noexcept nogil
