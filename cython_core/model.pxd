cimport cython

from .forms cimport Forms
from .memory cimport Arena, index
from .runs cimport Runs


@cython.final
cdef class Model:
    # The functions of a problem, and their derivatives at one point.
    # The *operands* are the n variables followed by the dense forms. The objective is row m, after the m rows.
    cdef Arena arena
    cdef readonly index n, m, n_operands
    cdef Forms forms  # None if there is no dense block
    cdef double constant

    cdef double* point  # the operands
    cdef double* values  # of the rows and the objective

    # The Jacobian in the operands, by rows
    cdef const index* start
    cdef const index* operand
    cdef double* entry
    cdef Runs runs
    cdef index* weighted

    cdef int evaluate(self) except -1 nogil
    cdef void multiply(self, double* direction, double* change) noexcept nogil
    cdef void combine(self, const double* weights, double* gradient) noexcept nogil
    cdef void row_sizes(self, double* scratch, double* sizes) noexcept nogil
    cdef void gradient_sizes(self, const double* weights, double* sizes) noexcept nogil
