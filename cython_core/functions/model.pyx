"""The objective and the rows of a problem, behind one interface."""

cimport cython
from libc.math cimport fabs, isfinite

from cython_core.linalg.kernels cimport clear, nonzeros

import numpy as np


@cython.final
cdef class Model:
    def __init__(self, index n_variables, cost, double constant, rows, dense, nonlinear=None, index threads=1):
        """`rows` is a CSR matrix over the operands, `dense` holds (matrix, variables, row sizes, column sizes) for each
        dense block, and `nonlinear` is (oracle, the operand of each input, the row of each output or -1).
        """
        self.arena = arena = Arena()
        self.n, self.m, self.n_operands = n_variables, rows.shape[0], len(cost)
        self.constant = constant
        first = self.n_operands
        for matrix, variables, row_size, column_size in reversed(dense):
            first -= len(matrix)
            self.forms = Forms(matrix, variables, row_size, column_size, n_variables, first, self.forms, threads)
        self.point = arena.doubles(self.n_operands)
        self.values = arena.doubles(self.m + 1)

        self.weighted = arena.indices(self.m + 1)

        costly = np.flatnonzero(cost)
        start = np.append(rows.indptr.astype(np.intp), rows.nnz + len(costly))
        operand, entry = np.concatenate([rows.indices, costly]), np.concatenate([rows.data, cost[costly]])
        self.runs = SparseProducts()
        self.runs.find(
            self.m + 1, arena.borrow_indices(start), arena.borrow_indices(operand), arena.borrow_doubles(entry)
        )
        self.linear_rows = self.quadratic_program = True
        if nonlinear is not None:
            oracle, inputs, outputs = nonlinear
            outputs = np.where(outputs < 0, self.m, outputs)
            self.terms = NonlinearTerms(oracle, inputs, outputs, n_variables)
            self.linear_rows = np.all(outputs == self.m)
            self.quadratic_program = self.linear_rows and np.all(oracle.quadratic)
            # Merge the terms' entries into the rows.
            row = np.concatenate([np.repeat(np.arange(self.m + 1), np.diff(start)), outputs[oracle.jacobian_outputs]])
            order = np.argsort(row, kind="stable")
            slots = np.empty_like(order)
            slots[order] = np.arange(len(order))
            self.slots = <index*> arena.borrow_indices(slots[len(operand):])
            start = np.append(0, np.cumsum(np.bincount(row, minlength=self.m + 1)))
            operand = np.concatenate([operand, inputs[oracle.jacobian_inputs]])[order]
            entry = np.concatenate([entry, np.zeros(self.terms.n_entries)])[order]
        self.start, self.operand = arena.borrow_indices(start), arena.borrow_indices(operand)
        self.entry = <double*> arena.borrow_doubles(entry)

    cdef int evaluate(self) except -1 nogil:
        """Compute the forms and the values from the variables in `point`."""
        if self.forms is not None:
            self.forms.extend(self.point)
        return self.update_terms()

    cdef int update_terms(self) except -1 nogil:
        """Compute the values from the operands in `point`."""
        self.runs.multiply(self.point, self.values)
        if self.terms is not None:
            self.terms.add_values(self.point, self.values)
        return 0

    cdef int differentiate(self) except -1 nogil:
        """Compute the Jacobian at the point last evaluated, and return whether it is finite."""
        cdef index k
        if self.terms is not None:
            self.terms.oracle.jacobian(self.terms.entries)
            for k in range(self.terms.n_entries):
                if not isfinite(self.terms.entries[k]):
                    return False
            for k in range(self.terms.n_entries):
                self.entry[self.slots[k]] = self.terms.entries[k]
        return True

    cdef bint has_form(self, index row) noexcept nogil:
        cdef index k
        if self.forms is not None:
            for k in range(self.start[row], self.start[row + 1]):
                if self.operand[k] >= self.n:
                    return True
        return False

    cdef void multiply(self, double* direction, double* change) noexcept nogil:
        """change = J @ direction, after filling in the direction's forms."""
        if self.forms is not None:
            self.forms.extend(direction)
        self.runs.multiply(direction, change)
        if self.terms is not None:
            self.terms.add_changes(direction, change)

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
        cdef double total
        for k in range(self.n):
            scratch[k] = fabs(self.point[k])
        if self.forms is not None:
            self.forms.extend_sizes(scratch)
        for i in range(self.m + 1):
            total = 0
            for k in range(self.start[i], self.start[i + 1]):
                total += fabs(self.entry[k]) * scratch[self.operand[k]]
            sizes[i] = total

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
