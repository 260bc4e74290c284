from .gram cimport Gram
from cython_core.support.memory cimport Scratch, flag, index
from .base cimport NewtonSystem
from cython_core.linalg.triplet_matrix cimport TripletMatrix


cdef class SparseSystem(NewtonSystem):
    # Short kink rows are multiplied out into H. Long ones would fill it, so they border it instead:
    #
    #     [ H + Σ ρ·a·aᵀ    Aᵀ  ]
    #     [ A             −1/ρ ]
    #
    # The Hessian is definite exactly when there is one negative pivot for each long row. Unknowns that are not in
    # use keep their place, with a diagonal of ±1. The first `order` entries of the table are the diagonal.
    cdef TripletMatrix table
    cdef Gram gram
    cdef Scratch value_space
    cdef object factorisation
    cdef index analysed  # the table's count when the factorisation was planned
    cdef bint fixed_pattern  # whether it is that of all rows and variables, and so is analysed only once
    cdef bint refines
    cdef double known_operations  # of the planned factorisation, or 0 until they are asked for

    cdef index order
    cdef index* unknown_of  # each row, or -1 if it is short
    cdef double* stiffness  # the ρ of each unknown past the variables: the coupled groups, then the long rows
    cdef flag* in_use
    cdef double* spread  # two vectors over the unknowns
    cdef double* sums
    cdef double* residual  # two vectors over the columns
    cdef double* correction

    cdef index n_dense  # the columns on which forms depend
    cdef index* dense_columns
    cdef double* line

    cdef index length_of(self, index row) noexcept nogil
    cdef int select_dense_columns(self) except -1 nogil
    cdef int add_entry(self, index i, index j, double value) except -1 nogil
    cdef int add_form_curvatures(self) except -1 nogil
    cdef bint is_factorised_sparsely(self, index variable) noexcept nogil
    cdef int solve_spread(self) except -1 nogil
    cdef void load_long_rows(self) noexcept nogil
    cdef void add_products(self) noexcept nogil
    cdef int reset(self) except -1
    cdef int add_row(self, index row, double rho, bint everywhere) except -1 nogil
    cdef int add_curvatures(self, bint everywhere) except -1 nogil
    cdef int add_group(self, index group) except -1 nogil
    cdef int add_line(self, index unknown) except -1 nogil
    cdef int solve_once(self, const double* right, double* out) except -1 nogil
    cdef double dense_width(self) noexcept nogil
    cdef int plan(self) except -1
    cdef double operations(self) except -1 nogil
    cdef index factorise(self, const double* values) except -2
