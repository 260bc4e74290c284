"""From the recorded nodes to a tape over the problem's operands."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import DenseBlock, Nonlinear
from pyomo_algencan._translation.expressions.recorder import NODE_ATOMS, Recorder
from pyomo_algencan._translation.packing import SparseRows

MIN_ENTRIES = 2400  # some 50 × 50; less than for rows, since a long sum costs its square in the tape's Hessian
MIN_FILL = 0.8  # a piece of a band fills less, and packing it would spoil a sparse Hessian
MIN_LENGTH = 8  # a shorter sum is cheap on the tape, even squared


def make_tape(
    recorder: Recorder, outputs: list[int], rows: list[int], n_variables: int, n_operands: int
) -> tuple[Nonlinear | None, list[DenseBlock]]:
    """Return the nonlinear terms, and the blocks of their dense sums, whose forms follow the first `n_operands`."""
    if not outputs:
        return None, []
    operations, counts, atoms, coefficients, offsets, nodes = recorder.extract(np.array(outputs))
    np.subtract(n_variables - 1, atoms, out=atoms, where=atoms < 0)
    owners = np.repeat(np.arange(len(counts)), counts)

    movable = ((operations == Operation.SUM) & (counts >= MIN_LENGTH))[owners] & (atoms < n_variables)
    blocks, packed = _pack_sums(owners[movable], atoms[movable], coefficients[movable], n_variables, n_operands)
    if blocks:
        order = np.argsort(np.append(owners[~movable], packed[0]), kind="stable")
        owners = np.append(owners[~movable], packed[0])[order]
        atoms = np.append(atoms[~movable], packed[1])[order]
        coefficients = np.append(coefficients[~movable], packed[2])[order]
        offsets = np.append(offsets[~movable], np.zeros(len(packed[0])))[order]

    is_input = atoms < NODE_ATOMS
    uses = np.bincount(atoms[is_input])
    inputs = np.flatnonzero(uses)
    arguments = atoms - (NODE_ATOMS - len(inputs))
    arguments[is_input] = (np.cumsum(uses > 0) - 1)[atoms[is_input]]
    operations = np.concatenate([np.full(len(inputs), Operation.INPUT, dtype=np.uint8), operations])
    starts = np.cumsum(np.bincount(owners + len(inputs) + 1, minlength=len(operations) + 1), dtype=np.intc)
    tape = Tape(operations, starts, arguments, coefficients, offsets, nodes + len(inputs))
    return Nonlinear(tape, inputs, np.array(rows, dtype=np.intp)), blocks


def _pack_sums(
    owners: Indices, variables: NDArray[np.intc], coefficients: Floats, n_variables: int, n_operands: int
) -> tuple[list[DenseBlock], tuple[Indices, NDArray[np.intc], Floats]]:
    """Return the dense blocks among these edges of sums, and the edges with the blocks' forms in their place."""
    starts = np.append(np.flatnonzero(np.diff(owners, prepend=-1)), len(owners))
    sums = owners[starts[:-1]]
    blocks = SparseRows(starts, variables, coefficients, n_variables, n_operands).pack(MIN_ENTRIES, MIN_FILL)
    return blocks, (np.repeat(sums, np.diff(starts)), variables[: starts[-1]], coefficients[: starts[-1]])
