"""The sparse Hessian of a tape, by edge pushing (Gower and Mello, 2012).

Going backwards, each node adds its own curvature to the pairs of its arguments, and hands the second derivatives of
the pairs that it is in down its edges. The pairs depend on the structure alone, so they are found once, and what is
left for each point is a flat list of multiplications.
"""

cimport cython
from libc.string cimport memset

from . cimport operations as ops
from cython_core.support.memory cimport Arena, flag, index
from .buffer cimport Buffer, append
from .graph cimport Graph
from .jacobian cimport JacobianPlan
from .operations cimport Curvature, times

import numpy as np


@cython.final
cdef class HessianPlan:
    def __init__(self, Graph graph, JacobianPlan jacobian):
        self.graph, self.jacobian, self.arena, self.routes = graph, jacobian, Arena(), Buffer(sizeof(Route))
        self.pushes, self.waiting, self.partners = Buffer(sizeof(Push)), Buffer(sizeof(Waiting)), Buffer(sizeof(int))
        self.last_waiting = <index*>self.arena.keep(np.full(graph.n_nodes, -1, dtype=np.intp))
        self.latest = <index*>self.arena.keep(np.full(graph.n_nodes, -1, dtype=np.intp))

    cdef bint build(self, double budget) except -1:
        """Make the plan, unless it takes more than `budget` pushes."""
        cdef Graph graph = self.graph
        cdef index node, pair, first
        cdef double width
        for node in range(graph.n_nodes - 1, graph.n_inputs - 1, -1):
            first = self.partners.size
            self.number_pairs(node)
            self.find_routes(node, self.partners.size - first)
            width = self.routes.size
            for pair in range(first, self.partners.size):
                if self.pushes.size + (width * width / 2 if self.latest[node] == pair else width) > budget:
                    return False
                self.push_pair(node, pair)
            self.push_curvature(node)

        cdef index[::1] ends = np.full(graph.n_inputs + 1, self.partners.size, dtype=np.intp)
        for node in range(graph.n_inputs):
            self.number_pairs(node)
            ends[node + 1] = self.partners.size
        self.n_pairs, self.n_entries = self.partners.size, self.partners.size - ends[0]
        lower = self.partners.view(np.intc)[ends[0]:].astype(np.intp)
        self.pattern = np.repeat(np.arange(graph.n_inputs), np.diff(ends)), lower
        self.waiting = self.partners = None
        self.work = self.arena.doubles(self.n_pairs)
        return True

    cdef int number_pairs(self, index node) except -1:
        """Number the pairs whose higher node is `node`, all of whose pushes are known by now."""
        cdef index first = self.partners.size, step = self.last_waiting[node]
        cdef Waiting waiting
        while step >= 0:
            waiting = (<Waiting*>self.waiting.data)[step]
            if self.latest[waiting.lower] < first:
                self.latest[waiting.lower] = self.partners.size
                (<int*>append(self.partners))[0] = waiting.lower
            (<Push*>self.pushes.data)[step].target = self.latest[waiting.lower]
            step = waiting.previous
        return 0

    cdef int find_routes(self, index node, index n_pairs) except -1:
        """Go down the edges, or straight to the inputs where the node has a gradient and that is short."""
        cdef Graph graph = self.graph
        cdef index edge, entry, first_entry = graph.n_edges + 1 + graph.n_nodes
        self.routes.size = 0
        if 0 <= self.jacobian.sizes[node] <= max(graph.starts[node + 1] - graph.starts[node], n_pairs):
            for entry in range(self.jacobian.spans[node, 0], self.jacobian.spans[node, 1]):
                if self.jacobian.columns[entry] < graph.n_inputs:
                    (<Route*>append(self.routes))[0] = Route(self.jacobian.columns[entry], first_entry + entry)
        else:
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                (<Route*>append(self.routes))[0] = Route(graph.arguments[edge], edge)
        return 0

    cdef int push_pair(self, index node, index pair) except -1:
        cdef const Route* routes = <Route*>self.routes.data
        cdef int partner = (<int*>self.partners.data)[pair], one, other
        for one in range(self.routes.size):
            if partner != node:
                self.push(routes[one].node, partner, True, pair, routes[one].slope, self.graph.n_edges)
                continue
            for other in range(one + 1):
                self.push(
                    routes[one].node, routes[other].node, other != one, pair, routes[one].slope, routes[other].slope
                )
        return 0

    cdef int push_curvature(self, index node) except -1:
        cdef int operation = self.graph.operations[node], unit = self.graph.n_edges
        cdef int place = 3 * (node - self.graph.n_inputs)
        cdef const int* arguments = self.graph.arguments + self.graph.starts[node]
        if operation >= ops.VARYING_POWER:
            self.push(arguments[0], arguments[0], False, ~place, unit, unit)
        if ops.PRODUCT <= operation <= ops.VARYING_POWER:
            self.push(arguments[0], arguments[1], True, ~(place + 1), unit, unit)
        if ops.DIVISION <= operation <= ops.VARYING_POWER:
            self.push(arguments[1], arguments[1], False, ~(place + 2), unit, unit)
        return 0

    cdef int push(self, int one, int other, bint mirrored, int source, int first, int second) except -1:
        """A mirrored term stands for both triangles, so it counts twice where it lands on the diagonal."""
        if not (self.graph.reach[one] and self.graph.reach[other]):
            return 0
        cdef int higher = max(one, other), _
        for _ in range(2 if mirrored and one == other else 1):
            (<Waiting*>append(self.waiting))[0] = Waiting(min(one, other), self.last_waiting[higher])
            self.last_waiting[higher] = self.pushes.size
            (<Push*>append(self.pushes))[0] = Push(0, source, first, second)
        return 0

    cdef void run(self, const Curvature* curvatures, double* entries) noexcept nogil:
        cdef const double* slopes = self.jacobian.slopes
        cdef double* work = self.work
        cdef Push push
        cdef index step
        memset(work, 0, self.n_pairs * sizeof(double))
        for step in range(self.pushes.size):
            push = (<Push*>self.pushes.data)[step]
            if push.source < 0:
                work[push.target] += (<const double*>curvatures)[~push.source]
            else:
                work[push.target] += times(times(work[push.source], slopes[push.first]), slopes[push.second])
        for step in range(self.n_entries):
            entries[step] = work[self.n_pairs - self.n_entries + step]


cdef double estimate_pushes(Graph graph) except -1:
    """A bound on the pushes that land on pairs of inputs, from one pass. It is tight where terms do not overlap."""
    cdef flag[::1] squared = np.zeros(graph.n_nodes, dtype=np.uint8)  # whether a node is paired with itself
    cdef index node, edge, first
    cdef int operation
    cdef double total = 0, crossed, before
    for node in range(graph.n_nodes - 1, graph.n_inputs - 1, -1):
        operation, first = graph.operations[node], graph.starts[node]
        if not graph.reach[node]:
            continue
        if operation == ops.DIVISION:
            squared[graph.arguments[first + 1]] = True
        if squared[node] or operation >= ops.PRODUCT:
            crossed = before = 0
            for edge in range(first, graph.starts[node + 1]):
                crossed += before * graph.reach[graph.arguments[edge]]
                before += graph.reach[graph.arguments[edge]]
                if squared[node] or operation >= ops.VARYING_POWER:
                    squared[graph.arguments[edge]] = True
            total += min(crossed, graph.reach[node] * graph.reach[node])
    return total + np.count_nonzero(squared[:graph.n_inputs])
