"""The structure of a tape, and what one pass over it tells about each node."""

cimport cython

from . cimport tape_operations as ops
from .memory cimport Arena, flag, index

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
        self.degrees = np.zeros(self.n_nodes, dtype=np.uint8)
        self.measure(<flag*>self.arena.keep(self.degrees))

    cdef void measure(self, flag* degrees) noexcept:
        cdef index node, edge
        cdef int operation, highest, total
        cdef double reach
        for node in range(self.n_inputs):
            self.reach[node], degrees[node] = 1, 1
        for node in range(self.n_inputs, self.n_nodes):
            operation, reach, highest, total = self.operations[node], 0, 0, 0
            for edge in range(self.starts[node], self.starts[node + 1]):
                reach += self.reach[self.arguments[edge]]
                highest = max(highest, degrees[self.arguments[edge]])
                total += degrees[self.arguments[edge]]
            self.reach[node] = 0 if ops.FLOOR <= operation <= ops.EQUAL else min(reach, self.n_inputs)
            if operation == ops.SUM:
                degrees[node] = highest
            elif operation == ops.PRODUCT or operation == ops.SQUARE:
                degrees[node] = min(total if operation == ops.PRODUCT else 2 * total, 3)
            else:
                degrees[node] = 3
