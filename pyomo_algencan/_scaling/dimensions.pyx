"""Dimensional analysis of a tape: the terms of a sum are alike in size, and the argument of exp or sin is near 1."""

from libc.math cimport fabs, isfinite, log, pow

from cython_core.autodiff cimport operations as ops
from cython_core.support.memory cimport Arena, flag, index, to_array
from cython_core.autodiff.graph cimport Graph

from .curtis_reid cimport Equation, Fit


cdef struct Size:
    # Its logarithm is factors @ logs[nodes] + constant. One that is not `known` is that of zero.
    int[2] nodes
    float[2] factors
    double constant
    bint known


cdef inline Size at_node(index node, double constant) noexcept:
    cdef Size size
    size.nodes[0], size.nodes[1], size.factors[0], size.factors[1] = node, 0, node != 0, 0
    size.constant, size.known = constant, True
    return size


cdef inline Size raised(Size size, double exponent) noexcept:
    size.factors[0] *= exponent
    size.factors[1] *= exponent
    size.constant *= exponent
    return size


cdef inline bint varies(Size size) noexcept:
    return size.known and (size.factors[0] != 0 or size.factors[1] != 0)


cdef Graph graph_of(tape):
    return Graph(tape.operations, tape.starts, tape.arguments, tape.coefficients, tape.offsets)


cdef class TapeEvidence:
    """Adds to a fit what a tape says of the sizes of its inputs.

    A constant in a sum is compared through the node `constants`, and the argument of a logarithm through `logarithms`.
    """

    cdef Arena arena
    cdef Fit fit
    cdef Graph graph
    cdef Size* sizes
    cdef index constants, logarithms
    cdef double weight

    def __init__(self, Fit fit, index constants, index logarithms, double weight):
        self.arena = Arena()
        self.fit, self.constants, self.logarithms, self.weight = fit, constants, logarithms, weight

    def add(self, tape, input_nodes, input_logs, output_nodes, output_weights):
        """The size of an input is that of its node times exp of its `input_logs`; an output's terms are its node's."""
        cdef Graph graph = graph_of(tape)
        self.graph = graph
        self.sizes = <Size*> self.arena.flags(graph.n_nodes * sizeof(Size))
        cdef const index* nodes = self.arena.borrow_indices(input_nodes)
        cdef const double* logs = self.arena.borrow_doubles(input_logs)
        cdef const index* outputs = self.arena.borrow_indices(tape.outputs)
        cdef const index* targets = self.arena.borrow_indices(output_nodes)
        cdef const double* weights = self.arena.borrow_doubles(output_weights)
        cdef flag* used = self.arena.flags(graph.n_nodes)
        cdef index k, edge
        for k in range(graph.n_inputs):
            self.sizes[k] = at_node(nodes[k], logs[k])
        for edge in range(graph.n_edges):
            used[graph.arguments[edge]] = True
        for k in range(graph.n_inputs, graph.n_nodes):
            if used[k] or graph.operations[k] != ops.SUM:
                self.sizes[k] = self.size_of(k)
        for k in range(len(output_nodes)):
            if graph.operations[outputs[k]] != ops.SUM:
                self.equate(self.sizes[outputs[k]], targets[k], 0, weights[k])
                continue
            for edge in range(graph.starts[outputs[k]], graph.starts[outputs[k] + 1]):
                self.equate(self.term(edge), targets[k], 0, weights[k])

    cdef int equate(self, Size size, index node, double constant, double weight) except -1:
        """Ask for a size to be that of a node times exp(constant)."""
        if not (size.known and isfinite(constant - size.constant)):
            return 0
        cdef Equation* equation = self.fit.append(constant - size.constant, weight)
        equation.nodes[0], equation.nodes[1], equation.nodes[2] = size.nodes[0], size.nodes[1], node
        equation.factors[0], equation.factors[1], equation.factors[2] = size.factors[0], size.factors[1], -1
        return 0

    cdef index new_node(self) noexcept:
        self.fit.n_nodes += 1
        return self.fit.n_nodes - 1

    cdef Size term(self, index edge) noexcept:
        """The size of an edge without its offset."""
        cdef Size size = self.sizes[self.graph.arguments[edge]]
        size.known = size.known and self.graph.coefficients[edge] != 0
        size.constant += log(fabs(self.graph.coefficients[edge])) if size.known else 0
        return size

    cdef Size shifted(self, Size size, double offset) except *:
        if offset != 0 and not size.known:
            return at_node(0, log(fabs(offset)))
        if offset != 0 and varies(size):
            self.equate(size, self.constants, log(fabs(offset)), self.weight)
        return size

    cdef Size argument(self, index edge) except *:
        return self.shifted(self.term(edge), self.graph.offsets[edge])

    cdef Size alike(self, index first, index last, bint summed) except *:
        """The common size of some edges, which are added up or else chosen among."""
        cdef index edge, node, count = 0
        cdef double offset = 0
        cdef Size size = at_node(0, 0)
        size.known = False
        for edge in range(first, last):
            offset = offset + self.graph.offsets[edge] if summed else max(offset, fabs(self.graph.offsets[edge]))
            if self.term(edge).known:
                size, count = self.term(edge), count + 1
        if count > 1:
            node = self.new_node()
            for edge in range(first, last):
                self.equate(self.term(edge), node, 0, self.weight)
            size = at_node(node, 0)
        return self.shifted(size, offset)

    cdef Size single(self, Size size) except *:
        """The same size, in terms of one node."""
        if size.factors[1] == 0:
            return size
        cdef index node = self.new_node()
        self.equate(size, node, 0, 1)
        return at_node(node, 0)

    cdef Size product(self, Size a, Size b) except *:
        if not (varies(a) and varies(b)):
            a, b = (a, b) if varies(a) else (b, a)
        else:
            a, b = self.single(a), self.single(b)
            if a.nodes[0] == b.nodes[0]:
                a.factors[0] += b.factors[0]
            else:
                a.nodes[1], a.factors[1] = b.nodes[0], b.factors[0]
        a.constant, a.known = a.constant + b.constant, a.known and b.known
        return a

    cdef Size size_of(self, index node) except *:
        cdef index first = self.graph.starts[node], last = self.graph.starts[node + 1]
        cdef int operation = self.graph.operations[node]
        if operation in (ops.SUM, ops.MIN, ops.MAX, ops.ABS, ops.FLOOR, ops.CEIL):
            return self.alike(first, last, operation == ops.SUM)
        if operation == ops.BRANCH:
            return self.alike(first + 1, last, False)
        if operation in (ops.LESS, ops.LESS_EQUAL, ops.EQUAL):
            self.alike(first, last, False)
            return at_node(0, 0)
        cdef Size size = self.argument(first)
        if operation == ops.PRODUCT:
            return self.product(size, self.argument(first + 1))
        if operation == ops.DIVISION:
            return self.product(size, raised(self.argument(first + 1), -1))
        if operation in (ops.POWER, ops.SQUARE, ops.RECIPROCAL, ops.SQRT):
            return raised(size, exponent_of(self.graph, node))
        if operation == ops.VARYING_POWER:
            self.equate(self.argument(first + 1), self.constants, 0, self.weight)
        if varies(size) and operation in (ops.LOG, ops.LOG10, ops.VARYING_POWER):
            self.equate(size, self.logarithms, 0, self.weight / 10)
        elif varies(size):
            self.equate(size, self.constants, 0, self.weight)
        return at_node(0, 0)


