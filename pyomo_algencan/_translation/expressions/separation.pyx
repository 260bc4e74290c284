"""Separating a row's linear terms from those that go to the tape.

An absolute value |a| of a linear term is *split* where a smaller value can only help: it becomes p + q, for two new
variables p, q ≥ 0 and a new row a − p + q = 0. In separated terms, the k-th of all these variables has the atom
FIRST_NODE + k.
"""

cimport cython

from cython_core.autodiff cimport operations as ops
from pyomo_algencan._translation.expressions.monotonicity cimport find_convex_absolutes
from pyomo_algencan._translation.expressions.recorder cimport (
    FIRST_NODE, ZERO, Recorder, Value, edges_of, node_of, opens
)
from pyomo_algencan._translation.expressions.linear_terms cimport Terms, append_term

from heapq import heappop, heappush

import numpy as np


@cython.final
cdef class Separator:
    def __cinit__(self, Recorder recorder, Terms terms):
        self.recorder, self.terms, self.nonlinear = recorder, terms, Terms()
        self.outputs, self.output_rows, self.directions, self.splits = [], [], [], {}

    def add_split_rows(self):
        """Once all is read, append the terms of each split's row. Return where each ends, and its right-hand side."""
        inner = find_convex_absolutes(self.recorder, self.outputs, self.directions)
        for atom in inner:
            self.splits.setdefault(atom, len(self.splits))
        cdef Py_ssize_t[::1] ends = np.empty(len(self.splits), dtype=np.intp)
        cdef double[::1] sides = np.empty(len(self.splits))
        cdef Value argument
        cdef int place
        for atom, place in self.splits.items():
            argument = edges_of(self.recorder, atom)[0]
            append_term(self.terms, argument.atom, argument.factor)
            self.open_sums(self.terms.size - 1)
            append_term(self.terms, FIRST_NODE + 2 * place, -1)
            append_term(self.terms, FIRST_NODE + 2 * place + 1, 1)
            ends[place], sides[place] = self.terms.size, -argument.constant
        for atom in inner:
            self.recorder.replace_by_pair(atom, len(self.recorder.operands.variables) + 2 * self.splits[atom])
        return np.asarray(ends), np.asarray(sides)

    cdef int separate(self, Py_ssize_t start, Py_ssize_t row, int direction) except -1:
        """Leave only linear terms from `start` on. `direction` is 1 if the row is better low, -1 if high, or 0."""
        cdef Terms terms = self.terms
        cdef Py_ssize_t term
        cdef int atom, place
        cdef double factor
        if not holds_nodes(terms, start):
            return 0
        self.open_sums(start)
        terms.merge(start)
        cdef Terms mixed = self.nonlinear
        mixed.extend(terms, start, 1)
        cdef Py_ssize_t count = mixed.size
        terms.size, mixed.size = start, 0
        for term in range(count):
            atom, factor = mixed.operands.data.as_ints[term], mixed.coefficients.data.as_doubles[term]
            if atom < FIRST_NODE:
                append_term(terms, atom, factor)
            elif opens(self.recorder, atom) and factor * direction > 0:
                place = self.splits.setdefault(atom, len(self.splits))
                append_term(terms, FIRST_NODE + 2 * place, factor)
                append_term(terms, FIRST_NODE + 2 * place + 1, factor)
            else:
                append_term(mixed, atom, factor)
        cdef Value value = self.recorder.collapse(mixed, 0, 0)
        if value.atom != ZERO:
            self.outputs.append(value.atom if value.factor == 1 else self.recorder.add_node(ops.SUM, &value, 1))
            self.output_rows.append(row)
            self.directions.append(direction)
        return 0

    cdef int open_sums(self, Py_ssize_t start) except -1:
        """Replace each sum that opens, among the terms from `start` on, by its own terms."""
        cdef Terms terms = self.terms
        cdef Py_ssize_t term, edge, kept = start
        cdef int atom
        cdef double factor
        cdef Value value
        cdef dict weights = {}
        cdef list waiting = []  # latest first, so that a sum has its whole weight when its turn comes
        while True:
            for term in range(kept, terms.size):
                atom, factor = terms.operands.data.as_ints[term], terms.coefficients.data.as_doubles[term]
                if atom < FIRST_NODE or not is_open_sum(self.recorder, atom):
                    terms.operands.data.as_ints[kept], terms.coefficients.data.as_doubles[kept] = atom, factor
                    kept += 1
                elif atom in weights:
                    weights[atom] += factor
                else:
                    weights[atom] = factor
                    heappush(waiting, -atom)
            terms.size = kept
            if not waiting:
                return 0
            atom = -heappop(waiting)
            factor = weights.pop(atom)
            for edge in range(node_of(self.recorder, atom).end - node_of(self.recorder, atom).start):
                value = edges_of(self.recorder, atom)[edge]
                append_term(terms, value.atom, factor * value.factor)


cdef inline bint is_open_sum(Recorder recorder, int atom) noexcept:
    return node_of(recorder, atom).operation == ops.SUM and node_of(recorder, atom).opens


cdef bint holds_nodes(Terms terms, Py_ssize_t start) noexcept:
    cdef const int* atoms = terms.operands.data.as_ints
    cdef Py_ssize_t term
    cdef int highest = 0
    for term in range(start, terms.size):
        highest = max(highest, atoms[term])
    return highest >= FIRST_NODE


cdef int collapse_nonlinear(Recorder recorder, Terms terms, Py_ssize_t start) except -1:
    """Among the terms from `start` on, make one of all those that no row needs to look into."""
    if not holds_nodes(terms, start):
        return 0
    cdef Terms closed = Terms()
    cdef Py_ssize_t term, end = terms.size
    cdef int atom
    terms.size = start
    for term in range(start, end):
        atom = terms.operands.data.as_ints[term]
        append_term(terms if opens(recorder, atom) else closed, atom, terms.coefficients.data.as_doubles[term])
    cdef Value value = recorder.collapse(closed, 0, 0)
    return append_term(terms, value.atom, value.factor)
