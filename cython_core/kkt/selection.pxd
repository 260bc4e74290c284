cimport cython

from .dense cimport DenseSystem
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport index
from .schur cimport SchurSystem
from .sparse cimport SparseSystem
from .base cimport Face, NewtonSystem
from .conjugate_gradient cimport ConjugateGradientSystem
from cython_core.support.deadline cimport Deadline


@cython.final
cdef class SystemSelection:
    # The ways to solve a Newton system. All but the dense one are set up when first chosen.
    cdef Lagrangian lagrangian
    cdef Face face
    cdef Deadline deadline
    cdef bint may_factorise, may_truncate
    cdef DenseSystem dense
    cdef SparseSystem sparse
    cdef SchurSystem schur
    cdef ConjugateGradientSystem truncated
    cdef NewtonSystem chosen

    cdef int assemble(self) except -1 nogil
    cdef int choose(self, int kind) except -1 nogil
    cdef int cheapest(self) except -1 nogil
    cdef double sparse_operations(self) except -1 nogil
    cdef bint many_dense_rows(self) noexcept nogil
    cdef bint few_dense_rows(self, double width) noexcept nogil
    cdef index factorisations(self) noexcept nogil
