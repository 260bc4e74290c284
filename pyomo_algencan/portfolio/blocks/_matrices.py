"""Matrices that the user estimates: matching their labels, and the root of a covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_algencan._arrays.products import _counts_from_zero
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import Table, as_table, label

# How far a matrix of correlations may be from symmetric and semidefinite, as after rounding for a file.
CORRELATION_SLACK = 1e-6


def finite_table(data: Any, name: str) -> Table:
    table = as_table(data, name)
    if not np.isfinite(table.values).all():
        value, row, column = table.first(~np.isfinite(table.values))
        raise ValueError(f"{name} is {value} at row {row}, column {column}; every entry must be finite.")
    return table


def places(given: Sequence[Any], wanted: Sequence[Any], name: str, noun: str, *, labelled: bool) -> list[int]:
    """Where each wanted label is among equally many given ones. If either side is only numbered, the order decides."""
    found = {key: place for place, key in enumerate(given)}
    missing = [key for key in wanted if key not in found]
    if labelled and not missing:
        return [found[key] for key in wanted]
    if labelled and not (_counts_from_zero(given) or _counts_from_zero(wanted)):
        raise ValueError(f"{name} has no row for the {noun} {label(missing[0])}; pass an array to match by order.")
    return list(range(len(wanted)))


def covariance_root(table: Table, wanted: Sequence[Any], name: str, noun: str, *, labelled: bool) -> Floats:
    """A matrix R of independent rows, for which RᵀR is the covariance in the order of `wanted`."""
    n = len(wanted)
    if table.values.shape != (n, n):
        raise ValueError(f"{name} needs a row and a column for each of {n} {noun}s; its shape is {table.values.shape}.")
    columns = list(table.assets)
    rows = places(list(table.rows), columns, name, noun, labelled=labelled)
    order = places(columns, wanted, name, noun, labelled=labelled)
    matrix = table.values[rows][np.ix_(order, order)]
    if matrix.diagonal().min() < 0:
        worst = wanted[int(matrix.diagonal().argmin())]
        raise ValueError(f"{name} gives the {noun} {label(worst)} a negative variance.")
    # As correlations, so that a small variance keeps its digits beside a large one.
    scales = np.sqrt(matrix.diagonal())
    units = np.where(scales > 0, scales, scales.max() or 1)
    correlations = matrix / np.outer(units, units)
    if np.abs(correlations - correlations.T).max() > CORRELATION_SLACK:
        raise ValueError(f"{name} must be symmetric.")
    sizes, directions = np.linalg.eigh((correlations + correlations.T) / 2)
    if sizes[0] < -CORRELATION_SLACK * max(sizes[-1], 1):
        raise ValueError(f"{name} must be positive semidefinite, but it gives some mix of {noun}s a negative variance.")
    kept = sizes > n * np.finfo(float).eps * sizes[-1]
    return (directions[:, kept] * np.sqrt(sizes[kept])).T * scales
