"""The sparse Jacobian of a tape, in one backward sweep.

Outputs own themselves, and so does a node that serves several owners. Any other node belongs to the one owner that
it serves. The sweep finds each owner's derivatives in the inputs and in the owners below it, and *links* then chain
these together. A shared subexpression is thus differentiated once, however many outputs use it.
A long sum inside a curved function owns itself too, because the Hessian can use its gradient.
"""

cimport cython
from libc.string cimport memcpy, memset

from . cimport operations as ops
from cython_core.support.memory cimport Arena, flag, index
from .buffer cimport Buffer, append
from .graph cimport Graph
from .operations cimport times

import numpy as np

cdef index LONG_SUM = 8  # edges; the pairs of a shorter sum's arguments are few
cdef index REACH_PER_EDGE = 64  # keeps the gradients of nested sums in proportion to the tape


@cython.final
cdef class JacobianPlan:
    def __init__(self, Graph graph, outputs):
        self.graph, self.arena, self.links = graph, Arena(), Buffer(sizeof(Link))
        owners = find_owners(graph, outputs)
        self.owners = self.arena.borrow_indices(owners)
        self.targets = self.arena.indices(graph.n_edges)  # an idle edge adds to the first input's unused place
        self.spans = spans = np.zeros((graph.n_nodes, 2), dtype=np.intp)
        columns = self.plan_gradients(np.argsort(owners, kind="stable"))
        self.work_size = graph.n_nodes + len(columns)
        self.slopes = self.arena.doubles(graph.n_edges + 1 + self.work_size)
        memcpy(self.slopes, graph.coefficients, graph.n_edges * sizeof(double))  # those of sums never change
        self.slopes[graph.n_edges] = 1
        self.work = self.slopes + graph.n_edges + 1
        self.columns = self.arena.borrow_indices(columns)
        before = np.append(0, np.cumsum(columns < graph.n_inputs))
        sizes = np.where(owners == np.arange(graph.n_nodes), before[spans[:, 1]] - before[spans[:, 0]], -1)
        self.sizes = self.arena.borrow_indices(sizes)

        first, end = spans[outputs].T
        rows = np.repeat(np.arange(len(outputs)), end - first)
        entries = np.arange(len(rows)) + (end - np.cumsum(end - first))[rows]
        wanted = columns[entries] < graph.n_inputs
        self.outputs, self.inputs = rows[wanted], columns[entries[wanted]]
        self.places = self.arena.borrow_indices(graph.n_nodes + entries[wanted])
        self.n_entries = len(self.inputs)

    cdef object plan_gradients(self, const index[::1] order):
        """Return the input or lower owner of each gradient entry, and set the span of each owner's entries."""
        cdef Graph graph = self.graph
        cdef index[:, ::1] spans = self.spans
        cdef Buffer columns = Buffer(sizeof(int))
        cdef index[::1] latest = np.full(graph.n_nodes, -1, dtype=np.intp)
        cdef index position, node, owner, edge, argument, entry, source, column, first = 0, base = graph.n_nodes
        for position in range(graph.n_nodes):
            node = order[position]
            owner = self.owners[node]
            if owner < 0:
                continue
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                argument = graph.arguments[edge]
                if self.owners[argument] == owner:
                    self.targets[edge] = argument
                elif graph.reach[argument] and graph.reach[node]:
                    self.targets[edge] = base + entry_for(columns, &latest[0], first, argument)
            if node != owner:  # an owner is the last of its nodes
                continue
            for entry in range(first, columns.size):
                argument = (<int*>columns.data)[entry]
                for source in range(spans[argument, 0], spans[argument, 1]):
                    column = (<int*>columns.data)[source]
                    if column < graph.n_inputs:
                        column = entry_for(columns, &latest[0], first, column)
                        (<Link*>append(self.links))[0] = Link(base + column, base + entry, base + source)
            spans[owner, 0], spans[owner, 1] = first, columns.size
            first = columns.size
        return columns.view(np.intc).astype(np.intp)

    cdef void run(self, double* entries) noexcept nogil:
        cdef const int* starts = self.graph.starts
        cdef const Link* links = <Link*>self.links.data
        cdef const double* slopes = self.slopes
        cdef double* work = self.work
        cdef index node, edge, step
        cdef double flow
        memset(work, 0, self.work_size * sizeof(double))
        for node in range(self.graph.n_nodes - 1, self.graph.n_inputs - 1, -1):
            flow = 1 if self.owners[node] == node else work[node]
            for edge in range(starts[node], starts[node + 1]):
                work[self.targets[edge]] += times(flow, slopes[edge])
        for step in range(self.links.size):
            work[links[step].target] += times(work[links[step].factor], work[links[step].source])
        for step in range(self.n_entries):
            entries[step] = work[self.places[step]]


cdef object find_owners(Graph graph, object outputs):
    found = np.full(graph.n_nodes, -1, dtype=np.intp)
    found[outputs] = outputs
    cdef index[::1] owners = found
    cdef flag[::1] inside = np.zeros(graph.n_nodes, dtype=np.uint8)  # a curved function
    cdef index node, edge, argument, width
    for node in range(graph.n_nodes - 1, graph.n_inputs - 1, -1):
        if owners[node] < 0:
            continue
        width = graph.starts[node + 1] - graph.starts[node]
        if inside[node] and width >= LONG_SUM and graph.reach[node] <= REACH_PER_EDGE * width:
            owners[node] = node
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            argument = graph.arguments[edge]
            inside[argument] |= inside[node] or graph.operations[node] >= ops.PRODUCT
            if argument >= graph.n_inputs and graph.reach[argument] and owners[argument] != owners[node]:
                owners[argument] = owners[node] if owners[argument] < 0 else argument
    return found


cdef inline index entry_for(Buffer columns, index* latest, index first, index column) except -1:
    """The entry for `column` in the gradient that begins at `first`, which gains one if it has none."""
    if latest[column] < first:
        latest[column] = columns.size
        (<int*>append(columns))[0] = column
    return latest[column]
