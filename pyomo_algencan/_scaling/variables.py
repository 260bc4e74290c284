"""The units of the variables, fitted to all that a model says about their sizes.

Coefficients say how sizes compare, since the terms of a sum are taken to be alike. Right-hand sides set their level.
Bounds, starts and constants are weaker evidence: each kind is compared through a node of its own, so that a thousand
loose bounds keep a chain of rows from drifting, and yet count as one in setting the level.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cython_core.autodiff.tape import Tape
from cython_core.linalg.median import median
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.scans import constant_hessian, product, row_maxima, submatrix

from .curtis_reid import Fit, fellows
from .dimensions import TapeEvidence

# The weight of each piece of evidence, where a coefficient of a linear row has 1.
_TERM, _COST, _BOUND, _START, _FLOOR = 0.5, 0.2, 0.2, 0.1, 0.02
# The weight of each kind in setting the level, where one right-hand side has 1.
_BOUNDS, _STARTS, _CONSTANTS, _FLOORS, _LOGARITHMS = 0.2, 0.2, 0.2, 0.02, 0.02
# Of many like rows, this many are enough for the fit.
_SAMPLE_ROWS = 200
# Variables in a row whose coefficients are within this range, as a logarithm, were written in like units.
_EVEN = np.log(1e4)
_SHORTEST_CHAIN = 3
# A grid has at least so many rows whose coefficients sum to less than this share of the largest.
_FEWEST_STENCILS, _CANCELLED = 20, 1e-3
# Bounds beyond this stand for infinity, and say nothing about sizes.
HUGE_BOUND = 1e19
_NOISE = 1e-12
# No unit is more than this many times its variable's bounds, nor dearer than the second times the median.
_BEYOND_BOUNDS, _LARGEST_EXCESS = 100, 1e3
_CHEAP_HESSIAN = 1_000_000


def variable_units(problem: Problem, start: Floats | None) -> Floats:
    """`start` is NaN where it is no evidence."""
    n, fit = problem.n_variables, Fit()
    variables = fit.new_nodes(n) + np.arange(n)
    sample = _sample_rows(problem)

    largest = np.maximum(finite_size(np.minimum(problem.lower, 0)), finite_size(np.maximum(problem.upper, 0)))
    least = np.abs(np.clip(0, problem.lower, problem.upper))
    sides = np.maximum(finite_size(sample.row_lower), finite_size(sample.row_upper))
    sides, largest, floors = _without_noise(sample, sides, largest, least)
    _add_functions(fit, sample, variables, sides)
    _add_kind(fit, variables, largest, _BOUND, _BOUNDS)
    _add_kind(fit, variables, np.where(largest > 0, 0, floors), _FLOOR, _FLOORS)
    if start is not None:
        _add_kind(fit, variables, np.abs(np.clip(start, problem.lower, problem.upper)), _START, _STARTS)
    hubs, spreads = _add_fellows(fit, sample, variables)

    logs = fit.solve()
    if problem.nonlinear is None and largest.any() and not sides.any():
        # Bounds alone set the level of such a solution, and the iterative fit barely feels their light weight.
        logs += median(np.log(largest[largest > 0]) - logs[variables[largest > 0]])
    logs = np.clip(logs[variables], logs[hubs] - spreads, logs[hubs] + spreads)
    ceilings = _BEYOND_BOUNDS * np.maximum(-problem.lower, problem.upper)
    units = np.minimum(np.exp(np.clip(logs, -150, 150)), np.where(ceilings > 0, ceilings, np.inf))
    return np.maximum(_temper(problem, units), least)


def finite_size(bounds: Floats) -> Floats:
    sizes = np.abs(bounds)
    return np.where(sizes > HUGE_BOUND, 0.0, sizes)


def _without_noise(problem: Problem, sides: Floats, *bounds: Floats) -> list[Floats]:
    """Drop the sides and bounds that are tiny both in themselves and beside others, as a zero is after rounding."""
    coefficients = row_maxima(problem.rows, np.ones(problem.n_operands))
    sizes = [sides / np.where(coefficients > 0, coefficients, np.nan), *bounds]
    noise = _NOISE * min(1, max(np.fmax.reduce(each, initial=0) for each in sizes))
    return [np.where(size < noise, 0, given) for size, given in zip(sizes, (sides, *bounds))]


def _new_kind(fit: Fit, weight: float) -> int:
    node = fit.new_nodes(1)
    fit.compare(node, 0, np.ones(1), weight)
    return node


def _add_kind(fit: Fit, variables: Indices, sizes: Floats, weight: float, level_weight: float) -> None:
    if (sizes > 0).any():
        fit.compare(variables, _new_kind(fit, level_weight), sizes, weight)


def _add_functions(fit: Fit, problem: Problem, variables: Indices, sides: Floats) -> None:
    """Each row has a node, and so have the objective and each dense block."""
    rows = fit.new_nodes(problem.n_rows + 1) + np.arange(problem.n_rows + 1)
    nodes, factors = np.zeros(problem.n_operands, np.intp), np.ones(problem.n_operands)
    nodes[: len(variables)] = variables
    for block, forms in problem.dense_forms():
        hub = fit.new_nodes(1)
        nodes[forms], factors[forms] = hub, block.sizes.rows
        fit.compare(hub, variables[block.columns], block.sizes.columns, 1)
    operands = problem.rows.indices
    fit.compare(rows[problem.entry_rows], nodes[operands], np.abs(problem.rows.data) * factors[operands], 1)
    costly = np.flatnonzero(problem.cost != 0)
    fit.compare(int(rows[-1]), nodes[costly], np.abs(problem.cost[costly]) * factors[costly], _COST)
    fit.compare(rows[:-1], 0, sides, 1)
    if (terms := problem.nonlinear) and isinstance(terms.oracle, Tape):
        evidence = TapeEvidence(fit, _new_kind(fit, _CONSTANTS), _new_kind(fit, _LOGARITHMS), _TERM)
        weights = np.where(terms.rows < 0, _COST, _TERM)
        if len(stencils := _stencils(problem)):
            rows[stencils] = fit.new_nodes(len(stencils)) + np.arange(len(stencils))
        evidence.add(terms.oracle, nodes[terms.inputs], np.log(factors[terms.inputs]), rows[terms.rows], weights)


def _stencils(problem: Problem) -> Indices:
    """The curved rows that hold a second difference, if they are many. Its terms cancel, and dwarf the row's others."""
    if np.count_nonzero(problem.curved) < _FEWEST_STENCILS:
        return np.empty(0, np.intp)
    ones = np.ones(problem.n_operands)
    largest, sizes = row_maxima(problem.rows, ones), np.abs(problem.rows.data)
    large = np.bincount(problem.entry_rows, sizes > _CANCELLED**0.5 * largest[problem.entry_rows], problem.n_rows)
    found = np.flatnonzero(problem.curved & (large > 2) & (np.abs(product(problem.rows, ones)) < _CANCELLED * largest))
    return found if len(found) >= _FEWEST_STENCILS else found[:0]


