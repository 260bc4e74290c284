"""The nonlinear terms of a model."""

cimport cython
from libc.math cimport fabs, isfinite

import numpy as np

# A Hessian is formed unless it is both large and dense.
cdef index MOST_ENTRIES = 5_000_000
cdef index ENTRIES_PER_INPUT = 1000
# An entry between two forms costs as much as a kink row, so with more than this many per input, products are cheaper.
cdef index FORM_ENTRIES_PER_INPUT = 16


def has_explicit_hessian(oracle, inputs, n_variables):
    """Whether the Hessian's entries are few enough to form."""
    n_forms = np.count_nonzero(inputs >= n_variables)
    if n_forms:
        most = FORM_ENTRIES_PER_INPUT * oracle.n_inputs + min((oracle.n_inputs - n_forms) ** 2, MOST_ENTRIES)
    else:
        most = max(MOST_ENTRIES, ENTRIES_PER_INPUT * oracle.n_inputs)
    return bool(0 <= oracle.hessian_size <= most)


@cython.final
cdef class NonlinearTerms:
    def __init__(self, Oracle oracle, inputs, rows, index n_variables):
        self.arena = arena = Arena()
        self.oracle, self.input_array = oracle, inputs
        self.operand_of, self.row_of = arena.borrow_indices(inputs), arena.borrow_indices(rows)
        self.inputs, self.product = arena.doubles(oracle.n_inputs), arena.doubles(oracle.n_inputs)
        self.outputs = arena.doubles(oracle.n_outputs)
        self.n_entries = len(oracle.jacobian_inputs)
        self.entry_row = arena.borrow_indices(rows[oracle.jacobian_outputs])
        self.entry_operand = arena.borrow_indices(inputs[oracle.jacobian_inputs])
        self.entries = arena.doubles(self.n_entries)
        self.has_forms = np.any(inputs >= n_variables)
        self.explicit = has_explicit_hessian(oracle, inputs, n_variables)

    cdef int add_values(self, const double* point, double* values) except -1 nogil:
        cdef index k
        for k in range(self.oracle.n_inputs):
            self.inputs[k] = point[self.operand_of[k]]
        self.oracle.evaluate(self.inputs, self.outputs)
        for k in range(self.oracle.n_outputs):
            values[self.row_of[k]] += self.outputs[k]
        return 0

    cdef void add_changes(self, const double* direction, double* change) noexcept nogil:
        cdef index k
        for k in range(self.n_entries):
            change[self.entry_row[k]] += self.entries[k] * direction[self.entry_operand[k]]

    cdef int weigh(self, const double* weights) except -1 nogil:
        cdef index k
        for k in range(self.oracle.n_outputs):
            self.outputs[k] = weights[self.row_of[k]]
        return self.oracle.weigh(self.outputs)

    cdef int add_product(self, const double* direction, double* out) except -1 nogil:
        """out += the weighted Hessian @ direction, both over the operands"""
        cdef index k
        for k in range(self.oracle.n_inputs):
            self.inputs[k] = direction[self.operand_of[k]]
        self.oracle.hessian_product(self.inputs, self.product)
        for k in range(self.oracle.n_inputs):
            if isfinite(self.product[k]):
                out[self.operand_of[k]] += self.product[k]
        return 0

    cdef int prepare_hessian(self) except -1 nogil:
        """Compute `curvatures`. One that is infinite, as that of x^1.5 at zero, is left to the line search."""
        cdef index k
        if self.curvatures == NULL:
            with gil:
                self.read_pattern()
        self.oracle.hessian(self.curvatures)
        for k in range(self.n_pairs):
            if not isfinite(self.curvatures[k]):
                self.curvatures[k] = 0
        return 0

    cdef bint is_dominant(self) except -1:
        """Whether the diagonal of `curvatures` outweighs the rest of each row, which makes them semidefinite."""
        cdef index k
        cdef double[::1] spare = np.zeros(self.input_array.max(initial=0) + 1)
        for k in range(self.n_pairs):
            if self.first[k] == self.second[k]:
                spare[self.first[k]] += self.curvatures[k]
            else:
                spare[self.first[k]] -= fabs(self.curvatures[k])
                spare[self.second[k]] -= fabs(self.curvatures[k])
        return np.min(spare) >= 0

    cdef int read_pattern(self) except -1:
        pairs = [self.input_array[side] for side in self.oracle.hessian_pattern()]
        self.first = self.arena.borrow_indices(np.minimum(*pairs))
        self.second = self.arena.borrow_indices(np.maximum(*pairs))
        self.n_pairs = len(pairs[0])
        self.curvatures = self.arena.doubles(self.n_pairs)
        return 0
