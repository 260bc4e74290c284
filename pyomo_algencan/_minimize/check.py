"""The user's derivatives against finite differences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import issparse

from pyomo_algencan._minimize import differences
from pyomo_algencan._minimize.function import Function, Matrix
from pyomo_algencan._problem.arrays import Floats

LARGEST_ERROR = 1e-5  # relative; the differences are some five digits better
SMALL_ENTRY = 1e-3  # an entry is measured against at least this share of the largest in its row
VALUE_NOISE = 1e-5  # and against this share of the value, whose rounding the differences magnify


class Entry(NamedTuple):
    error: float
    description: str


def check_derivatives(functions: Sequence[Function], start: Floats) -> str:
    """Describe the worst entry at the start and near it, and raise ValueError if that entry is wrong."""
    points = {"at x0": start, "near x0": functions[0].box.near(start)}
    entries: list[Entry] = []
    # A wrong gradient would make a right Hessian look wrong, so first derivatives are judged first.
    for compare in (_first_derivatives, _second_derivatives):
        for where, x in points.items():
            entries += [entry for function in functions for entry in compare(function, x, where)]
            if entries and max(entries).error > LARGEST_ERROR:
                raise ValueError(f"The derivative check failed. {max(entries).description}")
    return f"The derivative check passed. {max(entries).description}" if entries else "No derivative was checked."


def _first_derivatives(function: Function, x: Floats, where: str) -> Iterator[Entry]:
    if function.has_jacobian and function.size:
        values = function.values(x)
        expected = differences.jacobian(function.values, x, values, function.box)
        error, (row, column), numbers = _worst(function, function.jacobian(x), expected, values)
        entry = f"[{column}] of the gradient" if function.size == 1 else f"[{row}, {column}] of the Jacobian"
        yield Entry(error, f"The worst entry is {entry} of {function.name}, {where}: {numbers}.")


def _second_derivatives(function: Function, x: Floats, where: str) -> Iterator[Entry]:
    if function.has_hessian and function.size:
        weights = np.random.default_rng(0).uniform(1, 2, function.size) if function.size > 1 else np.ones(1)
        gradient = function.gradient(x, weights)
        expected = differences.jacobian(lambda trial: function.gradient(trial, weights), x, gradient, function.box)
        # A gradient that is itself made of differences carries the value's rounding, magnified.
        noise = 0 if function.has_jacobian else np.abs(function.values(x)) @ weights / differences.SLOPE_STEP
        given = function.hessian(x, weights, whole=True)
        error, (row, column), numbers = _worst(function, given, expected, np.abs(gradient) + noise)
        yield Entry(
            error, f"The worst entry is [{row}, {column}] of the Hessian of {function.name}, {where}: {numbers}."
        )


def _worst(function: Function, given: Matrix, expected: Floats, values: Floats) -> tuple[float, tuple[int, int], str]:
    given = given.toarray() if issparse(given) else given
    known = np.isfinite(expected) & (function.box.lower < function.box.upper)
    sizes = np.where(known, np.abs(expected), 0)
    floors = np.fmax(SMALL_ENTRY * sizes.max(axis=1), VALUE_NOISE * np.maximum(1, np.abs(values)))
    with np.errstate(invalid="ignore"):
        errors = np.abs(given - expected) / np.maximum(sizes, floors[:, None])
    errors = np.where(known, np.where(np.isnan(errors), np.inf, errors), 0)
    row, column = divmod(int(errors.argmax()), errors.shape[1])
    numbers = f"it is {given[row, column]:.9g}, and differences give {expected[row, column]:.9g}"
    return float(errors[row, column]), (row, column), numbers
