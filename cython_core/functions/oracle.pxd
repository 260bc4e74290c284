from cython_core.support.memory cimport index


cdef class Oracle:
    # Smooth functions from inputs to outputs, each numbered from zero: a tape, or Python callbacks.
    # Derivatives are those at the point of the last `evaluate`. An undefined value is NaN or infinite, not an error.
    cdef readonly index n_inputs, n_outputs
    cdef readonly object jacobian_outputs, jacobian_inputs  # the place of each entry that `jacobian` writes, once each
    cdef readonly object quadratic  # for each output, whether it is known to be a polynomial of degree 2 or less
    cdef readonly index hessian_size  # about how many entries `hessian` writes, or -1 if there are only products

    cdef int evaluate(self, const double* inputs, double* outputs) except -1 nogil
    cdef int jacobian(self, double* entries) except -1 nogil

    # Second derivatives are those of weights @ outputs, for the weights of the last `weigh`, which follows `jacobian`.
    # An output whose weight is zero adds nothing, even where its second derivatives are not finite.
    cdef int weigh(self, const double* weights) except -1 nogil
    cdef int hessian(self, double* entries) except -1 nogil
    cdef int hessian_product(self, const double* vector, double* out) except -1 nogil
