cimport cython

from .row_cache cimport RowCache
from cython_core.support.memory cimport Arena, index


@cython.final
cdef class Forms:
    # The linear forms u = matrix @ x[variables] of one dense block, and through `next` those of the later blocks.
    # Every method acts on the whole chain, and takes vectors over all operands.
    cdef Arena arena
    cdef Forms next
    cdef RowCache rows, columns
    cdef index first, count, width  # the forms are operands first .. first + count - 1
    cdef const index* variables
    cdef index* column_of  # of each variable, or -1
    cdef const double* row_size  # |matrix[i, j]| is about row_size[i] * column_size[j]
    cdef const double* column_size

    # pulled = applied @ matrix, kept up to date from the weights that change
    cdef double* applied
    cdef double* pulled
    cdef double traffic  # the sizes of all updates since `pulled` was last computed afresh
    cdef double* fresh

    # The columns given to `select`: where they lie in memory, and their places in the selection
    cdef index n_selected
    cdef index* selected
    cdef index* places
    cdef index* strides
    cdef const double** pointers

    cdef index n_changed
    cdef index* chosen
    cdef double* weights

    cdef void extend(self, double* operands) noexcept nogil
    cdef void pull(self, double* gradient) noexcept nogil
    cdef double find_changes(self, const double* gradient) noexcept nogil
    cdef void pull_changes(self, double* gradient) noexcept nogil
    cdef void pull_selected(self, const double* gradient, double* out) noexcept nogil
    cdef void forget_rounding(self) noexcept nogil
    cdef void extend_sizes(self, double* sizes) noexcept nogil
    cdef void pull_sizes(self, double* sizes) noexcept nogil
    cdef bint depends_on(self, index variable) noexcept nogil
    cdef void select(self, const index* variables, index count) noexcept nogil
    cdef void add_row(self, index operand, double weight, double* out) noexcept nogil
