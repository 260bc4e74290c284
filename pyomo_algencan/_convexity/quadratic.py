"""Sums of products of linear terms, as symmetric matrices."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem

from .effort import Effort
from .semidefinite import dense_is_semidefinite, sparse_is_semidefinite
from .weighted_sums import ONE, Terms, along, join, open_sums

STEPS_PER_PRODUCT = 10  # of two entries: it is sorted, multiplied and mirrored
SET_UP = 30_000  # steps that SciPy takes to make the sparse matrices, however small


class Quadratics:
    def __init__(self, problem: Problem, tape: Tape, inputs: Indices, effort: Effort) -> None:
        self.problem, self.tape, self.inputs, self.effort = problem, tape, inputs, effort

    def are_convex(self, products: Terms, constants: Terms | None = None) -> bool:
        """Whether each owner's sum of products and squares is convex.

        With `constants`, its linear and constant terms, the sum must also be nowhere negative.
        """
        if constants is None and not len(products.nodes):
            return True
        tape, whole = self.tape, constants is not None
        numbers, ones = np.arange(len(products.nodes)), np.ones(len(products.nodes))
        left = along(tape, numbers, tape.starts[products.nodes].astype(np.intp), products.weights, constants=whole)
        right = along(tape, numbers, tape.starts[products.nodes + 1].astype(np.intp) - 1, ones, constants=whole)
        owners = products.owners
        if constants is not None:  # each is a product with one
            numbers = len(owners) + np.arange(len(constants.nodes))
            left = join(left, constants._replace(owners=numbers))
            right = join(right, Terms(numbers, np.full(len(numbers), ONE), np.ones(len(numbers))))
            owners = np.append(owners, constants.owners)

        # A proof that takes each linear sum for a variable of its own spares the square of its length.
        if max(left.nodes.max(initial=ONE), right.nodes.max(initial=ONE)) >= tape.n_inputs:
            if sparse_is_semidefinite(self._matrix(left, right, owners)[0], self.effort):
                return True
            left, right = (open_sums(tape, side, self.effort, constants=whole) for side in (left, right))
        matrix, owners, nodes = self._matrix(left, right, owners)
        operands = np.append(self.inputs, ONE)[nodes]
        if sparse_is_semidefinite(matrix, self.effort):
            return True
        return operands.max() >= self.problem.n_variables and self._holds_in_variables(matrix, owners, operands)

    def _matrix(self, left: Terms, right: Terms, owners: Indices) -> tuple[csr_array, Indices, Indices]:
        """One matrix with a diagonal block for each owner, and the owner and the node of each of its rows."""
        n_products, stride = len(owners), len(self.tape.operations) + 1
        pairs = np.bincount(left.owners, minlength=n_products) @ np.bincount(right.owners, minlength=n_products)
        self.effort.spend(SET_UP + STEPS_PER_PRODUCT * float(pairs))
        both, cut = join(left, right), len(left.nodes)
        keys, places = np.unique(owners[both.owners] * stride + both.nodes - ONE, return_inverse=True)
        first = csr_array((left.weights, (places[:cut], left.owners)), shape=(len(keys), n_products))
        second = csr_array((right.weights, (right.owners, places[cut:])), shape=(n_products, len(keys)))
        half = first @ second
        matrix = half + half.T
        matrix.eliminate_zeros()
        return matrix, keys // stride, keys % stride + ONE

    def _holds_in_variables(self, matrix: csr_array, owners: Indices, operands: Indices) -> bool:
        """Test the parts that hold dense forms one by one, with the forms written out, and the rest together."""
        parts = self._independent_parts(matrix, owners, operands)
        dense = np.unique(parts[operands >= self.problem.n_variables])
        for part in dense:
            self.effort.spend(dense_entries=len(parts))
            rows = np.flatnonzero(parts == part)
            if not dense_is_semidefinite(self._write_out(_part(matrix, rows), operands[rows]), self.effort):
                return False
        rest = np.flatnonzero(~np.isin(parts, dense))
        return not len(rest) or sparse_is_semidefinite(_part(matrix, rest), self.effort)

    def _blocks_among(self, operands: Indices) -> Iterator[tuple[Floats, Indices, Indices, Indices]]:
        """Yield the matrix and the columns of each block in use, the places of its forms, and their rows in it."""
        for block, forms in self.problem.dense_forms():
            places = np.flatnonzero((operands >= forms.start) & (operands < forms.stop))
            if len(places):
                yield block.matrix, block.columns, places, operands[places] - forms.start

    def _independent_parts(self, matrix: csr_array, owners: Indices, operands: Indices) -> Indices:
        """Label the rows so that different parts share no entry, nor, within an owner, any variable of a block."""
        stride = self.problem.n_operands + 1
        keys = owners * stride + operands - ONE
        tails, heads = [np.repeat(keys, np.diff(matrix.indptr))], [keys[matrix.indices]]
        for _, columns, places, _ in self._blocks_among(operands):
            users = np.unique(owners[places])
            self.effort.spend(len(users) * len(columns))
            variables = users[:, None] * stride + columns - ONE
            tails += [keys[places], variables.ravel()]
            heads += [owners[places] * stride + columns[0] - ONE, np.repeat(variables[:, 0], len(columns))]
        vertices, numbers = np.unique(np.concatenate([keys, *tails, *heads]), return_inverse=True)
        ends = numbers[len(keys) :].reshape(2, -1)
        links = coo_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(len(vertices),) * 2)
        return connected_components(links, directed=False)[1][numbers[: len(keys)]]

    def _write_out(self, matrix: csr_array, operands: Indices) -> Floats:
        """Return EᵀQE for the matrix Q, where E maps the variables to these operands."""
        blocks = list(self._blocks_among(operands))
        plain = np.flatnonzero(operands < self.problem.n_variables)
        variables = np.unique(np.concatenate([operands[plain], *(columns for _, columns, _, _ in blocks)]))
        size = len(variables)
        self.effort.spend(dense_entries=(len(operands) + size) * size, products=matrix.nnz * size)
        expansion = np.zeros((len(operands), size))
        spots = np.searchsorted(variables, operands[plain])
        expansion[plain, spots] = 1
        for block, columns, places, rows in blocks:
            expansion[np.ix_(places, np.searchsorted(variables, columns))] = block[rows]
        # An entry between a form and a variable, as all are in x·(Sx), needs no dense product.
        is_form = operands >= self.problem.n_variables
        in_row, in_column = np.repeat(is_form, np.diff(matrix.indptr)), is_form[matrix.indices]
        shares = np.where(in_row == in_column, 0.5, in_column)
        product = csr_array((shares * matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape) @ expansion
        half = np.zeros((size, size))
        half[spots] = product[plain]
        if (in_row & in_column).any():
            self.effort.spend(products=(len(operands) - len(plain)) * size**2)
            half += expansion[is_form].T @ product[is_form]
        return half + half.T


def _part(matrix: csr_array, rows: Indices) -> csr_array:
    """`rows` are in order."""
    return matrix if len(rows) == matrix.shape[0] else matrix[rows][:, rows]
