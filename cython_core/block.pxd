from .memory cimport index


cdef class Block:
    # Smooth functions of the operands, each added to one row or to the objective: a tape, or Python callbacks.
    # Derivatives are those at the point of the last `evaluate`. An undefined value is NaN or infinite, not an error.
    cdef readonly object rows  # the row that each output is added to, or -1 for the objective
    cdef readonly object jacobian_outputs, jacobian_operands  # the place of each entry that `jacobian` writes
    cdef readonly bint quadratic  # whether all second derivatives are constant
    cdef readonly index hessian_size  # about how many entries `hessian` writes, or -1 if it offers only products

    cdef int evaluate(self, const double* operands, double* outputs) except -1 nogil
    cdef int jacobian(self, double* entries) except -1 nogil

    # Second derivatives are those of weights @ outputs, for the weights of the last `weigh` since `jacobian`.
    cdef int weigh(self, const double* weights) except -1 nogil
    cdef int hessian(self, double* entries) except -1 nogil
    cdef int add_hessian_product(self, const double* vector, double* out) except -1 nogil
