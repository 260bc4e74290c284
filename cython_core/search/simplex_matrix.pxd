cimport cython

from cython_core.support.memory cimport Arena, flag, index


cdef struct Compressed:
    const index* starts
    const index* places
    const double* values


@cython.final
cdef class Matrix:
    # The rows from `n_short` on are long. Their entries in the first `n_dense` columns make up the dense part, whose
    # lines and columns are written out when they are first needed. All other entries are sparse.
    cdef Arena arena
    cdef index n, m, n_short, n_dense
    cdef Compressed by_row, by_column
    cdef double** lines  # for each row; NULL if it is short or not yet written
    cdef double** columns

    # The dense part is `mixture` times its own variables followed by the forms.
    cdef Compressed mixture
    cdef const double** forms  # the first entry of each
    cdef const index* form_blocks
    cdef const index* offsets  # for each block and dense variable, from a form's first entry; or -1
    cdef const double* units

    # The values of the short rows and of the watched ones are kept up to date.
    cdef index n_watched
    cdef index* watched
    cdef flag* is_watched
    cdef double** excerpts  # each column's entries in the watched rows
    cdef index* excerpt_lengths

    cdef const double** chosen
    cdef double* weights
    cdef double* sums
    cdef index* listed

    cdef const double* line(self, index row) except NULL nogil
    cdef const double* column(self, index j) except NULL nogil
    cdef const double* excerpt(self, index j) except NULL nogil
    cdef int watch(self, index row) except -1 nogil
    cdef void keep_watching(self, const flag* wanted) noexcept nogil
    # out += weights @ A[rows], where `out` is padded
    cdef int combine(self, index count, const index* rows, const double* weights, double* out) except -1 nogil
    # out += abs(weights) @ abs(A[rows])
    cdef int combine_sizes(self, index count, const index* rows, const double* weights, double* out) except -1 nogil
    # values += A[:, variables] @ changes, which is right only for the short and the watched rows
    cdef int apply(self, index count, const index* variables, const double* changes, double* values) except -1 nogil
    # values = A[:, variables] @ x, for those rows or for all
    cdef int evaluate(
        self, index count, const index* variables, const double* x, double* values, bint everywhere
    ) except -1 nogil
