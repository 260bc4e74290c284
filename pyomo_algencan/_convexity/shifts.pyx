"""Shifts that guard against overflow and then cancel, as s does in s + t·log Σ exp((a − s)/t) with s = max a.

The rules of composition cannot see a cancellation. A shift that no output depends on may as well be zero.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite

from cython_core.autodiff cimport operations as ops

import numpy as np

from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity.composition import Shape

cdef enum Kind:
    FREE  # the node does not depend on s
    ADDED  # its value at s = 0, plus rate·s·tᵖ
    SCALED  # its value at s = 0, times exp(rate·s·tᵖ)
    OTHER

cdef struct Law:
    int kind
    double rate
    int power
    int base  # t is this node plus the offset, unless the power is 0
    double offset

# Numbers this close, relatively, are one number that went through different products of constants.
cdef double ROUNDING = 8 * DBL_EPSILON
LAW = np.dtype([("kind", "i"), ("rate", "d"), ("power", "i"), ("base", "i"), ("offset", "d")], align=True)


def without_shifts(tape, shapes, low, high, effort):
    """A tape with zero for each shift that cancels, or None if there is none. The arrays are those of `find_shapes`."""
    operations, counts = tape.operations, np.diff(tape.starts)
    extreme = (operations == <int>ops.MAX) | (operations == <int>ops.MIN)
    if not (extreme.any() and (operations == <int>ops.EXP).any() and (operations == <int>ops.LOG).any()):
        return None
    effort.spend(len(tape.arguments))
    originals = first_copies(tape, extreme.astype(np.uint8))
    arguments, outputs = originals[tape.arguments], originals[tape.outputs].astype(np.intp)
    cdef Dependence dependence = Dependence(tape, arguments, outputs)
    uses = np.bincount(arguments[np.repeat(~extreme, counts)], minlength=len(counts))
    shaped = (shapes & int(Shape.CONVEX | Shape.CONCAVE) > 0).view(np.uint8)
    linear = (shapes & int(Shape.LINEAR) > 0).view(np.uint8)
    # Dropping a shift drops the limits of its domain too, which must therefore be convex.
    candidates = extreme & (uses > 1) & dependence.convex_domains(shaped, linear, low, high)
    dropped = np.zeros(len(counts), dtype=bool)
    for shift in np.flatnonzero(candidates):
        effort.spend(len(tape.arguments))
        dropped[shift] = dependence.cancels(shift)
    if not dropped.any():
        return None
    kept = np.repeat(~dropped, counts)
    return Tape(
        np.where(dropped, <int>ops.SUM, operations).astype(np.uint8),
        np.append(0, np.cumsum(np.where(dropped, 0, counts))).astype(np.intc),
        arguments[kept],
        tape.coefficients[kept],
        tape.offsets[kept],
        outputs,
    )


cdef object first_copies(tape, unsigned char[::1] wanted):
    """For each node, the first one like it. Only the wanted nodes and their parts are compared; equal sums are one."""
    cdef const unsigned char[::1] operations = tape.operations
    cdef const int[::1] starts = np.asarray(tape.starts, dtype=np.intc)
    cdef const int[::1] arguments = np.asarray(tape.arguments, dtype=np.intc)
    cdef const double[::1] coefficients = tape.coefficients, offsets = tape.offsets
    cdef int[::1] originals = np.arange(len(operations), dtype=np.intc)
    cdef int node, edge
    cdef dict seen = {}
    for node in range(len(operations) - 1, -1, -1):
        wanted[node] &= operations[node] not in (ops.SUM, ops.INPUT)
        if wanted[node]:
            for edge in range(starts[node], starts[node + 1]):
                wanted[arguments[edge]] = True
    for node in range(len(operations)):
        if wanted[node]:
            key = (operations[node],)
            for edge in range(starts[node], starts[node + 1]):
                key += (originals[arguments[edge]], coefficients[edge], offsets[edge])
            originals[node] = seen.setdefault(key, node)
    return np.asarray(originals)


cdef inline bint same(double a, double b) noexcept:
    return isfinite(a) and fabs(a - b) <= ROUNDING * fabs(a)


cdef inline Law plain(Kind kind) noexcept:
    return Law(kind, 0, 0, 0, 0)


cdef inline bint same_power(Law a, Law b) noexcept:
    return a.power == b.power and (a.power == 0 or (a.base == b.base and same(a.offset, b.offset)))


@cython.final
cdef class Dependence:
    """How each node depends on one shift s."""

    cdef const unsigned char[::1] operations
    cdef const int[::1] starts, arguments
    cdef const double[::1] coefficients, offsets
    cdef const Py_ssize_t[::1] outputs
    cdef Law[::1] laws

    def __init__(self, tape, arguments, outputs):
        self.operations, self.outputs = tape.operations, outputs
        self.starts, self.arguments = np.asarray(tape.starts, dtype=np.intc), arguments
        self.coefficients, self.offsets = tape.coefficients, tape.offsets
        self.laws = np.zeros(len(tape.operations), dtype=LAW)

    cdef object convex_domains(self, shaped, const unsigned char[::1] linear, double[::1] low, double[::1] high):
        """Which nodes are defined on a convex part of the box: the `shaped`, and sums, extremes and ratios of these."""
        cdef unsigned char[::1] convex = shaped.copy()
        cdef int node, edge, last, inner, operation
        cdef bint found
        cdef double end
        for node in range(len(convex)):
            operation, last = self.operations[node], self.starts[node + 1] - 1
            found = operation in (ops.SUM, ops.MAX, ops.MIN, ops.PRODUCT)
            if operation == ops.DIVISION:
                inner = self.arguments[last]
                end = low[inner] if self.coefficients[last] > 0 else high[inner]
                found = linear[inner] and self.coefficients[last] * end + self.offsets[last] >= 0
            for edge in range(self.starts[node], last + 1):
                found = found and convex[self.arguments[edge]]
            convex[node] |= found
        return np.asarray(convex).view(bool)

    cdef bint cancels(self, int shift) noexcept:
        cdef Py_ssize_t node
        for node in range(self.laws.shape[0]):
            self.laws[node] = self.follow(node) if node > shift else plain(FREE)
            if node == shift:
                self.laws[node] = Law(ADDED, 1, 0, 0, 0)
        for node in range(self.outputs.shape[0]):
            if self.laws[self.outputs[node]].kind != FREE:
                return False
        return True

    cdef Law along(self, int edge) noexcept:
        cdef Law law = self.laws[self.arguments[edge]]
        if law.kind == ADDED:
            law.rate *= self.coefficients[edge]
        return plain(OTHER) if law.kind == SCALED and self.offsets[edge] != 0 else law

    cdef Law follow(self, Py_ssize_t node) noexcept:
        cdef int edge, first = self.starts[node], end = self.starts[node + 1], operation = self.operations[node]
        cdef int count = 0, moving = first
        for edge in range(first, end):
            if self.laws[self.arguments[edge]].kind != FREE:
                count, moving = count + 1, edge
        if count == 0:
            return plain(FREE)
        cdef Law law = self.along(moving)
        if operation == ops.SUM:
            return self.total(first, end, law)
        if (operation == ops.EXP and law.kind == ADDED) or (operation == ops.LOG and law.kind == SCALED):
            law.kind = SCALED if operation == ops.EXP else ADDED
            return law
        if count == 1 and operation == ops.DIVISION and moving == first:
            return self.times(law, first + 1, -1)
        if count == 1 and operation == ops.PRODUCT:
            return self.times(law, first + (moving == first), 1)
        return plain(OTHER)

    cdef Law total(self, int first, int end, Law law) noexcept:
        """Of a sum, one of whose terms has this law."""
        cdef int edge
        cdef Law term
        cdef double rate = 0, size = 0
        for edge in range(first, end):
            term = self.along(edge)
            if term.kind == FREE and law.kind == ADDED:
                continue
            if term.kind != law.kind or not same_power(term, law):
                return plain(OTHER)
            if law.kind == SCALED and not same(term.rate, law.rate):
                return plain(OTHER)
            rate, size = rate + term.rate, max(size, fabs(term.rate))
        if law.kind != ADDED:
            return law
        if size > 0 and isfinite(size) and fabs(rate) <= ROUNDING * size:
            return plain(FREE)
        law.rate = rate
        return law

    cdef Law times(self, Law law, int edge, int power) noexcept:
        """Of a term with this law, times or over an edge that does not depend on s."""
        cdef int node = self.arguments[edge]
        cdef double factor = self.coefficients[edge], offset = self.offsets[edge] / factor
        if law.kind != ADDED:
            return law
        law.rate = law.rate * factor if power > 0 else law.rate / factor
        if self.operations[node] == ops.RECIPROCAL and offset == 0:
            return self.times(law, self.starts[node], -power)
        if not isfinite(offset) or (law.power != 0 and not (node == law.base and same(offset, law.offset))):
            return plain(OTHER)
        return Law(ADDED, law.rate, law.power + power, node, offset)
