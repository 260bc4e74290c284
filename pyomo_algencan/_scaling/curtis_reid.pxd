from cython_core.support.memory cimport index


cdef struct Equation:
    # factors @ logs[nodes] ≈ target
    int[3] nodes
    float[3] factors
    float target
    float weight
    float trust  # the share of its weight that it keeps, or more than 1 if it always keeps all


cdef class Fit:
    cdef Equation* equations
    cdef index count, capacity
    cdef readonly index n_nodes

    cdef Equation* append(self, double target, double weight) except NULL
    cdef void solve_weighted(self, double* logs, double* work, index iterations) noexcept nogil
    cdef void multiply(self, const double* vector, double* out) noexcept nogil
    cdef bint reweigh(self, const double* logs) noexcept nogil
