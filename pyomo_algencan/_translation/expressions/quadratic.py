"""Finding the dense quadratic forms in a long sum of products."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pyomo_algencan._problem.arrays import Floats, Indices

MIN_PRODUCTS = 1200  # the triangle of some 50 variables; fewer products are as fast on the tape
MIN_APPEARANCES = 24  # a variable in fewer products is not worth a row and a column
MIN_SHARE = 0.125  # of the matrix that the products fill: an entry costs a small part of what a product does
SAME_SHIFT = 1e-15  # relative: the rounding of a shift that was multiplied and divided by a coefficient


class QuadraticForm(NamedTuple):
    """The sum of `products` is y @ matrix @ y, for y = x[columns] + shifts and a symmetric matrix."""

    products: Indices
    matrix: Floats
    columns: Indices
    shifts: Floats


def find_quadratic_forms(pairs: NDArray[np.intc], numbers: Floats) -> Iterator[QuadraticForm]:
    """Each product is c·(x[i] + a)·(x[j] + b), with i and j in a column of `pairs`, and c, a and b in `numbers`."""
    appearances = np.bincount(pairs.ravel())
    wanted = (appearances >= MIN_APPEARANCES)[pairs].all(axis=0)
    shifts = np.zeros(len(appearances))
    if numbers[1:].any():
        shifts = _usual_shifts(pairs.ravel(), numbers[1:].ravel(), appearances)
        wanted &= (np.abs(shifts[pairs] - numbers[1:]) <= SAME_SHIFT * np.abs(numbers[1:])).all(axis=0)
    for products in _unconnected_groups(pairs, np.flatnonzero(wanted), len(appearances)):
        first, second = pairs[0, products], pairs[1, products]
        used = np.zeros(len(appearances), dtype=bool)
        used[first] = used[second] = True
        columns, places = np.flatnonzero(used), np.cumsum(used) - 1
        size = len(columns)
        if len(products) >= MIN_SHARE * size**2:
            half = np.bincount(places[first] * size + places[second], numbers[0, products] / 2, size**2)
            matrix = half.reshape(size, size).astype(float, copy=False)
            yield QuadraticForm(products, matrix + matrix.T, columns, shifts[columns])


def _usual_shifts(variables: NDArray[np.intc], shifts: Floats, appearances: Indices) -> Floats:
    """The shift in the middle one of each variable's appearances, since odd terms tend to stand first or last."""
    order = np.argsort(variables, kind="stable")
    return shifts[order[np.cumsum(appearances) - 1 - appearances // 2]]


def _unconnected_groups(pairs: NDArray[np.intc], products: Indices, n_variables: int) -> list[Indices]:
    """Split `products` into groups that share no variable, such as the periods of a plan, and keep the large ones."""
    first, second = pairs[0, products], pairs[1, products]
    if len(products) >= MIN_PRODUCTS and _star_covers_all(first, second, n_variables):
        return [products]
    links = coo_array((np.ones(len(products), dtype=bool), (first, second)), shape=(n_variables, n_variables))
    groups = connected_components(links, directed=False)[1][first]
    return [products[groups == group] for group in np.flatnonzero(np.bincount(groups) >= MIN_PRODUCTS)]


def _star_covers_all(first: NDArray[np.intc], second: NDArray[np.intc], n_variables: int) -> bool:
    """Whether one variable meets all the others, as in a full form: a quick proof that there is one group."""
    met = np.zeros(n_variables, dtype=bool)
    met[second[first == first[0]]] = met[first[second == first[0]]] = True
    return bool(met[first].all() and met[second].all())
