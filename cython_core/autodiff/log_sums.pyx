"""Logarithms of sums of exponentials, which are finite where the sums overflow or vanish."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, fmax, isfinite, log
from libc.string cimport memcpy, memset

from . cimport operations as ops
from .operations cimport times


@cython.final
cdef class LogSums:
    def __init__(self, Graph graph, outputs):
        self.arena, self.graph, self.offsets = Arena(), graph, graph.offsets
        self.rewritten, self.carries = self.arena.doubles(graph.n_edges), self.arena.flags(graph.n_edges)
        self.starts, self.members = self.arena.indices(graph.n_nodes + 1), self.arena.indices(graph.n_nodes)
        self.shifts = self.arena.doubles(graph.n_nodes)
        self.mark_edges()
        self.list_members(outputs)

    cdef void mark_edges(self) except *:
        """Find the nodes that a shift of exponents can divide, and the edges through which it does."""
        cdef Arena arena = Arena()
        cdef flag* divisible = arena.flags(self.graph.n_nodes)
        cdef const int* starts = self.graph.starts
        cdef const int* arguments = self.graph.arguments
        cdef index node, edge, first
        cdef int operation
        for node in range(self.graph.n_inputs, self.graph.n_nodes):
            operation, first = self.graph.operations[node], starts[node]
            if operation == ops.EXP:
                divisible[node] = True
            elif operation == ops.SUM:
                divisible[node] = starts[node + 1] > first
                for edge in range(first, starts[node + 1]):
                    self.carries[edge] = True
                    divisible[node] &= divisible[arguments[edge]] or is_constant(self.graph, arguments[edge])
            elif operation in (ops.PRODUCT, ops.DIVISION, ops.LOG, ops.LOG10):
                edge = first + (operation == ops.PRODUCT and not divisible[arguments[first]])
                self.carries[edge] = divisible[arguments[edge]]
                divisible[node] = self.carries[edge] and operation in (ops.PRODUCT, ops.DIVISION)

    cdef void list_members(self, outputs) except *:
        """A node joins once all its uses have been met. A logarithm that shares one with another user has none."""
        cdef Arena arena = Arena()
        cdef index* uses = arena.indices(self.graph.n_nodes)
        cdef index* met = arena.indices(self.graph.n_nodes)
        cdef index* met_by = arena.indices(self.graph.n_nodes)
        cdef index logarithm, node, edge, argument, visited, waiting, count = 0
        for edge in range(self.graph.n_edges):
            uses[self.graph.arguments[edge]] += 1
        for node in outputs.tolist():
            uses[node] += 1
        for logarithm in range(self.graph.n_inputs, self.graph.n_nodes):
            node, visited, waiting = logarithm, count, 0
            while self.graph.operations[logarithm] in (ops.LOG, ops.LOG10):
                for edge in range(self.graph.starts[node], self.graph.starts[node + 1]):
                    argument = self.graph.arguments[edge]
                    if not self.carries[edge] or is_constant(self.graph, argument):
                        continue
                    if met_by[argument] != logarithm:
                        met_by[argument], met[argument], waiting = logarithm, 0, waiting + 1
                    met[argument] += 1
                    if met[argument] == uses[argument]:
                        self.members[count] = argument
                        count, waiting = count + 1, waiting - 1
                if visited == count:
                    break
                node, visited = self.members[visited], visited + 1
            self.starts[logarithm + 1] = count = self.starts[logarithm] if waiting else count

    cdef void restore(self) noexcept nogil:
        if self.is_shifted:
            self.offsets, self.is_shifted = self.graph.offsets, False
            memset(self.shifts, 0, self.graph.n_nodes * sizeof(double))

    cdef double shift(self, index logarithm, const double* values) noexcept nogil:
        """Shift by the largest exponent, where a constant term counts as an exponential. Return the shift, or zero."""
        cdef index k, node, edge
        cdef double exponent, shift = -INFINITY
        if self.starts[logarithm] == self.starts[logarithm + 1]:
            return 0
        for k in range(self.starts[logarithm], self.starts[logarithm + 1] + 1):
            node = self.members[k] if k < self.starts[logarithm + 1] else logarithm
            for edge in range(self.graph.starts[node], self.graph.starts[node + 1]):
                exponent = self.graph.offsets[edge]
                if self.graph.operations[node] == ops.EXP:
                    shift = fmax(shift, self.graph.coefficients[edge] * values[self.graph.arguments[edge]] + exponent)
                elif self.carries[edge] and exponent != 0:
                    shift = fmax(shift, log(fabs(exponent)))
        if not isfinite(shift):
            return 0
        if not self.is_shifted:
            memcpy(self.rewritten, self.graph.offsets, self.graph.n_edges * sizeof(double))
            self.offsets, self.is_shifted = self.rewritten, True
        self.divide_offsets(logarithm, shift)
        for k in range(self.starts[logarithm], self.starts[logarithm + 1]):
            self.divide_offsets(self.members[k], shift)
            self.shifts[self.members[k]] = shift
        return shift

    cdef void divide_offsets(self, index node, double shift) noexcept nogil:
        cdef index edge
        for edge in range(self.graph.starts[node], self.graph.starts[node + 1]):
            if self.graph.operations[node] == ops.EXP:
                self.rewritten[edge] -= shift
            elif self.carries[edge] and self.rewritten[edge] != 0:
                self.rewritten[edge] *= exp(-shift)

    cdef void unshift(self, double* values, double* adjoints) noexcept nogil:
        """Give the members their true values and derivatives, which may be infinite."""
        cdef index node
        for node in range(self.graph.n_nodes if self.is_shifted else 0):
            values[node] = times(values[node], exp(self.shifts[node]))
            adjoints[node] = times(adjoints[node], exp(-self.shifts[node]))


cdef inline bint is_constant(Graph graph, index node) noexcept:
    return node >= graph.n_inputs and graph.starts[node] == graph.starts[node + 1]
