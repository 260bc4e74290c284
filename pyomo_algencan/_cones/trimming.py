"""What is left of a tape once some of its nodes are variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity.weighted_sums import ONE, Terms
from pyomo_algencan._problem.arrays import Indices

from .passes import mark_arguments, mark_users
from .recognition import opened


class Trimmed(NamedTuple):
    """Nodes and outputs are numbered as on the old tape."""

    tape: Tape | None
    inputs: Indices
    outputs: Indices
    linear: Terms  # taken out of the outputs that own them


def trim(tape: Tape, cut: Indices, dropped: Indices) -> Trimmed:
    """Make inputs of the nodes `cut`, take the linear terms out of the outputs that use them, and drop some outputs."""
    n_nodes = len(tape.operations)
    ends = np.zeros(n_nodes, np.uint8)
    ends[cut] = True
    users = ends.copy()
    mark_users(tape, users)
    ends[: tape.n_inputs] = True
    kept = np.setdiff1d(np.arange(len(tape.outputs)), dropped)
    changed, same = (kept[users[tape.outputs[kept]] == uses] for uses in (1, 0))
    terms = opened(tape, Terms(changed, tape.outputs[changed].astype(np.intp), np.ones(len(changed))))
    is_linear = (terms.nodes == ONE) | (ends[terms.nodes] > 0)
    linear, rest = terms.where(is_linear), terms.where(~is_linear)
    rest = rest.where(np.argsort(rest.owners, kind="stable"))
    summed, lengths = np.unique(rest.owners, return_counts=True)
    if not len(same) + len(summed):
        return Trimmed(None, same, same, linear)

    needed = np.zeros(n_nodes, np.uint8)
    needed[tape.outputs[same]] = needed[rest.nodes] = True
    mark_arguments(tape, needed, ends)
    is_inner, counts = needed > ends, np.diff(tape.starts)
    inputs, inner, edges = np.flatnonzero(needed & ends), np.flatnonzero(is_inner), np.repeat(is_inner, counts)
    place = np.zeros(n_nodes, tape.arguments.dtype)
    place[np.append(inputs, inner)] = np.arange(len(inputs) + len(inner))
    operations = np.full(len(inputs), Operation.INPUT), tape.operations[inner], np.full(len(summed), Operation.SUM)
    trimmed = Tape(
        np.concatenate(operations).astype(np.uint8),
        np.cumsum(np.concatenate([np.zeros(len(inputs) + 1, int), counts[inner], lengths])).astype(tape.starts.dtype),
        place[np.append(tape.arguments[edges], rest.nodes)],
        np.append(tape.coefficients[edges], rest.weights),
        np.append(tape.offsets[edges], np.zeros(len(rest.nodes))),
        np.append(place[tape.outputs[same]], len(inputs) + len(inner) + np.arange(len(summed))).astype(np.intp),
    )
    return Trimmed(trimmed, inputs, np.append(same, summed), linear)
