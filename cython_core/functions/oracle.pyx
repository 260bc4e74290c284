"""The interface behind which the engine sees nonlinear functions."""

from cython_core.support.memory cimport Arena, to_array

import numpy as np
from scipy.sparse import csr_array


cdef class Oracle:
    """A subclass fills in the fields and the compiled methods, each of which overwrites its result."""

    def values_at(self, inputs):
        cdef Arena arena = Arena()
        cdef double* outputs = arena.doubles(self.n_outputs)
        self.evaluate(arena.borrow_doubles(np.reshape(inputs, self.n_inputs)), outputs)
        return to_array(outputs, self.n_outputs)

    def slopes_at(self, inputs):
        """Return the entries of the Jacobian, whose places are `jacobian_outputs` and `jacobian_inputs`."""
        cdef Arena arena = Arena()
        cdef index count = len(self.jacobian_inputs)
        cdef double* entries = arena.doubles(count)
        self.values_at(inputs)
        self.jacobian(entries)
        return to_array(entries, count)

    def jacobian_at(self, inputs):
        places = self.jacobian_outputs, self.jacobian_inputs
        return csr_array((self.slopes_at(inputs), places), shape=(self.n_outputs, self.n_inputs))

    def hessian_at(self, inputs, weights):
        """Return the whole symmetric Hessian of weights @ outputs."""
        cdef Arena arena = Arena()
        first, second = self.hessian_pattern()
        cdef double* entries = arena.doubles(len(first))
        self.slopes_at(inputs)
        self.weigh(arena.borrow_doubles(np.reshape(weights, self.n_outputs)))
        self.hessian(entries)
        halved = np.where(first == second, 0.5, 1) * to_array(entries, len(first))
        half = csr_array((halved, (first, second)), shape=(self.n_inputs, self.n_inputs))
        return half + half.T

    def hessian_product_at(self, inputs, weights, vectors):
        """`vectors` is one vector, or a matrix with one in each row."""
        cdef Arena arena = Arena()
        cdef double* out = arena.doubles(self.n_inputs)
        self.slopes_at(inputs)
        self.weigh(arena.borrow_doubles(np.reshape(weights, self.n_outputs)))
        products = np.empty(np.shape(vectors))
        for vector, product in zip(np.atleast_2d(vectors), np.atleast_2d(products)):
            self.hessian_product(arena.borrow_doubles(np.reshape(vector, self.n_inputs)), out)
            product[:] = to_array(out, self.n_inputs)
        return products

    def sizes_at(self, inputs, weights):
        """Return the summed sizes of the terms of each output, and of each partial derivative of weights @ outputs."""
        return np.abs(self.values_at(inputs)), np.abs(weights) @ abs(self.jacobian_at(inputs))

    def hessian_pattern(self):
        """Return the two inputs of each entry that `hessian` writes.

        A pair of different inputs stands for both triangles, and repeated pairs add up.
        A matrix-free solve never asks, so the pattern is best built on first use and kept.
        """
        raise NotImplementedError

    cdef int evaluate(self, const double* operands, double* outputs) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int jacobian(self, double* entries) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int weigh(self, const double* weights) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int hessian(self, double* entries) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int hessian_product(self, const double* vector, double* out) except -1 nogil:
        with gil:
            raise NotImplementedError
