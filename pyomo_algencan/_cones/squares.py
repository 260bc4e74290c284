"""Quadratics that are nowhere negative, as sums of squares of affine terms.

An affine term is a sparse row over the operands, then the constant 1, then the forms of the blocks that are made here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csr_array

from pyomo_algencan._convexity.semidefinite import ROUNDING
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import DenseBlock, Problem

# A quadratic in more operands than this is not factorised, nor are more quadratics than the second number.
_LARGEST, _MOST_FACTORS = 4000, 1000
# A pivot below this share of its diagonal, for each row of the matrix, is rounding.
_LEAST_PIVOT = 4 * np.finfo(float).eps
# A factor with fewer entries goes into the sparse rows.
_LEAST_BLOCK = 400


class NotConicError(Exception):
    """A quadratic is negative somewhere, or too large to factorise."""


class Affine(NamedTuple):
    """Affine terms, each of which belongs to a cone."""

    owners: Indices
    matrix: csr_array


class Products(NamedTuple):
    """Each adds weight·left·right to its owner's quadratic. That of a square is weight·left²."""

    owners: Indices
    weights: Floats
    left: csr_array
    right: csr_array
    square: Mask

    def take(self, places: Indices) -> Products:
        return Products(
            self.owners[places], self.weights[places], self.left[places], self.right[places], self.square[places]
        )


def scaled(matrix: csr_array, factors: Floats) -> csr_array:
    """Each row times its factor."""
    return csr_array(
        (matrix.data * np.repeat(factors, np.diff(matrix.indptr)), matrix.indices, matrix.indptr), shape=matrix.shape
    )


