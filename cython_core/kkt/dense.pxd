cimport cython

from .gram cimport Gram
from cython_core.support.memory cimport Scratch, index
from .base cimport NewtonSystem


@cython.final
cdef class DenseSystem(NewtonSystem):
    cdef Gram gram
    cdef Scratch factor_space, operand_space
    cdef index order  # of the factor
    cdef index* kept
    cdef double* packed

    cdef void add_kink(self, index row) noexcept nogil
    cdef void add_group(self, index group) noexcept nogil
    cdef bint add_sparse_kink(self, index row) noexcept nogil
    cdef int add_curvatures(self) except -1 nogil
    cdef int add_curvatures_by_products(self) except -1 nogil
