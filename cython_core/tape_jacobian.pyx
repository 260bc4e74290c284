"""The sparse Jacobian of a tape, in one backward sweep.

Outputs own themselves, and so does a node that serves several owners. Any other node belongs to the one owner that
it serves. The sweep finds each owner's derivatives in the inputs and in the owners below it, and *links* then chain
these together. A shared subexpression is thus differentiated once, however many outputs use it.
"""

cimport cython
from libc.string cimport memset

from .memory cimport Arena, index
from .tape_buffer cimport Buffer, append
from .tape_graph cimport Graph
from .tape_operations cimport times

import numpy as np


@cython.final
cdef class JacobianPlan:
    def __init__(self, Graph graph, outputs):
        self.graph, self.arena, self.links = graph, Arena(), Buffer(sizeof(Link))
        owners = find_owners(graph, outputs)
        self.owners = self.arena.borrow_indices(owners)
        self.targets = self.arena.indices(graph.n_edges)  # an idle edge adds to the first input's unused place
        spans = np.zeros((graph.n_nodes, 2), dtype=np.intp)
        columns = self.plan_gradients(np.argsort(owners, kind="stable"), spans)
        self.work_size = graph.n_nodes + len(columns)
        self.work = self.arena.doubles(self.work_size)

        first, end = spans[outputs].T
        rows = np.repeat(np.arange(len(outputs)), end - first)
        entries = np.arange(len(rows)) + (end - np.cumsum(end - first))[rows]
        wanted = columns[entries] < graph.n_inputs
        self.outputs, self.inputs = rows[wanted], columns[entries[wanted]]
        self.places = self.arena.borrow_indices(graph.n_nodes + entries[wanted])
        self.n_entries = len(self.inputs)

    cdef object plan_gradients(self, const index[::1] order, index[:, ::1] spans):
        """Return the input or lower owner of each gradient entry, and set the span of each owner's entries."""
        cdef Graph graph = self.graph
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

    cdef void run(self, const double* slopes, double* entries) noexcept nogil:
        cdef const int* starts = self.graph.starts
        cdef const Link* links = <Link*>self.links.data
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
    cdef index node, edge, argument
    for node in range(graph.n_nodes - 1, graph.n_inputs - 1, -1):
        if owners[node] < 0:
            continue
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            argument = graph.arguments[edge]
            if argument >= graph.n_inputs and graph.reach[argument] and owners[argument] != owners[node]:
                owners[argument] = owners[node] if owners[argument] < 0 else argument
    return found


cdef inline index entry_for(Buffer columns, index* latest, index first, index column) except -1:
    """The entry for `column` in the gradient that begins at `first`, which gains one if it has none."""
    if latest[column] < first:
        latest[column] = columns.size
        (<int*>append(columns))[0] = column
    return latest[column]
