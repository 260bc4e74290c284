"""Sums of outer products, by BLAS."""

cimport cython
from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dsyr2k, dsyrk

from cython_core.linalg.kernels cimport clear

# Lines are gathered this many at a time, so that memory does not grow with their number.
cdef index PANEL = 256


@cython.final
cdef class Gram:
    def __init__(self):
        self.matrix_space, self.panel_space = Scratch(), Scratch()

    cdef int begin(self, index size) except -1 nogil:
        self.size, self.n_squares, self.n_pairs = size, 0, 0
        self.matrix = self.matrix_space.reserve(size * size)
        self.squares = self.panel_space.reserve(3 * PANEL * size)
        self.pairs = self.squares + PANEL * size
        clear(size * size, self.matrix)
        return 0

    cdef double* next_square(self) noexcept nogil:
        """Return a line of zeros for the caller to fill in."""
        if self.n_squares == PANEL:
            self.flush()
        cdef double* line = self.squares + self.n_squares * self.size
        self.n_squares += 1
        clear(self.size, line)
        return line

    cdef void add_form_curvatures(self, NonlinearTerms terms, Forms forms, index n_variables) noexcept nogil:
        """Add the Hessian's entries between two forms, on the variables that `forms` has selected."""
        cdef index k
        cdef double value
        cdef double* pair
        for k in range(terms.n_pairs):
            value = terms.curvatures[k]
            if terms.first[k] < n_variables or value == 0:
                continue
            if terms.first[k] == terms.second[k] and value > 0:
                forms.add_row(terms.first[k], sqrt(value), self.next_square())
                continue
            if self.n_pairs == PANEL:
                self.flush()
            pair = self.pairs + 2 * self.n_pairs * self.size
            self.n_pairs += 1
            clear(2 * self.size, pair)
            forms.add_row(terms.first[k], value / 2 if terms.first[k] == terms.second[k] else value, pair)
            forms.add_row(terms.second[k], 1, pair + self.size)

    cdef void flush(self) noexcept nogil:
        cdef int n = self.size, twice = 2 * self.size, squares = self.n_squares, pairs = self.n_pairs
        cdef double one = 1
        # LAPACK's upper triangle by columns is our lower one by rows.
        if n and squares:  # matrix += a.T @ a
            dsyrk("U", "N", &n, &squares, &one, self.squares, &n, &one, self.matrix, &n)
        if n and pairs:  # matrix += a.T @ b + b.T @ a
            dsyr2k("U", "N", &n, &pairs, &one, self.pairs, &twice, self.pairs + n, &twice, &one, self.matrix, &n)
        self.n_squares = self.n_pairs = 0
