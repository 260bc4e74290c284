"""The light part of a sum of outer products in single precision, which BLAS does in half the time."""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport ssyrk

import numpy as np

cdef index PANEL = 384
# The rounding of a row with more than this many times the typical square would hide the other rows.
cdef double HEAVY = 100


@cython.final
cdef class SingleGram:
    def __init__(self, matrix):
        self.arena = arena = Arena()
        self.height, self.width = matrix.shape
        self.matrix = arena.borrow_doubles(matrix.reshape(-1))
        self.squared_norms = arena.borrow_doubles(np.einsum("ij,ij->i", matrix, matrix))
        self.panel = <float*> arena.doubles((PANEL * self.width + 1) // 2)
        self.total = <float*> arena.doubles((self.width * self.width + 1) // 2)

    cdef void add_light_rows(self, double* weights, double* out) noexcept nogil:
        """out += the light rows' squares at their positive weights, which are then set to zero."""
        cdef index i, j
        cdef int n = self.width, count = 0
        cdef float one = 1
        cdef float* line
        cdef const double* row
        cdef double root, typical = self.typical_size(weights)
        memset(self.total, 0, self.width * self.width * sizeof(float))
        for i in range(self.height):
            if 0 < weights[i] * self.squared_norms[i] < HEAVY * typical:
                root, line, row = sqrt(weights[i] / typical), self.panel + count * self.width, self.matrix + i * n
                for j in range(n):
                    line[j] = <float> (root * row[j])
                weights[i], count = 0, count + 1
            if count == PANEL or (count and i == self.height - 1):
                ssyrk("U", "N", &n, &count, &one, self.panel, &n, &one, self.total, &n)
                count = 0
        for i in range(n):
            for j in range(i * n, i * n + i + 1):
                out[j] += typical * self.total[j]

    cdef double typical_size(self, const double* weights) noexcept nogil:
        """The geometric mean of the weighted squares that are positive."""
        cdef index i, count = 0
        cdef double logarithms = 0
        for i in range(self.height):
            if weights[i] * self.squared_norms[i] > 0:
                logarithms, count = logarithms + log(weights[i] * self.squared_norms[i]), count + 1
        return exp(logarithms / max(count, 1))
