"""Sums of squares of linear terms, which the solver knows to be convex, with or without a root."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyomo_algencan._matvec import matvec
from pyomo_algencan._problem.arrays import Floats


def squares(matrix: Floats, weights: Sequence[Any], centres: Floats) -> list[Any]:
    """The square of each entry of `matrix @ weights − centres`."""
    if not len(matrix):
        return []
    return [(row - centre) ** 2 for row, centre in zip(matvec(matrix, weights), centres.tolist())]
