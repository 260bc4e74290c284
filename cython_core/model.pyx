"""The objective and the rows of a problem, behind one interface."""

cimport cython
from libc.math cimport fabs

from .kernels cimport clear, nonzeros

import numpy as np


@cython.final
cdef class Model:
    def __init__(self, index n_variables, cost, double constant, rows, dense):
        """`rows` is a CSR matrix over the operands; `dense` holds (matrix, variables, row sizes, column sizes)."""
        self.arena = arena = Arena()
        self.n, self.m, self.n_operands = n_variables, rows.shape[0], len(cost)
        self.constant = constant
        first = self.n_operands
        for matrix, variables, row_size, column_size in reversed(dense):
            first -= len(matrix)
            self.forms = Forms(matrix, variables, row_size, column_size, n_variables, first, self.forms)
        self.point = arena.doubles(self.n_operands)
        self.values = arena.doubles(self.m + 1)

        costly = np.flatnonzero(cost)
        self.start = arena.borrow_indices(np.append(rows.indptr.astype(np.intp), rows.nnz + len(costly)))
        self.operand = arena.borrow_indices(np.concatenate([rows.indices, costly]))
        self.entry = <double*> arena.borrow_doubles(np.concatenate([rows.data, cost[costly]]))
        self.runs = Runs()
        self.runs.find(self.m + 1, self.start, self.operand, self.entry)
        self.weighted = arena.indices(self.m + 1)

    cdef int evaluate(self) except -1 nogil:
        """Compute the forms and the values from the variables in `point`."""
        self.multiply(self.point, self.values)
        self.values[self.m] += self.constant
        return 0

    cdef void multiply(self, double* direction, double* change) noexcept nogil:
        """change = J @ direction, after filling in the direction's forms."""
        if self.forms is not None:
            self.forms.extend(direction)
        self.runs.multiply(direction, change)

    cdef void combine(self, const double* weights, double* gradient) noexcept nogil:
        """gradient = weights @ J, in the operands."""
        cdef const index* operand = self.operand
        cdef const double* entry = self.entry
        cdef index i, k, place
        cdef double weight
        clear(self.n_operands, gradient)
        for place in range(nonzeros(self.m + 1, weights, self.weighted)):
            i = self.weighted[place]
            weight = weights[i]
            for k in range(self.start[i], self.start[i + 1]):
                gradient[operand[k]] += weight * entry[k]

    cdef void row_sizes(self, double* scratch, double* sizes) noexcept nogil:
        """sizes = |J| @ |point|, to which the rounding error of each row is in proportion."""
        cdef index i, k
        for k in range(self.n):
            scratch[k] = fabs(self.point[k])
        if self.forms is not None:
            self.forms.extend_sizes(scratch)
        for i in range(self.m + 1):
            sizes[i] = 0
            for k in range(self.start[i], self.start[i + 1]):
                sizes[i] += fabs(self.entry[k]) * scratch[self.operand[k]]

    cdef void gradient_sizes(self, const double* weights, double* sizes) noexcept nogil:
        """sizes = |weights| @ |J|, to which the rounding error of each partial derivative is in proportion."""
        cdef index i, k, place
        clear(self.n_operands, sizes)
        for place in range(nonzeros(self.m + 1, weights, self.weighted)):
            i = self.weighted[place]
            for k in range(self.start[i], self.start[i + 1]):
                sizes[self.operand[k]] += fabs(weights[i] * self.entry[k])
        if self.forms is not None:
            self.forms.pull_sizes(sizes)
