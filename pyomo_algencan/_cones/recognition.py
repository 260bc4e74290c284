"""Finding the cones on a tape: roots of quadratics that are better low, and the rows y·y ≤ t² and y·y ≤ s·t."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity.composition import find_shapes
from pyomo_algencan._convexity.effort import Effort
from pyomo_algencan._convexity.semidefinite import ROUNDING
from pyomo_algencan._convexity.weighted_sums import ONE, Terms, along, join, open_sums
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import DenseBlock, Nonlinear, Problem
from pyomo_algencan._scaling import operand_units, variable_units

from .passes import Wish, degrees, spread_wishes
from .squares import Affine, Products, Squares, scaled


class Found(NamedTuple):
    """The cones of the roots come first. Such a row, times its sign, says ‖tails‖² − head² ≤ 0."""

    roots: Indices  # nodes
    outputs: Indices  # of the tape, whose rows are cones
    signs: Floats
    heads: csr_array  # of those rows
    tails: list[Affine]
    blocks: list[DenseBlock]


def opened(tape: Tape, terms: Terms) -> Terms:
    return open_sums(tape, terms, Effort(math.inf), constants=True)


def find_cones(problem: Problem, terms: Nonlinear, tape: Tape) -> Found | None:
    upper, lower = np.append(problem.row_upper, 0)[terms.rows], np.append(problem.row_lower, -np.inf)[terms.rows]
    capped, floored = upper < np.inf, lower > -np.inf
    if np.any(capped & floored):
        return None
    degree = degrees(tape)
    roots = np.flatnonzero((tape.operations == Operation.SQRT) | (tape.operations == Operation.POWER))
    halves = (tape.operations[roots] == Operation.SQRT) | (tape.offsets[tape.starts[roots + 1] - 1] == 0.5)
    roots = roots[halves & (degree[tape.arguments[tape.starts[roots]]] == 2)]
    outputs = np.flatnonzero((degree[tape.outputs] == 2) & (terms.rows >= 0) & (capped | floored))
    if not len(roots) + len(outputs):
        return None

    reader = _Reader(problem, terms, tape)
    wishes = np.zeros(len(degree), np.uint8)
    np.bitwise_or.at(wishes, tape.outputs, (capped * int(Wish.LOW) + floored * int(Wish.HIGH)).astype(np.uint8))
    spread_wishes(tape, wishes, (reader.edge_signs > 0).view(np.uint8))
    roots = roots[wishes[roots] == Wish.LOW]
    signs = np.where(capped[outputs], 1.0, -1.0)
    row_terms = opened(tape, Terms(np.arange(len(outputs)), tape.outputs[outputs].astype(np.intp), signs))
    is_head = reader.heads_among(row_terms, len(outputs))
    conic = np.bincount(row_terms.owners[is_head], minlength=len(outputs)) > 0
    if not (len(roots) or conic.any()):
        return None

    row_terms = row_terms._replace(owners=np.where(conic, len(roots) + np.cumsum(conic) - 1, -1)[row_terms.owners])
    outputs, signs = outputs[conic], signs[conic]
    edges = tape.starts[roots].astype(np.intp)
    under_roots = opened(tape, along(tape, np.arange(len(roots)), edges, np.ones(len(roots)), constants=True))
    inside = join(under_roots, row_terms.where((row_terms.owners >= 0) & ~is_head))
    is_product = reader.is_product(inside.nodes)
    linear = reader.matrix(inside.where(~is_product), len(roots) + len(outputs))
    squares, heads = Squares(problem), csr_array((0, problem.n_operands + 1))
    if len(outputs):
        own = problem.rows[terms.rows[outputs]].tocoo()
        numbers = np.append(own.row, np.arange(len(outputs)))
        values = np.append(own.data, -np.where(capped, upper, lower)[outputs]) * signs[numbers]
        places = len(roots) + numbers, np.append(own.col, np.full(len(outputs), problem.n_operands))
        linear = linear + csr_array((values, places), shape=linear.shape)
        heads, differences = reader.heads(row_terms.where(is_head))
        squares.terms.append(differences)
    linear.eliminate_zeros()
    squares.add(reader.products(inside.where(is_product)), linear)
    return Found(roots, outputs, signs, heads, squares.terms, squares.blocks)


class _Reader:
    def __init__(self, problem: Problem, terms: Nonlinear, tape: Tape) -> None:
        self._problem, self._tape = problem, tape
        self._columns = np.append(terms.inputs, problem.n_operands)
        low, high = np.full(len(tape.operations), -np.inf), np.full(len(tape.operations), np.inf)
        low[: tape.n_inputs], high[: tape.n_inputs] = (ends[terms.inputs] for ends in evaluation.implied_box(problem))
        find_shapes(tape, low, high)
        ends = tape.coefficients * np.array([low[tape.arguments], high[tape.arguments]]) + tape.offsets
        self.edge_signs = np.where(ends.min(axis=0) >= 0, 1, np.where(ends.max(axis=0) <= 0, -1, 0))  # 0 if unknown

    def is_product(self, nodes: Indices) -> Mask:
        return (nodes != ONE) & (nodes >= self._tape.n_inputs)

    def matrix(self, terms: Terms, count: int) -> csr_array:
        """Sums of inputs and constants as affine terms."""
        places = terms.owners, self._columns[terms.nodes]
        return csr_array((terms.weights, places), shape=(count, self._problem.n_operands + 1))

    def products(self, terms: Terms) -> Products:
        first, last, square = self._factors(terms.nodes)
        weights = terms.weights * np.where(square, self._tape.coefficients[last] / self._tape.coefficients[first], 1)
        left = self._affine(first)
        right = left if square.all() else self._affine(np.where(square, first, last))
        return Products(terms.owners, weights, left, right, square)

    def heads_among(self, terms: Terms, count: int) -> Mask:
        """In each sum that has just one, the term that is a negative square, or else a lone, negative product."""
        places = np.flatnonzero(self.is_product(terms.nodes))
        (first, last, square), owners = self._factors(terms.nodes[places]), terms.owners[places]
        negative = terms.weights[places] * self.edge_signs[first] * self.edge_signs[last] < 0
        if (negative & ~square).any():  # in x·Sx a negative product shares its factors with squares
            keys = np.tile(owners, 2) * len(self._tape.operations) + self._tape.arguments[np.append(first, last)]
            _, spots, uses = np.unique(keys, return_inverse=True, return_counts=True)
            negative &= square | (uses[spots].reshape(2, -1) == 1).any(axis=0)
        chosen = np.zeros(len(terms.nodes), dtype=bool)
        chosen[places[negative & (np.bincount(owners[negative], minlength=count)[owners] == 1)]] = True
        return chosen

    def heads(self, terms: Terms) -> tuple[csr_array, Affine]:
        """Write each −s·t as ((s − t)/2)² − ((s + t)/2)², with s and t positive and alike in size."""
        terms = terms.where(np.argsort(terms.owners))
        first, last, square = self._factors(terms.nodes)
        s, t = (
            scaled(self._affine(side), self.edge_signs[side] * np.sqrt(abs(terms.weights))) for side in (first, last)
        )
        balance = np.sqrt(np.abs(self._tape.coefficients[last] / self._tape.coefficients[first]))
        if not square.all():
            units = np.append(operand_units(self._problem, variable_units(self._problem, self._problem.start)), 1)
            balance = np.where(square, balance, np.sqrt((abs(t) @ units) / (abs(s) @ units)))
        s, t = scaled(s, balance / 2), scaled(t, 1 / balance / 2)
        return s + t, Affine(terms.owners[~square], (s - t)[np.flatnonzero(~square)])

    def _factors(self, nodes: Indices) -> tuple[Indices, Indices, Mask]:
        """The edges of each product, and whether one is a multiple of the other."""
        tape = self._tape
        first, last = tape.starts[nodes].astype(np.intp), tape.starts[nodes + 1].astype(np.intp) - 1
        a, b = tape.offsets[first] * tape.coefficients[last], tape.offsets[last] * tape.coefficients[first]
        same = (tape.arguments[first] == tape.arguments[last]) & (tape.coefficients[first] != 0)
        return first, last, same & (np.abs(a - b) <= ROUNDING * np.abs(a))

    def _affine(self, edges: Indices) -> csr_array:
        terms = along(self._tape, np.arange(len(edges)), edges, np.ones(len(edges)), constants=True)
        return self.matrix(opened(self._tape, terms), len(edges))
