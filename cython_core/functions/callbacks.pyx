"""Python callbacks behind the oracle interface."""

cimport cython

from .oracle cimport Oracle
from cython_core.support.memory cimport from_array, index, to_array

import numpy as np


@cython.final
cdef class Callbacks(Oracle):
    """Passes each call on to `source`, with arrays that `source` may keep. callbacks.pyi describes `source`."""

    cdef object source
    cdef index n_hessian_entries

    def __init__(self, source, index n_inputs, index n_outputs):
        self.source = source
        self.n_inputs, self.n_outputs = n_inputs, n_outputs
        outputs, inputs = source.jacobian_pattern()
        self.jacobian_outputs, self.jacobian_inputs = np.asarray(outputs, np.intp), np.asarray(inputs, np.intp)
        self.quadratic = np.zeros(n_outputs, dtype=bool)
        self.hessian_size = source.hessian_size()
        self.n_hessian_entries = -1

    def hessian_pattern(self):
        first, second = self.source.hessian_pattern()
        self.n_hessian_entries = len(first)
        return np.asarray(first, np.intp), np.asarray(second, np.intp)

    cdef int evaluate(self, const double* inputs, double* outputs) except -1 nogil:
        with gil:
            return write(self.source.evaluate(to_array(inputs, self.n_inputs)), outputs, self.n_outputs)

    cdef int jacobian(self, double* entries) except -1 nogil:
        with gil:
            return write(self.source.jacobian(), entries, len(self.jacobian_inputs))

    cdef int weigh(self, const double* weights) except -1 nogil:
        with gil:
            self.source.weigh(to_array(weights, self.n_outputs))
        return 0

    cdef int hessian(self, double* entries) except -1 nogil:
        with gil:
            return write(self.source.hessian(), entries, self.n_hessian_entries)

    cdef int hessian_product(self, const double* vector, double* out) except -1 nogil:
        with gil:
            return write(self.source.hessian_product(to_array(vector, self.n_inputs)), out, self.n_inputs)


cdef int write(values, double* target, index count) except -1:
    if np.shape(values) != (count,):
        raise ValueError(f"expected {count} numbers, not an array of shape {np.shape(values)}")
    from_array(values, target, count)
    return 0