class Squares:
    """Collects the terms whose squares add up to each owner's quadratic."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._one = problem, problem.n_operands
        self.terms: list[Affine] = []
        self.blocks: list[DenseBlock] = []
        self.width = self._one + 1

    def add(self, products: Products, linear: csr_array) -> None:
        """`linear` has a row for each owner."""
        count, constants = linear.shape[0], _constants(linear)
        plain = products.square & (products.weights >= 0)
        mixed = (np.diff(linear.indptr) > (constants != 0)) | (constants < 0)
        mixed[products.owners[~plain]] = True
        if np.count_nonzero(mixed) > _MOST_FACTORS:
            raise NotConicError
        self._add_squares(products.take(np.flatnonzero(~mixed[products.owners])) if mixed.any() else products)
        self._add_constants(np.flatnonzero(~mixed), constants[~mixed])
        order = np.argsort(products.owners, kind="stable")
        starts = np.searchsorted(products.owners[order], np.arange(count + 1))
        for owner in np.flatnonzero(mixed).tolist():
            self._add_mixed(owner, products.take(order[starts[owner] : starts[owner + 1]]), linear[[owner]])

    def _add_squares(self, squares: Products) -> None:
        self.terms.append(Affine(squares.owners, scaled(squares.left, np.sqrt(squares.weights))))

    def _add_constants(self, owners: Indices, constants: Floats) -> None:
        owners, roots = owners[constants > 0], np.sqrt(constants[constants > 0])
        entries = roots, np.full(len(roots), self._one), np.arange(len(roots) + 1)
        self.terms.append(Affine(owners, csr_array(entries, shape=(len(roots), self._one + 1))))

    def _add_mixed(self, owner: int, products: Products, linear: csr_array) -> None:
        """Squares and a constant that have nothing to do with the rest stay as they are, if the rest allows that."""
        apart, shared = products.square & (products.weights >= 0), np.zeros(self._one + 1)
        for part in products.left[~apart], products.right[~apart], linear:
            shared[part.indices] = 1
        shared[self._one] = 0
        apart &= abs(products.left) @ shared == 0
        terms = linear.toarray().ravel()
        constant = 0.0 if terms[:-1].any() else max(terms[-1], 0.0)
        rest = np.append(terms[:-1], terms[-1] - constant)
        if (apart.any() or constant) and self._add_factor(owner, products.take(np.flatnonzero(~apart)), rest):
            self._add_squares(products.take(np.flatnonzero(apart)))
            self._add_constants(np.array([owner]), np.array([constant]))
        elif not self._add_factor(owner, products, terms):
            raise NotConicError

    def _add_factor(self, owner: int, products: Products, linear: Floats) -> bool:
        used = np.unique(np.concatenate([products.left.indices, products.right.indices, np.flatnonzero(linear)]))
        used = np.append(used[used < self._one], self._one)
        columns = self._variables_in(used[:-1])
        if len(used) > 2 * _LARGEST or len(used) * len(columns) > 2 * _LARGEST**2:
            return False
        half = csr_array(scaled(products.left, products.weights).T @ products.right)[used][:, used]
        shifts = _constants(products.left) * _constants(products.right)
        factor, corner = None, np.abs(products.weights * shifts).sum() + abs(linear[-1])
        if len(used) <= _LARGEST and half.diagonal()[:-1].all():
            matrix = half.toarray()
            matrix[-1] += linear[used]
            factor = _factor((matrix + matrix.T) / 2, corner)
        if used[:-1].max(initial=-1) >= self._problem.n_variables:
            expansion = self._expansion(used, columns)
            if factor is not None:
                factor = factor @ expansion
            elif len(columns) <= _LARGEST:
                matrix = expansion.T @ (half @ expansion)
                matrix[-1] += linear[used] @ expansion
                factor = _factor((matrix + matrix.T) / 2, corner)
        if factor is not None:
            self._add_rows(owner, factor, columns)
        return factor is not None

    def _add_rows(self, owner: int, factor: Floats, columns: Indices) -> None:
        """The last column of the factor is that of the constant."""
        factor = factor[factor.any(axis=1)]
        varies = factor[:, :-1].any(axis=1)
        self._add_constants(np.array([owner]), (factor[~varies, -1] ** 2).sum(keepdims=True))
        factor, count = factor[varies], int(varies.sum())
        if factor.size < _LEAST_BLOCK:
            rows, places = np.nonzero(factor)
            entries = factor[rows, places], (rows, np.append(columns, self._one)[places])
        else:
            self.blocks.append(DenseBlock(np.ascontiguousarray(factor[:, :-1]), columns))
            places = np.append(self.width + np.arange(count), np.full(count, self._one))
            entries = np.append(np.ones(count), factor[:, -1]), (np.tile(np.arange(count), 2), places)
            self.width += count
        self.terms.append(Affine(np.full(count, owner), csr_array(entries, shape=(count, self.width))))

    def _variables_in(self, operands: Indices) -> Indices:
        parts = [operands[operands < self._problem.n_variables]]
        for block, forms in self._problem.dense_forms():
            if np.any((forms.start <= operands) & (operands < forms.stop)):
                parts.append(block.columns)
        return np.unique(np.concatenate(parts)).astype(np.intp)

    def _expansion(self, operands: Indices, columns: Indices) -> Floats:
        """The operands in terms of these variables. The last of each is the constant."""
        expansion = np.zeros((len(operands), len(columns) + 1))
        plain = np.flatnonzero(operands < self._problem.n_variables)
        expansion[plain, np.searchsorted(columns, operands[plain])] = expansion[-1, -1] = 1
        for block, forms in self._problem.dense_forms():
            if len(places := np.flatnonzero((forms.start <= operands) & (operands < forms.stop))):
                spots = np.ix_(places, np.searchsorted(columns, block.columns))
                expansion[spots] = block.matrix[operands[places] - forms.start]
        return expansion


def _constants(terms: csr_array) -> Floats:
    return terms @ (np.arange(terms.shape[1]) == terms.shape[1] - 1).astype(float)


def _factor(matrix: Floats, corner: float) -> Floats | None:
    """An F with as few rows as will do and FᵀF = matrix, but for rounding in whatever units; None if there is none.

    `corner` is the summed size of the terms that made the last entry, which may have cancelled.
    """
    diagonal = np.append(matrix.diagonal()[:-1], corner)
    flat = diagonal <= 0
    if matrix[flat].any() or not np.isfinite(matrix).all():
        return None
    sizes = np.sqrt(np.where(flat, 1, diagonal))
    matrix = matrix / sizes / sizes[:, None]
    triangle, pivots, rank, _ = dpstrf(matrix, tol=_LEAST_PIVOT * len(matrix))
    factor, rest = np.empty((rank, len(matrix))), pivots[rank:] - 1
    factor[:, pivots - 1] = np.triu(triangle[:rank])
    left_over = matrix[np.ix_(rest, rest)] - factor[:, rest].T @ factor[:, rest]
    return factor * sizes if np.abs(left_over).max(initial=0) <= ROUNDING * len(matrix) else None
