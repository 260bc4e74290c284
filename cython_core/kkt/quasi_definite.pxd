cimport cython

from cython_core.support.memory cimport Arena, Scratch, flag, index

from .gram cimport Gram
from .single_gram cimport SingleGram


cdef struct EntryList:
    index count
    const index* first
    const index* second
    const index* sources
    const double* factors
    double* values


@cython.final
cdef class QuasiDefiniteSystem:
    # A symmetric matrix [S B; Bᵀ C] over numbered nodes. S is sparse, and the border holds the columns of the tall
    # dense blocks, or else the rows of the wide ones. A node that is a form has no unknown: its entries stand for
    # those of the form's variables.
    cdef Arena arena
    cdef index order, n_sparse, n_border, n_forms, n_slots
    cdef readonly index factorisations
    cdef double* entries  # in the order in which their places were given
    cdef double* diagonal  # added to them
    cdef double* margins  # added as well for the factors alone, whose pivots they keep from vanishing
    cdef double* scales  # of the nodes' equations, for judging the error of a solve

    cdef const index* sparse_nodes
    cdef const index* border_nodes
    cdef const double* matrix  # the forms, by rows
    cdef EntryList sparse, mixed, dense
    cdef const index* mixed_start  # of each sparse unknown
    cdef flag* is_run  # whether its row of B is a long run of the border's unknowns
    cdef const index* slot_first  # the two nodes of each slot
    cdef const index* slot_second
    cdef double* slots  # the values of S
    cdef object factor, slot_array, right_array
    cdef Gram added, taken  # the Schur complement is their difference, and its factor overwrites the first
    cdef Scratch line_space

    # L by columns, and the order of elimination
    cdef const index* pivot_order
    cdef const index* column_start
    cdef const index* column_rows
    cdef index* line_of
    cdef index* spare_lines

    cdef double* right  # one number per sparse unknown
    cdef double* operands  # one number per dense operand
    cdef double* sums
    cdef double* residual  # one number per node
    cdef double* scaled
    cdef bint is_exact  # whether the last solve that was checked needed no refinement
    cdef double* history  # each correction of a solve, and what it does to the residual

    # With a border, solves keep the sparse unknowns in the order of elimination.
    cdef const index* pivot_nodes
    cdef const index* places  # of the sparse unknowns in that order
    cdef Arena factor_arena
    cdef const double* triangle
    cdef const double* pivots

    cdef SingleGram single  # None where it does not pay, and once it has proved too coarse
    cdef double rounding

    cdef int* swaps  # LAPACK's pivoting in a border of rows; NULL for one of columns, which must be definite

    cdef EntryList listed(self, entries) except *
    cdef int find_runs(self) except -1
    cdef double gather(self, index unknown) noexcept nogil
    cdef void scatter(self, index unknown, double weight, double* sums) noexcept nogil
    cdef double work(self) except -1
    cdef void load(self) noexcept nogil
    cdef int factorise(self, index negatives, double rounding) except -1 nogil
    cdef int borrow_factors(self) except -1
    cdef int substitute(self) except -1 nogil
    cdef bint add_short_line(self, index unknown, double weight) noexcept nogil
    cdef void add_own_entries(self, index unknown, double weight, double* line) noexcept nogil
    cdef void add_line(self, index operand, double weight, double* line) noexcept nogil
    cdef void add_dense_entries(self) noexcept nogil
    cdef void extend(self, const double* vector) noexcept nogil
    cdef void pull(self) noexcept nogil
    cdef void solve_sparse(self) noexcept nogil
    cdef int solve_once(self, const double* right, double* out) except -1 nogil
    cdef double solve(self, const double* right, double* out, double accuracy) except -1 nogil
    cdef void multiply(self, const double* vector, double* out) noexcept nogil
    cdef double size_of(self, const double* vector) noexcept nogil
    cdef int factorise_border(self) except -1 nogil
    cdef int leave_single_precision(self) except -1 nogil
    cdef double refine(self, const double* right, double* out, double accuracy, index rounds) except -1 nogil
    cdef index factorise_rows(self) except -2 nogil
    cdef int form_complement(self) except -1 nogil
    cdef void solve_border(self) noexcept nogil
