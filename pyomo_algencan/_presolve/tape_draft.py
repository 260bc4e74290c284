"""A tape that is being rewritten."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Nonlinear, Problem

# The arguments, coefficients and offsets of some edges.
Edges = tuple["Indices | int", "Floats | float", "Floats | float"]


class TapeDraft:
    """Nodes keep their numbers until `finish`. New ones come last, and so may use any node before them."""

    def __init__(self, tape: Tape) -> None:
        self._parts = [(tape.operations, np.diff(tape.starts), tape.arguments, tape.coefficients, tape.offsets)]
        self.n_nodes = len(tape.operations)

    def add(self, operation: Operation, *edges: Edges) -> Indices:
        """Add a node for each entry of the arrays, with one edge from each of `edges`."""
        count = np.broadcast(*(part for edge in edges for part in edge)).size
        columns = (np.column_stack([np.broadcast_to(edge[k], count) for edge in edges]).ravel() for k in range(3))
        return self._append(operation, np.full(count, len(edges)), *columns)

    def add_sum(self, arguments: Indices, coefficients: Floats) -> int:
        counts, offsets = np.array([len(arguments)]), np.zeros(len(arguments))
        return int(self._append(Operation.SUM, counts, arguments, coefficients, offsets)[0])

    def add_inputs(self, count: int) -> Indices:
        return self._append(Operation.INPUT, np.zeros(count, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0))

    def _append(self, operation: Operation, counts: Indices, *edges: np.ndarray) -> Indices:
        arguments, coefficients, offsets = edges
        self._parts.append((np.full(len(counts), operation, np.uint8), counts, arguments, coefficients, offsets))
        self.n_nodes += len(counts)
        return np.arange(self.n_nodes - len(counts), self.n_nodes)

    def finish(self, outputs: Indices, old: Indices, new: Indices) -> tuple[Tape, Indices]:
        """Send the edges to `old` nodes to the `new` inputs, and drop what no output needs.

        Return the tape, and the number that each of its inputs had here.
        """
        operations, counts, arguments, coefficients, offsets = map(np.concatenate, zip(*self._parts))
        n, place = self.n_nodes, np.arange(self.n_nodes)
        place[old] = new
        arguments = place[arguments]
        ends = np.cumsum(np.concatenate([[0], counts, [len(outputs)]]))
        links = csr_array((np.ones(ends[-1]), np.append(arguments, outputs), ends), shape=(n + 1, n + 1))
        needed = np.zeros(n + 1, dtype=bool)
        needed[breadth_first_order(links, n, return_predecessors=False)] = True
        needed, is_input = needed[:n], operations == Operation.INPUT
        inputs = np.flatnonzero(needed & is_input)
        order, edges = np.append(inputs, np.flatnonzero(needed & ~is_input)), np.repeat(needed, counts)
        place[order] = np.arange(len(order))
        starts, arguments = np.cumsum(np.append(0, counts[order]), dtype=np.intc), place[arguments[edges]]
        numbers = coefficients[edges], offsets[edges]
        return Tape(operations[order], starts, arguments.astype(np.intc), *numbers, place[outputs]), inputs


def input_box(problem: Problem, terms: Nonlinear, size: int) -> tuple[Floats, Floats]:
    """The bounds of the tape's inputs, followed by infinite ones up to `size`."""
    low, high = np.full(size, -np.inf), np.full(size, np.inf)
    places = np.flatnonzero(terms.inputs < problem.n_variables)
    low[places], high[places] = problem.lower[terms.inputs[places]], problem.upper[terms.inputs[places]]
    return low, high
