"""The nodes of the tape as the walker makes them. Some end up unused, and none has its final number yet."""

cimport cython
from libc.math cimport isfinite, isnan
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cython_core.autodiff cimport operations as ops
from cython_core.autodiff.buffer cimport Buffer, append
from pyomo_algencan._translation.expressions.operands cimport Operands
from pyomo_algencan._translation.expressions.linear_terms cimport Terms

import numpy as np

from pyomo_algencan._translation.expressions.quadratic import MIN_PRODUCTS, find_quadratic_forms

NODE_ATOMS = FIRST_NODE
NODE = np.dtype([("start", "i"), ("end", "i"), ("operation", "B"), ("linear", "B"), ("opens", "B")], align=True)
EDGE = np.dtype([("atom", "i"), ("factor", "d"), ("constant", "d")], align=True)

cdef Py_ssize_t LONG_SUM = MIN_PRODUCTS
cdef uint64_t SCATTER = 0x9E3779B97F4A7C15ULL  # odd, with its bits well mixed


@cython.final
cdef class Recorder:
    def __cinit__(self, Operands operands):
        self.operands, self.sums = operands, {}
        self.nodes, self.edges = Buffer(sizeof(Node)), Buffer(sizeof(Value))
        self.close_node(ops.SUM, 0)

    def extract(self, outputs):
        """Return the operations, edge counts and edges of the nodes that `outputs` need, and the new `outputs`."""
        cdef unsigned char[::1] needed = np.zeros(self.nodes.size, dtype=np.uint8)
        cdef const Node* nodes = <Node*>self.nodes.data
        cdef const Value* edges = <Value*>self.edges.data
        cdef Py_ssize_t node, edge
        np.asarray(needed)[outputs - FIRST_NODE] = True
        for node in range(self.nodes.size - 1, -1, -1):
            if needed[node]:
                for edge in range(nodes[node].start, nodes[node].end):
                    if edges[edge].atom >= FIRST_NODE:
                        needed[edges[edge].atom - FIRST_NODE] = True
        kept, table = np.asarray(needed).view(bool), self.nodes.view(NODE)
        counts = table["end"] - table["start"]
        counts = counts[kept]
        kept_edges = np.repeat(table["end"][kept] - np.cumsum(counts), counts) + np.arange(counts.sum())
        atoms, factors, constants = [self.edges.view(EDGE)[field][kept_edges] for field in EDGE.names]
        numbers = np.cumsum(kept) - 1
        inner = atoms >= FIRST_NODE
        atoms[inner] = FIRST_NODE + numbers[atoms[inner] - FIRST_NODE]
        return table["operation"][kept], counts, atoms, factors, constants, numbers[outputs - FIRST_NODE]

    cdef int add_node(self, int operation, const Value* arguments, Py_ssize_t count) except -1:
        cdef Py_ssize_t position
        for position in range(count):
            self.add_edge(arguments[position])
        return self.close_node(operation, self.edges.size - count)

    cdef int add_edge(self, Value value) except -1:
        if not isfinite(value.factor):
            raise ValueError(f"a coefficient in a nonlinear term is {value.factor}")
        if isnan(value.constant):
            raise ValueError("a constant in a nonlinear term is nan")
        (<Value*>append(self.edges))[0] = value
        return 0

    cdef int close_node(self, int operation, Py_ssize_t start) except -1:
        """Make a node of the edges from `start` on, and return its atom."""
        cdef const Value* edges = <Value*>self.edges.data
        cdef Node node = Node(start, self.edges.size, operation, operation == <int>ops.SUM, False)
        cdef Py_ssize_t edge
        if operation == ops.SUM:
            for edge in range(start, self.edges.size):
                node.linear &= is_linear(self, edges[edge].atom)
                node.opens |= opens(self, edges[edge].atom)
        elif operation == ops.ABS:
            node.opens = is_linear(self, edges[start].atom)
        (<Node*>append(self.nodes))[0] = node
        return FIRST_NODE + self.nodes.size - 1

    cdef int replace_by_pair(self, int atom, int first_variable) except -1:
        """Make a node the sum of two consecutive variables."""
        self.add_edge(Value(first_variable, 1, 0))
        self.add_edge(Value(first_variable + 1, 1, 0))
        node_of(self, atom)[0] = Node(self.edges.size - 2, self.edges.size, ops.SUM, True, True)
        return 0

    cdef Value collapse(self, Terms terms, Py_ssize_t start, double constant) except *:
        """Remove the terms from `start` on, and return their sum with `constant`."""
        terms.merge(start)
        if terms.size - start >= LONG_SUM:
            self.add_quadratic_forms(terms, start)
        cdef const int* atoms = terms.operands.data.as_ints
        cdef const double* factors = terms.coefficients.data.as_doubles
        cdef Py_ssize_t term, end = terms.size, first_edge = self.edges.size
        terms.size = start
        if end == start:
            return constant_of(constant)
        if end == start + 1:
            return Value(atoms[start], factors[start], constant)
        for term in range(start, end):
            self.add_edge(Value(atoms[term], factors[term], 0))
        return Value(self.close_sum(first_edge), 1, constant)

    cdef int close_sum(self, Py_ssize_t start) except -1:
        """Like `close_node`, but reuse an equal sum: each copy would be paired with the others in the Hessian."""
        cdef const Value* edges = <Value*>self.edges.data + start
        cdef Py_ssize_t edge, count = self.edges.size - start
        cdef uint64_t digest = 0, bits = 0
        for edge in range(count):
            memcpy(&bits, &edges[edge].factor, sizeof(bits))
            digest = (digest ^ (digest >> 32) ^ bits ^ <uint64_t>edges[edge].atom) * SCATTER
        cdef int atom = self.sums.setdefault(digest, FIRST_NODE + self.nodes.size)
        if atom == FIRST_NODE + self.nodes.size or node_of(self, atom).end - node_of(self, atom).start != count:
            return self.close_node(ops.SUM, start)
        cdef const Value* earlier = edges_of(self, atom)
        for edge in range(count):
            if earlier[edge].atom != edges[edge].atom or earlier[edge].factor != edges[edge].factor:
                return self.close_node(ops.SUM, start)
        self.edges.size = start
        return atom

    cdef int add_quadratic_forms(self, Terms terms, Py_ssize_t start) except -1:
        """Replace the products that make up dense quadratic forms, among the terms from `start` on."""
        cdef int* atoms = terms.operands.data.as_ints
        cdef double* factors = terms.coefficients.data.as_doubles
        cdef int[:, ::1] pairs = np.empty((2, terms.size - start), dtype=np.intc)
        cdef double[:, ::1] numbers = np.empty((3, terms.size - start))
        cdef Py_ssize_t[::1] places = np.empty(terms.size - start, dtype=np.intp)
        cdef Py_ssize_t term, count = 0
        cdef int operation
        cdef Value left, right
        for term in range(start, terms.size):
            operation = node_of(self, atoms[term]).operation if atoms[term] >= FIRST_NODE else <int>ops.INPUT
            if operation != ops.PRODUCT and operation != ops.SQUARE:
                continue
            left, right = edges_of(self, atoms[term])[0], edges_of(self, atoms[term])[<int>(operation == ops.PRODUCT)]
            if 0 <= left.atom < FIRST_NODE and 0 <= right.atom < FIRST_NODE and isfinite(factors[term]):
                places[count], pairs[0, count], pairs[1, count] = term, left.atom, right.atom
                numbers[0, count] = factors[term] * left.factor * right.factor
                numbers[1, count], numbers[2, count] = left.constant / left.factor, right.constant / right.factor
                count += 1
        if count < LONG_SUM:
            return 0
        for form in find_quadratic_forms(np.asarray(pairs)[:, :count], np.asarray(numbers)[:, :count]):
            replaced = np.asarray(places)[form.products]
            np.asarray(terms.coefficients)[replaced] = 0
            atoms[replaced[0]], factors[replaced[0]] = add_quadratic_form(self, form), 1
        return terms.merge(start)


cdef int add_quadratic_form(Recorder recorder, object form) except -1:
    cdef int first_form = recorder.operands.add_block(form.matrix, form.columns)
    cdef int first_product = FIRST_NODE + recorder.nodes.size, row
    cdef Value[2] sides
    for row, (column, shift, offset) in enumerate(zip(form.columns, form.shifts, form.matrix @ form.shifts)):
        sides[0], sides[1] = Value(column, 1, shift), Value(-1 - first_form - row, 1, offset)
        recorder.add_node(ops.PRODUCT, sides, 2)
    cdef Py_ssize_t start = recorder.edges.size
    for row in range(len(form.columns)):
        recorder.add_edge(Value(first_product + row, 1, 0))
    return recorder.close_node(ops.SUM, start)
