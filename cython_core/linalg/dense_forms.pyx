"""Dense linear forms of the variables, over a borrowed matrix of which little is read."""

cimport cython
from libc.math cimport fabs

from .kernels cimport clear, copy, differences, dot, nonzeros

import numpy as np

# A running sum is computed afresh once its updates outweigh it this many times, having lost two digits.
cdef double STALE_TRAFFIC = 100


@cython.final
cdef class Forms:
    def __init__(
        self, matrix, variables, row_size, column_size, index n_variables, index first, Forms next, index threads
    ):
        self.arena = arena = Arena()
        self.next = next
        self.rows, self.columns = RowCache(matrix, threads), RowCache(matrix.T, threads)
        self.first = first
        self.count, self.width = matrix.shape
        self.variables = arena.borrow_indices(variables)
        column_of = np.full(n_variables, -1, dtype=np.intp)
        column_of[variables] = np.arange(self.width)
        self.column_of = <index*> arena.keep(column_of)
        self.row_size = arena.borrow_doubles(row_size)
        self.column_size = arena.borrow_doubles(column_size)
        self.applied = arena.doubles(self.count)
        self.pulled = arena.doubles(self.width)
        self.fresh = arena.doubles(self.width)
        self.selected = arena.indices(self.width)
        self.places = arena.indices(self.width)
        self.strides = arena.indices(self.width)
        self.pointers = <const double**> arena.indices(self.width)
        self.chosen = arena.indices(max(self.count, self.width))
        self.weights = arena.doubles(max(self.count, self.width))

    cdef void extend(self, double* operands) noexcept nogil:
        """Compute the forms from the variables, reading only the columns of those that are not zero."""
        cdef index j, count = 0
        for j in range(self.width):
            if operands[self.variables[j]] != 0:
                self.chosen[count] = j
                self.weights[count] = operands[self.variables[j]]
                count += 1
        clear(self.count, operands + self.first)
        self.columns.combine(self.chosen, self.weights, count, operands + self.first)
        if self.next is not None:
            self.next.extend(operands)

    cdef void pull(self, double* gradient) noexcept nogil:
        """The chain rule: add the forms' share of a gradient to that of the selected variables, and maybe others."""
        cdef const double* share = gradient + self.first
        cdef index j, k, stride
        cdef index count = nonzeros(self.count, share, self.chosen)
        cdef bint by_columns = <double> self.n_selected * self.count < self.rows.cost(self.chosen, count)
        if by_columns and self.columns.load(self.selected, self.n_selected):
            for k in range(self.n_selected):
                j = self.selected[k]
                gradient[self.variables[j]] += dot(self.count, share, self.columns.locate(j, &stride))
        else:
            for k in range(count):
                self.weights[k] = share[self.chosen[k]]
            clear(self.width, self.fresh)
            self.rows.combine(self.chosen, self.weights, count, self.fresh)
            for j in range(self.width):
                gradient[self.variables[j]] += self.fresh[j]
        if self.next is not None:
            self.next.pull(gradient)

    cdef double find_changes(self, const double* gradient) noexcept nogil:
        """List the rows whose weight differs from that of the last `pull_changes`, and return the cost of the next."""
        cdef const double* share = gradient + self.first
        cdef index k
        self.n_changed = differences(self.count, share, self.applied, self.chosen)
        for k in range(self.n_changed):
            self.weights[k] = share[self.chosen[k]] - self.applied[self.chosen[k]]
        cdef double cost = self.rows.cost(self.chosen, self.n_changed)
        return cost if self.next is None else cost + self.next.find_changes(gradient)

    cdef void pull_changes(self, double* gradient) noexcept nogil:
        """Like `pull` for all variables, but read only the rows that `find_changes` has just listed."""
        cdef const double* share = gradient + self.first
        cdef index i, j, k
        if self.n_changed == self.count:
            copy(self.count, share, self.weights)
            clear(self.width, self.pulled)
            self.traffic = 0
        for k in range(self.n_changed):
            i = self.chosen[k]
            self.applied[i] = share[i]
            self.traffic += fabs(self.weights[k]) * self.row_size[i]
        self.rows.combine(self.chosen, self.weights, self.n_changed, self.pulled)
        for j in range(self.width):
            gradient[self.variables[j]] += self.pulled[j]
        if self.next is not None:
            self.next.pull_changes(gradient)

    cdef void pull_selected(self, const double* gradient, double* out) noexcept nogil:
        """Like `pull_changes`, for the selected variables alone; `out` follows the selection."""
        cdef const double* share = gradient + self.first
        cdef const double* column
        cdef index j, k, stride, count = self.n_changed
        cdef double total
        for j in range(self.n_selected):
            column, stride = self.pointers[j], self.strides[j]
            if stride == 1 and 4 * count > self.count:
                total = dot(self.count, share, column)
            else:
                total = 0
                for k in range(count):
                    total += self.weights[k] * column[self.chosen[k] * stride]
                total += self.pulled[self.selected[j]]
            out[self.places[j]] += total
        if self.next is not None:
            self.next.pull_selected(gradient, out)

    cdef void forget_rounding(self) noexcept nogil:
        """Make the next `pull_changes` start afresh if the running sum may have drifted."""
        cdef index i
        cdef double size = 0
        for i in range(self.count):
            size += fabs(self.applied[i]) * self.row_size[i]
        if not self.traffic <= STALE_TRAFFIC * size:
            clear(self.count, self.applied)
            clear(self.width, self.pulled)
            self.traffic = 0
        if self.next is not None:
            self.next.forget_rounding()

    cdef void extend_sizes(self, double* sizes) noexcept nogil:
        """Estimate `extend` for the matrix of absolute values."""
        cdef index i, j
        cdef double total = 0
        for j in range(self.width):
            total += self.column_size[j] * sizes[self.variables[j]]
        for i in range(self.count):
            sizes[self.first + i] = self.row_size[i] * total
        if self.next is not None:
            self.next.extend_sizes(sizes)

    cdef void pull_sizes(self, double* sizes) noexcept nogil:
        """Estimate `pull` for the matrix of absolute values."""
        cdef index j
        cdef double total = dot(self.count, self.row_size, sizes + self.first)
        for j in range(self.width):
            sizes[self.variables[j]] += self.column_size[j] * total
        if self.next is not None:
            self.next.pull_sizes(sizes)

    cdef bint depends_on(self, index variable) noexcept nogil:
        return self.column_of[variable] >= 0 or (self.next is not None and self.next.depends_on(variable))

    cdef void select(self, const index* variables, index count) noexcept nogil:
        """Choose the variables of `pull`, and until the next product, of `add_row` and `pull_selected`."""
        cdef index k
        self.n_selected = 0
        for k in range(count):
            if self.column_of[variables[k]] >= 0:
                self.selected[self.n_selected] = self.column_of[variables[k]]
                self.places[self.n_selected] = k
                self.n_selected += 1
        for k in range(self.n_selected):
            self.pointers[k] = self.columns.locate(self.selected[k], &self.strides[k])
        if self.next is not None:
            self.next.select(variables, count)

    cdef void add_row(self, index operand, double weight, double* out) noexcept nogil:
        """out += weight * the gradient of a form in the selected variables"""
        cdef index k, i = operand - self.first
        if i >= self.count:
            self.next.add_row(operand, weight, out)
            return
        for k in range(self.n_selected):
            out[self.places[k]] += weight * self.pointers[k][i * self.strides[k]]
