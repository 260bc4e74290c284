cimport cython

from .dense_system cimport DenseSystem
from .lagrangian cimport Lagrangian
from .memory cimport index
from .schur_system cimport SchurSystem
from .sparse_system cimport SparseSystem
from .system cimport Face, NewtonSystem
from .truncated_system cimport TruncatedSystem
from .watch cimport Watch


@cython.final
cdef class Systems:
    # The ways to solve a Newton system. All but the dense one are set up when first chosen.
    cdef Lagrangian lagrangian
    cdef Face face
    cdef Watch watch
    cdef bint may_factorise, may_truncate
    cdef DenseSystem dense
    cdef SparseSystem sparse
    cdef SchurSystem schur
    cdef TruncatedSystem truncated
    cdef NewtonSystem chosen

    cdef int assemble(self) except -1 nogil
    cdef int choose(self, int kind) except -1 nogil
    cdef int cheapest(self) except -1 nogil
    cdef double sparse_operations(self) except -1 nogil
    cdef bint many_dense_rows(self) noexcept nogil
    cdef bint few_dense_rows(self, double width) noexcept nogil
    cdef index factorisations(self) noexcept nogil
