cimport cython

from .gram cimport Gram
from cython_core.support.memory cimport Scratch, flag, index
from .sparse cimport SparseSystem


@cython.final
cdef class SchurSystem(SparseSystem):
    # The columns on which forms depend are few and dense, and the other unknowns are many and sparse:
    #
    #     [ S   B ]
    #     [ Bᵀ  D ]
    #
    # The table holds S alone, whose pattern never changes. `gram` holds D. D − Bᵀ·S⁻¹·B is factorised by LAPACK.
    cdef index* dense_place  # of each unknown among the dense columns, or -1
    cdef Scratch border_space, solved_space, factor_space
    cdef double* border  # B, by rows
    cdef flag* bordered  # of each unknown: whether its row of B has been written
    cdef flag* reached  # the same for L⁻¹·B, in the order of elimination
    cdef Gram taken  # the part of Bᵀ·S⁻¹·B from positive pivots
    cdef index n_kept  # the dense columns that are free
    cdef index* kept
    cdef double* packed

    cdef double* border_row(self, index unknown) noexcept nogil
    cdef bint is_sparse(self, index operand) noexcept nogil
    cdef int eliminate(self, double* complement) except -1
    cdef int substitute(
        self, const index* order, const index* start, const index* row, const double* entry, const double* pivots,
        double* complement,
    ) except -1 nogil
