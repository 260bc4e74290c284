"""Many weighted sums of a tape's nodes, handled at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices, Mask

from .effort import Effort

ONE = -1  # in place of a node, for a constant term


class Terms(NamedTuple):
    """Each term is its weight times its node, and adds to the sum that its owner numbers."""

    owners: Indices
    nodes: Indices
    weights: Floats

    def where(self, chosen: Mask | Indices) -> Terms:
        return Terms(self.owners[chosen], self.nodes[chosen], self.weights[chosen])


def join(*parts: Terms) -> Terms:
    return Terms(*map(np.concatenate, zip(*parts)))


def along(tape: Tape, owners: Indices, edges: Indices, weights: Floats, *, constants: bool = False) -> Terms:
    """The terms of weighted edges, with or without their offsets."""
    terms = Terms(owners, tape.arguments[edges].astype(np.intp), weights * tape.coefficients[edges])
    if not constants:
        return terms
    offsets = Terms(owners, np.full(len(edges), ONE), weights * tape.offsets[edges])
    return join(terms, offsets.where(offsets.weights != 0))


def open_sums(tape: Tape, terms: Terms, effort: Effort, *, constants: bool = False) -> Terms:
    """Replace each sum by its terms, until none is left."""
    done = []
    while True:
        is_sum = (tape.operations[terms.nodes] == Operation.SUM) & (terms.nodes != ONE)
        done.append(terms.where(~is_sum))
        if not is_sum.any():
            return join(*done)
        owners, nodes, weights = _merge(terms.where(is_sum), len(tape.operations))
        counts = tape.starts[nodes + 1] - tape.starts[nodes]
        effort.spend(counts.sum())
        edges = np.arange(counts.sum()) + np.repeat(tape.starts[nodes + 1] - np.cumsum(counts), counts)
        terms = along(tape, np.repeat(owners, counts), edges, np.repeat(weights, counts), constants=constants)


def _merge(terms: Terms, n_nodes: int) -> Terms:
    """Add up the weights of a repeated node, since the paths through shared sums can be exponentially many."""
    keys, places = np.unique(terms.owners * n_nodes + terms.nodes, return_inverse=True)
    return Terms(keys // n_nodes, keys % n_nodes, np.bincount(places, terms.weights).astype(float))
