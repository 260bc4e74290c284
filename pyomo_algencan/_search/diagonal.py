"""A diagonal that can be taken from a quadratic objective's Hessian and leave it semidefinite."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem

from .dense_view import curved_variables, dense_hessian

_MOST_DENSE = 500
# The rest must stay clear of singular, or the relaxation is hard to solve and its convexity hard to prove.
_TAKEN = 0.98
_BARRIER = 0.03
_STEPS, _CLOSE = 30, 0.01
_SINGULAR = 1e8


def separable_part(problem: Problem, variables: Indices, weights: Floats) -> Floats | None:
    """Second derivatives for these variables, the larger the more weight they have, or None if there are none."""
    terms = problem.nonlinear
    assert terms is not None
    if np.isin(variables, terms.inputs).all():  # as with factors and specific risk
        hessian = terms.oracle.hessian_at(np.zeros(len(terms.inputs)), (terms.rows < 0).astype(float))
        order = np.argsort(terms.inputs)
        places = order[np.searchsorted(terms.inputs, variables, sorter=order)]
        own = hessian.diagonal()[places]
        if (own > 0).all() and (abs(hessian).sum(axis=1)[places] == own).all():
            return _TAKEN * own
    if len(curved_variables(problem)) > _MOST_DENSE:
        return None
    curved, matrix = dense_hessian(problem)
    kept = (matrix.diagonal() > 0) | np.isin(curved, variables)
    matrix, places = matrix[np.ix_(kept, kept)], np.searchsorted(curved[kept], variables)
    if not (matrix.diagonal() > 0).all():
        return None
    sizes = np.sqrt(matrix.diagonal())
    part = _largest_diagonal(matrix / np.outer(sizes, sizes), places, weights)
    return None if part is None else _TAKEN * part * sizes[places] ** 2


def _largest_diagonal(matrix: Floats, places: Indices, weights: Floats) -> Floats | None:
    """Maximise weights @ log(d) + μ·log det(matrix − diag(d)) by Newton's method."""

    def inverse_without(d: Floats) -> Floats | None:
        rest = matrix.copy()
        rest[places, places] -= d
        factor, failed = dpotrf(rest, lower=True, clean=True)
        if failed:
            return None
        half = dpotri(factor, lower=True)[0]
        return (half + np.tril(half, -1).T)[np.ix_(places, places)]

    inverse = inverse_without(np.zeros(len(places)))
    if inverse is None or not inverse.max() < _SINGULAR:
        return None
    d, step = np.zeros(len(places)), 0.5 / np.abs(inverse).sum(axis=1)
    for _ in range(_STEPS):
        # A step may go only part of the way to where the matrix turns singular.
        while (d + step <= 0).any() or inverse_without(d + 1.2 * step) is None:
            step /= 2
        d = d + step
        if (inverse := inverse_without(d)) is None:
            return None
        slopes = weights / d - _BARRIER * inverse.diagonal()
        step = np.linalg.solve(np.diag(weights / d**2) + _BARRIER * inverse**2, slopes)
        if step @ slopes < _CLOSE * weights.sum() * _BARRIER:
            break
    return d