cdef inline double exponent_of(Graph graph, index node) noexcept:
    cdef int operation = graph.operations[node]
    if operation == ops.POWER:
        return graph.offsets[graph.starts[node] + 1]
    return 2 if operation == ops.SQUARE else -1 if operation == ops.RECIPROCAL else 0.5


def variations(tape, input_sizes):
    """About how much the largest term of each output changes when the inputs, which have these sizes, move as far."""
    cdef Graph graph = graph_of(tape)
    cdef Arena arena = Arena()
    cdef double* size = arena.doubles(graph.n_nodes)
    cdef double* change = arena.doubles(graph.n_nodes)
    cdef const double* given = arena.borrow_doubles(input_sizes)
    cdef index node, edge, first
    cdef int operation
    cdef double term, moved, share, largest, most, offset
    for node in range(graph.n_inputs):
        size[node] = change[node] = given[node]
    for node in range(graph.n_inputs, graph.n_nodes):
        operation, first = graph.operations[node], graph.starts[node]
        size[node], share, largest, most, offset = 1, 0, 0, 0, 0
        for edge in range(first + (operation == ops.BRANCH), graph.starts[node + 1]):
            moved = fabs(graph.coefficients[edge]) * change[graph.arguments[edge]]
            term = fabs(graph.coefficients[edge]) * size[graph.arguments[edge]]
            if operation == ops.SUM:
                offset += graph.offsets[edge]
            else:
                term = max(term, fabs(graph.offsets[edge]))
            largest, most, share = max(largest, term), max(most, moved), max(share, moved / term if term else 0)
            if operation == ops.PRODUCT or (operation == ops.DIVISION and edge == first):
                size[node] *= term
            elif operation == ops.DIVISION:
                size[node] /= term
            elif edge == first and operation in (ops.POWER, ops.SQUARE, ops.RECIPROCAL, ops.SQRT):
                size[node] = pow(term, exponent_of(graph, node))
        if operation <= ops.CEIL:
            size[node], change[node] = max(largest, fabs(offset)), most
        elif operation in (ops.LOG, ops.LOG10, ops.VARYING_POWER) or ops.PRODUCT <= operation <= ops.SQRT:
            change[node] = share * size[node]
        else:
            change[node] = min(most, 1)
    return to_array(change, graph.n_nodes)[tape.outputs]
