"""Expressions as flat arrays, with their values and exact derivatives."""

cimport cython
from libc.math cimport INFINITY, M_LOG10E, NAN, fabs, isnan
from libc.string cimport memcpy, memset

from . cimport operations as ops
from cython_core.functions.oracle cimport Oracle
from cython_core.support.memory cimport Arena, index, to_array
from .graph cimport Graph
from .hessian cimport HessianPlan, estimate_pushes
from .jacobian cimport JacobianPlan
from .log_sums cimport LogSums
from .operations cimport Curvature, times

cdef double TRUSTED_PUSHES = 2  # per edge: an estimate this small is harmless even if it is too high
cdef double TRIAL_PUSHES = 16  # per edge: a plan of this size takes about as long to make as the model did to read
cdef double SMALL_PLAN = 200_000  # pushes that take a few milliseconds
cdef double LARGE_PLAN = 2_000_000  # worth a trial where terms overlap so much that the estimate says little
cdef double PUSHES_PER_ENTRY = 4  # a plan with more counts as a larger Hessian, since it costs as much as one
cdef double LARGE_SUM = 1e100  # a sum of exponentials beyond this or its inverse is shifted, so that its square is safe


@cython.final
cdef class Tape(Oracle):
    """Nodes in the order of evaluation, with the inputs first. `outputs` are nodes other than inputs.

    Node k applies `operations[k]` to the edges from `starts[k]` up to `starts[k + 1]`. The value of edge e is
    `coefficients[e]` times that of the earlier node `arguments[e]`, plus `offsets[e]`.
    """

    cdef readonly object operations, starts, arguments, coefficients, offsets, outputs
    cdef Graph graph
    cdef Arena arena
    cdef JacobianPlan jacobian_plan
    cdef HessianPlan hessian_plan  # None until it is needed
    cdef LogSums log_sums  # None without both logarithms and exponentials
    cdef const double* present_offsets  # with the shifts of the last evaluation
    cdef const index* output_nodes
    cdef double* values
    cdef double* slopes  # of each edge's node in the edge's argument
    cdef Curvature* curvatures  # of each node after the inputs, in its arguments
    cdef Curvature* weighted  # the same, times the derivative of the weighted outputs in the node
    cdef double* tangents
    cdef double* adjoints

    def __init__(self, operations, starts, arguments, coefficients, offsets, outputs):
        self.operations, self.starts, self.arguments = operations, starts, arguments
        self.coefficients, self.offsets, self.outputs = coefficients, offsets, outputs
        cdef Graph graph = Graph(operations, starts, arguments, coefficients, offsets)
        self.graph, self.arena = graph, Arena()
        self.n_inputs, self.n_outputs = graph.n_inputs, len(outputs)
        self.quadratic = graph.degrees[outputs] <= 2
        self.output_nodes = self.arena.borrow_indices(outputs)
        self.values = self.arena.doubles(graph.n_nodes)
        self.tangents = self.arena.doubles(graph.n_nodes)
        self.adjoints = self.arena.doubles(graph.n_nodes)
        self.curvatures = <Curvature*>self.arena.doubles(3 * (graph.n_nodes - graph.n_inputs))
        self.weighted = <Curvature*>self.arena.doubles(3 * (graph.n_nodes - graph.n_inputs))
        self.present_offsets = graph.offsets
        if (operations == <int>ops.EXP).any() and ((operations == <int>ops.LOG) | (operations == <int>ops.LOG10)).any():
            self.log_sums = LogSums(graph, outputs)
        self.jacobian_plan = JacobianPlan(graph, outputs)
        self.jacobian_outputs, self.jacobian_inputs = self.jacobian_plan.outputs, self.jacobian_plan.inputs
        self.slopes = self.jacobian_plan.slopes
        graph.bound_gradients(self.jacobian_plan.sizes)
        self.hessian_size = self.size_hessian()

    def __reduce__(self):
        return Tape, (self.operations, self.starts, self.arguments, self.coefficients, self.offsets, self.outputs)

    def sizes_at(self, inputs, weights):
        """A constant is no term, and each path from an output to an input is a term of that partial derivative."""
        cdef Arena arena = Arena()
        cdef const double* weight = arena.borrow_doubles(weights)
        cdef double* terms = arena.doubles(self.graph.n_nodes)
        cdef double* paths = arena.doubles(self.graph.n_nodes)
        cdef const int* starts = self.graph.starts
        cdef index node, edge
        self.slopes_at(inputs)
        for node in range(self.graph.n_nodes):
            if self.graph.operations[node] != ops.SUM:
                terms[node] = fabs(self.values[node])
                continue
            for edge in range(starts[node], starts[node + 1]):
                terms[node] += fabs(self.graph.coefficients[edge]) * terms[self.graph.arguments[edge]]
        for node in range(self.n_outputs):
            paths[self.output_nodes[node]] += fabs(weight[node])
        for node in range(self.graph.n_nodes - 1, self.n_inputs - 1, -1):
            for edge in range(starts[node], starts[node + 1]):
                paths[self.graph.arguments[edge]] += times(paths[node], fabs(self.slopes[edge]))
        return to_array(terms, self.graph.n_nodes)[self.outputs], to_array(paths, self.n_inputs)

    def nodes_at(self, inputs, weights):
        """Return the value of each node, and the derivative in it of weights @ outputs."""
        cdef Arena arena = Arena()
        self.slopes_at(inputs)
        self.weigh(arena.borrow_doubles(weights))
        if self.log_sums is not None:
            self.log_sums.unshift(self.values, self.adjoints)
        return to_array(self.values, self.graph.n_nodes), to_array(self.adjoints, self.graph.n_nodes)

    def count_hessian(self):
        """Replace an estimate of `hessian_size` by the count, if the plan that gives it is cheap."""
        if self.hessian_plan is not None or self.plan_hessian(TRIAL_PUSHES * self.graph.n_edges):
            self.hessian_size = self.hessian_plan.n_entries

    def hessian_pattern(self):
        if self.hessian_plan is None:
            self.plan_hessian(INFINITY)
        return self.hessian_plan.pattern

    cdef bint plan_hessian(self, double budget) except -1:
        cdef HessianPlan plan = HessianPlan(self.graph, self.jacobian_plan)
        if plan.build(budget):
            self.hessian_plan = plan
        return self.hessian_plan is not None

    cdef index size_hessian(self) except -1:
        cdef double pushes = estimate_pushes(self.graph), triangle = 0.5 * self.n_inputs * (self.n_inputs + 1)
        if pushes <= TRUSTED_PUSHES * self.graph.n_edges:
            return <index>min(pushes, triangle)
        cdef double allowance = LARGE_PLAN if pushes > PUSHES_PER_ENTRY * triangle else SMALL_PLAN
        if self.plan_hessian(TRIAL_PUSHES * self.graph.n_edges + allowance):
            return self.hessian_plan.n_entries
        return <index>min(max(min(pushes, triangle), pushes / PUSHES_PER_ENTRY), 1e18)

    cdef inline double along(self, index edge) noexcept nogil:
        return self.graph.coefficients[edge] * self.values[self.graph.arguments[edge]] + self.present_offsets[edge]

    cdef int evaluate(self, const double* inputs, double* outputs) except -1 nogil:
        cdef index node
        memcpy(self.values, inputs, self.n_inputs * sizeof(double))
        if self.log_sums is not None:
            self.log_sums.restore()
        self.present_offsets = self.graph.offsets
        for node in range(self.n_inputs, self.graph.n_nodes):
            self.values[node] = self.value_of(node)
            if self.log_sums is not None and self.graph.operations[node] in (ops.LOG, ops.LOG10):
                self.keep_in_range(node)
        for node in range(self.n_outputs):
            outputs[node] = self.values[self.output_nodes[node]]
        return 0

    cdef inline double value_of(self, index node) noexcept nogil:
        cdef index edge, first = self.graph.starts[node], end = self.graph.starts[node + 1]
        cdef int operation = self.graph.operations[node]
        cdef double value = 0
        if operation == ops.SUM:
            for edge in range(first, end):
                value += self.along(edge)
            return value
        if end == first + 1:
            return ops.unary_value(operation, self.along(first))
        if operation != ops.BRANCH:
            return ops.binary_value(operation, self.along(first), self.along(first + 1))
        value = self.along(first)
        return NAN if isnan(value) else self.along(first + (1 if value else 2))

    cdef void keep_in_range(self, index logarithm) noexcept nogil:
        """Evaluate a logarithm again with a shift, if its argument is an extreme sum of exponentials."""
        cdef index k
        if 1 / LARGE_SUM < self.along(self.graph.starts[logarithm]) < LARGE_SUM:
            return
        cdef double shift = self.log_sums.shift(logarithm, self.values)
        self.present_offsets = self.log_sums.offsets
        for k in range(self.log_sums.starts[logarithm + 1] - 1, self.log_sums.starts[logarithm] - 1, -1):
            self.values[self.log_sums.members[k]] = self.value_of(self.log_sums.members[k])
        shift *= 1 if self.graph.operations[logarithm] == ops.LOG else M_LOG10E
        self.values[logarithm] = self.value_of(logarithm) + shift

    cdef int jacobian(self, double* entries) except -1 nogil:
        cdef const int* starts = self.graph.starts
        cdef const double* coefficients
        cdef double* slopes
        cdef Curvature second
        cdef index node, first
        cdef int operation
        for node in range(self.n_inputs, self.graph.n_nodes):
            operation, first = self.graph.operations[node], starts[node]
            if operation == ops.SUM:
                continue
            slopes, coefficients = self.slopes + first, self.graph.coefficients + first
            second.aa = second.ab = second.bb = 0
            if starts[node + 1] == first + 1:
                slopes[0] = ops.unary_slope(operation, self.along(first), self.values[node], &second.aa)
            elif operation != ops.BRANCH:
                ops.binary_slopes(
                    operation, self.along(first), self.along(first + 1), self.values[node], slopes, &second
                )
                slopes[1] *= coefficients[1]
                second.ab *= coefficients[0] * coefficients[1]
                second.bb *= coefficients[1] * coefficients[1]
            else:
                slopes[0] = slopes[1] = slopes[2] = 0
                first = 1 if self.along(first) else 2
                slopes[first] = coefficients[first]
            slopes[0] *= coefficients[0]
            second.aa *= coefficients[0] * coefficients[0]
            self.curvatures[node - self.n_inputs] = second
        self.jacobian_plan.run(entries)
        return 0

    cdef int weigh(self, const double* weights) except -1 nogil:
        cdef const int* starts = self.graph.starts
        cdef const Curvature* second
        cdef Curvature* weighted
        cdef index node, edge
        cdef double adjoint
        memset(self.adjoints, 0, self.graph.n_nodes * sizeof(double))
        for node in range(self.n_outputs):
            self.adjoints[self.output_nodes[node]] += weights[node]
        for node in range(self.graph.n_nodes - 1, self.n_inputs - 1, -1):
            adjoint = self.adjoints[node]
            for edge in range(starts[node], starts[node + 1]):
                self.adjoints[self.graph.arguments[edge]] += times(adjoint, self.slopes[edge])
            if self.graph.operations[node] >= ops.PRODUCT:
                second, weighted = &self.curvatures[node - self.n_inputs], &self.weighted[node - self.n_inputs]
                weighted.aa = times(adjoint, second.aa)
                weighted.ab = times(adjoint, second.ab)
                weighted.bb = times(adjoint, second.bb)
        return 0

    cdef int hessian(self, double* entries) except -1 nogil:
        if self.hessian_plan is None:
            with gil:
                self.plan_hessian(INFINITY)
        self.hessian_plan.run(self.weighted, entries)
        return 0

    cdef int hessian_product(self, const double* vector, double* out) except -1 nogil:
        cdef const int* starts = self.graph.starts
        cdef const int* arguments = self.graph.arguments
        cdef double* tangents = self.tangents
        cdef double* adjoints = self.adjoints
        cdef const Curvature* second
        cdef index node, edge, a, b
        cdef double total
        memcpy(tangents, vector, self.n_inputs * sizeof(double))
        for node in range(self.n_inputs, self.graph.n_nodes):
            total = 0
            for edge in range(starts[node], starts[node + 1]):
                total += times(self.slopes[edge], tangents[arguments[edge]])
            tangents[node] = total
        memset(adjoints, 0, self.graph.n_nodes * sizeof(double))
        for node in range(self.graph.n_nodes - 1, self.n_inputs - 1, -1):
            total = adjoints[node]
            if total != 0:
                for edge in range(starts[node], starts[node + 1]):
                    adjoints[arguments[edge]] += times(total, self.slopes[edge])
            if self.graph.operations[node] < ops.PRODUCT:
                continue
            second, a = &self.weighted[node - self.n_inputs], arguments[starts[node]]
            adjoints[a] += times(second.aa, tangents[a])
            if self.graph.operations[node] <= ops.VARYING_POWER:
                b = arguments[starts[node] + 1]
                adjoints[a] += times(second.ab, tangents[b])
                adjoints[b] += times(second.ab, tangents[a]) + times(second.bb, tangents[b])
        memcpy(out, adjoints, self.n_inputs * sizeof(double))
        return 0
