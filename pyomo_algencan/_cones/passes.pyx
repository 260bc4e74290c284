"""Passes over a tape that tell where a node may be replaced."""

from cython_core.autodiff cimport operations as ops

import numpy as np


cpdef enum Wish:
    LOW = 1  # a lower value can only help
    HIGH = 2


def degrees(tape):
    """Of each node as a polynomial that is made of sums, products and squares, or else 3."""
    cdef const unsigned char[::1] operations = tape.operations
    cdef const int[::1] starts = np.asarray(tape.starts, np.intc), arguments = np.asarray(tape.arguments, np.intc)
    cdef unsigned char[::1] found = np.ones(len(operations), np.uint8)
    cdef Py_ssize_t node, edge
    for node in range(tape.n_inputs, len(operations)):
        found[node] = 3
        if operations[node] == ops.SUM:
            found[node] = 1
            for edge in range(starts[node], starts[node + 1]):
                found[node] = max(found[node], found[arguments[edge]])
        elif operations[node] == ops.PRODUCT or operations[node] == ops.SQUARE:
            found[node] = min(found[arguments[starts[node]]] + found[arguments[starts[node + 1] - 1]], 3)
    return np.asarray(found)


def spread_wishes(tape, unsigned char[::1] wishes, const unsigned char[::1] positive):
    """Pass the wishes for the outputs down. `positive` marks the edges that are never negative."""
    cdef const unsigned char[::1] operations = tape.operations
    cdef const int[::1] starts = np.asarray(tape.starts, np.intc), arguments = np.asarray(tape.arguments, np.intc)
    cdef const double[::1] coefficients = tape.coefficients, offsets = tape.offsets
    cdef Py_ssize_t node, edge, first
    cdef int wish, operation
    cdef double exponent
    cdef bint rises
    for node in range(len(operations) - 1, tape.n_inputs - 1, -1):
        wish, operation, first = wishes[node], operations[node], starts[node]
        if not wish:
            continue
        if operation == ops.SQUARE or operation == ops.POWER:
            exponent = offsets[first + 1] if operation == ops.POWER else 2
            rises = 0 < exponent < 1 and wish == HIGH or exponent >= 1 and wish == LOW and positive[first]
        elif operation in (ops.SQRT, ops.LOG, ops.LOG10):
            rises = wish == HIGH
        else:
            rises = operation in (ops.SUM, ops.MIN, ops.MAX, ops.EXP)
        if not rises:
            wish = <int>LOW | HIGH
        for edge in range(first, starts[node + 1]):
            wishes[arguments[edge]] |= wish if coefficients[edge] > 0 else (wish & LOW) << 1 | wish >> 1


def mark_users(tape, unsigned char[::1] marks):
    """Mark each node that depends on a marked one."""
    cdef const int[::1] starts = np.asarray(tape.starts, np.intc), arguments = np.asarray(tape.arguments, np.intc)
    cdef Py_ssize_t node, edge
    for node in range(tape.n_inputs, len(marks)):
        for edge in range(starts[node], starts[node + 1]):
            marks[node] |= marks[arguments[edge]]


def mark_arguments(tape, unsigned char[::1] marks, const unsigned char[::1] ends):
    """Mark each node on which a marked one depends, without looking past the `ends`."""
    cdef const int[::1] starts = np.asarray(tape.starts, np.intc), arguments = np.asarray(tape.arguments, np.intc)
    cdef Py_ssize_t node, edge
    for node in range(len(marks) - 1, tape.n_inputs - 1, -1):
        if marks[node] and not ends[node]:
            for edge in range(starts[node], starts[node + 1]):
                marks[arguments[edge]] = True
