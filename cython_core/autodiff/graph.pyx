"""The structure of a tape, and what one pass over it tells about each node."""

cimport cython

from . cimport operations as ops
from cython_core.support.memory cimport Arena, flag, index

import numpy as np


@cython.final
cdef class Graph:
    def __init__(self, operations, starts, arguments, coefficients, offsets):
        self.arena = Arena()
        self.n_nodes, self.n_edges = len(operations), len(arguments)
        self.n_inputs = np.count_nonzero(operations == <int>ops.INPUT)
        self.operations = <flag*>self.arena.keep(np.ascontiguousarray(operations, dtype=np.uint8))
        self.starts = <int*>self.arena.keep(np.ascontiguousarray(starts, dtype=np.intc))
        self.arguments = <int*>self.arena.keep(np.ascontiguousarray(arguments, dtype=np.intc))
        self.coefficients = self.arena.borrow_doubles(coefficients)
        self.offsets = self.arena.borrow_doubles(offsets)
        self.reach = self.arena.doubles(self.n_nodes)
        self.bound_gradients(NULL)
        self.degrees = find_degrees(self)

    cdef void bound_gradients(self, const index* known_sizes) noexcept:
        """Set `reach`. `known_sizes`, if given, holds the true number for some nodes, and -1 for the others."""
        cdef index node, edge
        cdef double reach
        for node in range(self.n_nodes):
            reach = node < self.n_inputs
            if not ops.FLOOR <= self.operations[node] <= ops.EQUAL:
                for edge in range(self.starts[node], self.starts[node + 1]):
                    reach += self.reach[self.arguments[edge]]
            self.reach[node] = known_sizes[node] if known_sizes and known_sizes[node] >= 0 else reach
            self.reach[node] = min(self.reach[node], self.n_inputs)


cdef object find_degrees(Graph graph):
    cdef flag[::1] degrees = np.ones(graph.n_nodes, dtype=np.uint8)
    cdef index node, edge
    cdef int operation, highest, total
    for node in range(graph.n_inputs, graph.n_nodes):
        operation, highest, total = graph.operations[node], 0, 0
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            highest = max(highest, degrees[graph.arguments[edge]])
            total += degrees[graph.arguments[edge]]
        if operation == ops.SUM:
            degrees[node] = highest
        elif operation == ops.PRODUCT or operation == ops.SQUARE:
            degrees[node] = min(total if operation == ops.PRODUCT else 2 * total, 3)
        else:
            degrees[node] = 3
    return np.asarray(degrees)
