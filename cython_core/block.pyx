"""The interface behind which the engine sees nonlinear functions."""


cdef class Block:
    def hessian_pattern(self):
        """Return the two operands of each entry that `hessian` writes.

        A pair of different operands stands for both triangles, and repeated pairs add up.
        It is asked for at most once per model, and never by a matrix-free solve.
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

    cdef int add_hessian_product(self, const double* vector, double* out) except -1 nogil:
        with gil:
            raise NotImplementedError
