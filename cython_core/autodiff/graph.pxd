cimport cython

from cython_core.support.memory cimport Arena, flag, index


@cython.final
cdef class Graph:
    # The arrays of a Tape, which describes them, as pointers.
    cdef Arena arena
    cdef index n_inputs, n_nodes, n_edges
    cdef const flag* operations
    cdef const int* starts
    cdef const int* arguments
    cdef const double* coefficients
    cdef const double* offsets
    cdef double* reach  # for each node, a bound on the entries of its gradient; zero if that vanishes everywhere
    cdef readonly object degrees  # of each node as a polynomial, where 3 stands for anything above 2

    cdef void bound_gradients(self, const index* known_sizes) noexcept
