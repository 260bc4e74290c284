"""The interface of the ways to solve a Newton system."""


cdef class NewtonSystem:
    cdef int assemble(self) except -1 nogil:
        """Form H for the current `columns`, `place` and `kinks`."""
        with gil:
            raise NotImplementedError

    cdef int solve(self, const flag* free, const double* right, double* out) except -1 nogil:
        """Solve H[free, free] @ out[free] = right[free], made definite where need be; leave the rest of `out`."""
        with gil:
            raise NotImplementedError

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        """out = H @ vector"""
        with gil:
            raise NotImplementedError
