"""Passes over a tape that find the sums whose gradients a Hessian would multiply out, and which way each is pressed."""

cimport cython
from libc.math cimport fmod

from cython_core.autodiff cimport operations as ops

import numpy as np

ctypedef Py_ssize_t index

cpdef enum Pressure:
    DOWN = 1  # a larger value can do harm
    UP = 2
    BOTH = 3

# Wide sums within wide sums, deeper than this, are a recurrence, which is better left whole.
cdef index DEEPEST = 3
# Counting may take this many passes over the tape.
cdef index PASSES = 20


def find_wide_sums(tape, index width):
    """Return the nodes to cut off, so that no curvature spans `width` inputs, and the number of inputs of each."""
    cdef Search search = Search(tape, width)
    cdef index node
    for node in range(tape.n_inputs, len(tape.operations)):
        if not search.visit(node):
            return np.empty(0, np.intp), np.empty(0, np.intp)
    nodes = np.flatnonzero(search.cut)
    return nodes, np.asarray(search.reach)[nodes]


@cython.final
cdef class Search:
    cdef const unsigned char[::1] operations
    cdef const int[::1] starts, arguments
    cdef index[::1] reach  # a bound on the inputs of each node, among which a node that is cut off counts as one
    cdef index[::1] depth, seen, stack
    cdef unsigned char[::1] cut, exact
    cdef index n_inputs, width, work_left

    def __init__(self, tape, index width):
        n = len(tape.operations)
        self.operations, self.n_inputs, self.width = tape.operations, tape.n_inputs, width
        self.starts, self.arguments = np.asarray(tape.starts, dtype=np.intc), np.asarray(tape.arguments, dtype=np.intc)
        self.reach = np.ones(n, np.intp)
        self.depth, self.seen, self.stack = np.zeros((3, n), np.intp)
        self.cut, self.exact = np.zeros((2, n), np.uint8)
        self.work_left = PASSES * len(tape.arguments)

    cdef bint visit(self, index node) noexcept:
        """Say whether the search is worth going on with."""
        cdef int operation = self.operations[node]
        cdef index edge, a, b, total = 0, first = self.starts[node]
        if operation >= ops.PRODUCT:
            a, b = self.arguments[first], self.arguments[self.starts[node + 1] - 1]
            if operation >= ops.VARYING_POWER:
                self.cut_if_wide(a)
            if operation == ops.DIVISION or operation == ops.VARYING_POWER:
                self.cut_if_wide(b)
            if operation <= ops.VARYING_POWER and 4 * min(self.span(a), self.span(b)) >= self.width:
                self.cut_if_wide(a)
                self.cut_if_wide(b)
        for edge in range(first, self.starts[node + 1]):
            a = self.arguments[edge]
            total += self.span(a)
            self.depth[node] = max(self.depth[node], self.depth[a] + self.cut[a])
        self.reach[node] = 0 if ops.FLOOR <= operation <= ops.EQUAL else min(total, self.n_inputs)
        return self.depth[node] <= DEEPEST and self.work_left >= 0

    cdef inline index span(self, index node) noexcept:
        return 1 if self.cut[node] else self.reach[node]

    cdef void cut_if_wide(self, index node) noexcept:
        if self.span(node) >= self.width and not self.exact[node]:
            self.reach[node], self.exact[node] = self.count_inputs(node), True
        if self.span(node) >= self.width:
            self.cut[node] = True

    cdef index count_inputs(self, index top) noexcept:
        cdef index node, edge, argument, size = 1, count = 0
        self.stack[0] = top
        while size:
            size -= 1
            node = self.stack[size]
            self.work_left -= self.starts[node + 1] - self.starts[node]
            for edge in range(self.starts[node], self.starts[node + 1]):
                argument = self.arguments[edge]
                if self.seen[argument] == top:
                    continue
                self.seen[argument] = top
                if argument < self.n_inputs or self.cut[argument]:
                    count += 1
                elif self.reach[argument]:
                    self.stack[size] = argument
                    size += 1
        return count


def spread_pressures(tape, const double[::1] low, const double[::1] high, unsigned char[::1] pressures):
    """Hand the pressures on the outputs down to all nodes, whose ranges are `low` and `high`."""
    cdef const unsigned char[::1] operations = tape.operations
    cdef const int[::1] starts = np.asarray(tape.starts, dtype=np.intc)
    cdef const int[::1] arguments = np.asarray(tape.arguments, dtype=np.intc)
    cdef const double[::1] coefficients = tape.coefficients, offsets = tape.offsets
    cdef index node, edge, first, side
    cdef int operation, slope
    cdef int signs[2]
    cdef double ends[2]
    for node in range(len(operations) - 1, tape.n_inputs - 1, -1):
        operation, first = operations[node], starts[node]
        signs[0] = signs[1] = 0
        for side in range(min(2, starts[node + 1] - first)):
            edge = first + side
            ends[0] = coefficients[edge] * low[arguments[edge]] + offsets[edge]
            ends[1] = coefficients[edge] * high[arguments[edge]] + offsets[edge]
            signs[side] = (ends[0] >= 0 and ends[1] >= 0) - (ends[0] <= 0 and ends[1] <= 0)
        for edge in range(first, starts[node + 1]):
            slope = slope_sign(operation, edge - first, signs, offsets[starts[node + 1] - 1])
            slope *= (coefficients[edge] > 0) - (coefficients[edge] < 0)
            if pressures[node] == BOTH or (pressures[node] and not slope):
                pressures[arguments[edge]] = BOTH
            elif pressures[node]:
                pressures[arguments[edge]] |= pressures[node] if slope > 0 else BOTH - pressures[node]


cdef int slope_sign(int operation, index side, const int* signs, double exponent) noexcept:
    """Of an operation in one of its arguments, given the signs of these; zero where it is not known."""
    if operation in (ops.SUM, ops.MIN, ops.MAX, ops.SQRT, ops.EXP, ops.LOG, ops.LOG10):
        return 1
    if operation in (ops.SQUARE, ops.ABS, ops.COSH):
        return signs[0]
    if operation == ops.PRODUCT:
        return signs[1 - side]
    if operation == ops.DIVISION:
        return signs[1] if side == 0 else -signs[0] * signs[1] * signs[1]
    if operation == ops.RECIPROCAL:
        return -signs[0] * signs[0]
    if operation == ops.POWER and (signs[0] > 0 or fmod(exponent, 1) != 0):
        return (exponent > 0) - (exponent < 0)
    return 0