def _add_fellows(fit: Fit, problem: Problem, variables: Indices) -> tuple[Indices, Floats]:
    """Draw together the variables that rows of even coefficients join.

    Coefficients alone cannot tell x⁺ = 0.8·x from a change of unit at each step. Return the node of each variable's
    group, and the most by which its logarithm may differ from that: the widest range in one of its own rows.
    """
    n = problem.n_variables
    groups, spreads, shared_rows = fellows(problem.rows, n, _EVEN)
    if shared_rows < _SHORTEST_CHAIN:
        return variables, np.zeros(n)
    joined, hubs = np.flatnonzero(np.bincount(groups)[groups] > 1), variables.copy()
    hubs[joined] = fit.new_nodes(n) + groups[joined]
    fit.relate(variables[joined], hubs[joined], np.zeros(len(joined)), 1 / (1 + (spreads[joined] / 2) ** 2), False)
    return hubs, spreads + np.log(10)


def _temper(problem: Problem, units: Floats) -> Floats:
    """Shrink the unit of a variable that would outweigh all others in the objective: it will be far below that."""
    n = problem.n_variables
    weights = [(np.abs(problem.cost[:n]), _LARGEST_EXCESS)]
    if problem.nonlinear and problem.quadratic_program and 0 <= problem.nonlinear.oracle.hessian_size <= _CHEAP_HESSIAN:
        terms = problem.nonlinear
        first, second = terms.oracle.hessian_pattern()
        own = first == second
        diagonal = np.bincount(terms.inputs[first[own]], constant_hessian(terms.oracle)[own], n)
        weights.append((np.sqrt(np.abs(diagonal[:n])), np.sqrt(_LARGEST_EXCESS)))
    for weight, most in weights:
        counted = np.flatnonzero((weight > 0) & ~problem.fixed[:n])
        worth = weight[counted] * units[counted]
        if len(counted) > 2 and worth.max() > most * worth.min():
            units[counted] *= np.minimum(1, most * median(worth) / worth)
    return units


def _sample_rows(problem: Problem) -> Problem:
    """Thin out linear rows that are many and alike: those with a form, and with no variable that few rows hold."""
    if problem.n_rows < 4 * _SAMPLE_ROWS or not problem.dense:
        return problem
    n = problem.n_variables
    kinds = np.ones(problem.n_operands)  # 1 for a form, 0 for a variable in many rows, and infinite for any other
    kinds[:n] = np.where(np.bincount(problem.rows.indices, minlength=n)[:n] < problem.n_rows // 10, np.inf, 0)
    marks = row_maxima(problem.rows, kinds)
    chosen = problem.curved | (marks == 0) | (marks == np.inf)
    chosen[:: (problem.n_rows // _SAMPLE_ROWS) | 1] = True
    rows = np.flatnonzero(chosen)
    if terms := problem.nonlinear:
        terms = replace(terms, rows=np.where(terms.rows < 0, -1, np.searchsorted(rows, terms.rows)))
    return replace(
        problem,
        rows=submatrix(problem.rows, rows, np.ones(problem.n_operands, dtype=bool)),
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        nonlinear=terms,
    )
