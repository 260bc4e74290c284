cimport cython

from cython_core.support.memory cimport Arena, flag, index
from .graph cimport Graph


@cython.final
cdef class LogSums:
    # The *members* of a logarithm are exponentials, and the sums, products and quotients that carry them to it and to
    # nothing else. Lowering each exponent by s divides each member by exp(s), and so lowers the logarithm by s. With s
    # held constant no derivative of the logarithm changes. A shift is made by rewriting the offsets of the edges.
    cdef Arena arena
    cdef Graph graph
    cdef const double* offsets  # the graph's own, until the first shift
    cdef double* rewritten
    cdef bint is_shifted
    cdef flag* carries  # of each edge: whether it is divided when its node is
    cdef index* starts  # of each node's members, which are listed before their own arguments
    cdef index* members
    cdef double* shifts  # of each node

    cdef void mark_edges(self) except *
    cdef void list_members(self, outputs) except *
    cdef void restore(self) noexcept nogil
    cdef double shift(self, index logarithm, const double* values) noexcept nogil
    cdef void divide_offsets(self, index node, double shift) noexcept nogil
    cdef void unshift(self, double* values, double* adjoints) noexcept nogil
