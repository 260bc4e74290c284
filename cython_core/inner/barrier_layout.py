"""The unknowns of the barrier method, and the inequalities that hold them.

The method seeks a saddle point of f(x) + yᵀ(c(x) − b). Its *nodes* are the operands, a slack for each ranged row,
the multipliers y, and two helpers for each cone. A *side* is a bound on a variable or a limit on a multiplier, so an
inequality, an elastic row and a nested one are all treated alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cython_core.linalg.median import median
from cython_core.records import Structure, Units

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A bound so many units away is no side. The point is still brought within it at the end.
_DISTANT = 1e15
# No product of a first slack and its price is more than this many times the median, however far its bound.
_LARGEST_PRODUCT = 100


class Sides(NamedTuple):
    """coefficients·v[nodes] + couplings·v[heads] − offsets ≥ 0. Those of primal nodes come first, and coupled last."""

    nodes: Indices
    coefficients: Floats
    heads: Indices
    couplings: Floats
    offsets: Floats
    units: Floats


class Layout(NamedTuple):
    first_multiplier: int
    signs: Floats  # 1 for a node that is minimised over, −1 for one maximised over, and 0 for a form or a helper
    units: Floats
    lower: Floats  # of each node; a coupled side is left out
    upper: Floats
    targets: Floats  # b
    ranged: Indices  # the rows that have a slack in place of b
    sides: Sides
    n_primal_sides: int
    n_coupled_sides: int
    links: tuple[Indices, Indices]  # the matrix's entries for slacks, coupled sides and cones, in that order


def lay_out(
    n_operands: int,
    box: tuple[Floats, Floats],
    row_bounds: tuple[Floats, Floats],
    limits: tuple[Floats, Floats],
    units: Units,
    structure: Structure,
) -> Layout:
    (row_lower, row_upper), (low, high), n, m = row_bounds, limits, len(box[0]), len(limits[0])
    head, low_rate, high_rate = structure.nesting or (np.full(m, -1), np.zeros(m), np.zeros(m))
    conic = np.concatenate([np.empty(0, np.intp), *(np.arange(cone.start, cone.stop) for cone in structure.cones)])
    low[conic], high[conic] = -np.inf, np.inf
    falls, rises = low - low_rate < 0, high + high_rate > 0
    two_sided = falls & rises & (row_lower < row_upper)
    two_sided[conic] = False
    ranged, targets = np.flatnonzero(two_sided), np.where(falls, row_lower, row_upper)
    first = n_operands + len(ranged)
    order = first + m + 2 * len(structure.cones)

    signs, sizes = np.zeros(order), np.ones(order)
    lower, upper = np.full(order, -np.inf), np.full(order, np.inf)
    for kind, role, unit, least, most in (
        (slice(0, n), 1, units.variables, *box),
        (slice(n_operands, first), 1, units.rows[ranged], row_lower[ranged], row_upper[ranged]),
        (slice(first, first + m), -1, units.objective / units.rows, low, high),
    ):
        signs[kind], sizes[kind], lower[kind], upper[kind] = role, unit, least, most
    link_parts = [(np.arange(n_operands, first), first + ranged)]
    if structure.cones:
        sizes[first + m :] = np.repeat([sizes[first + cone.start] for cone in structure.cones], 2)
    widths, parts = upper - lower, []
    if structure.nesting:
        members = np.flatnonzero(head >= 0)
        widths[first + members] += (low_rate + high_rate)[members] * sizes[first + head[members]]
        turn = np.where(np.isfinite(row_upper) & (high > 0), 1.0, -1.0)  # the sign of a head's multiplier
        for rates, ends, sign in (low_rate, lower, 1.0), (high_rate, upper, -1.0):
            rows = np.flatnonzero(rates > 0)
            own, heads, couplings = first + rows, first + head[rows], rates[rows] * turn[head[rows]]
            parts.append((own, np.full(len(rows), sign), heads, couplings, sign * ends[own]))
            link_parts.append((heads, own))
            ends[own] = -sign * np.inf
    ends = np.column_stack([lower, -upper])
    nodes, which = np.nonzero((ends > -_DISTANT * sizes[:, None]) & (widths > 0)[:, None])
    if structure.divisors is not None:
        # A denominator's lower bound counts once for each quotient, as it would in their cones. With less weight than
        # the numerators' bounds have, the path would lead it to zero, where the quotients are all but kinks.
        copies = np.maximum(np.bincount(structure.divisors, minlength=order)[nodes] * (which == 0), 1)
        nodes, which = np.repeat(nodes, copies), np.repeat(which, copies)
    plain = nodes, 1.0 - 2 * which, nodes, np.zeros(len(nodes)), ends[nodes, which]
    columns = [np.concatenate(part) for part in zip(plain, *parts)]
    sides = Sides._make([*columns, np.minimum(sizes, widths)[columns[0]]])

    if structure.cones:
        helpers = first + m + np.repeat(2 * np.arange(len(structure.cones)), [len(cone) for cone in structure.cones])
        link_parts += [(first + conic, helpers), (first + conic, helpers + 1)]
    linked, partners = map(np.concatenate, zip(*link_parts))
    n_primal, n_coupled = int(np.searchsorted(nodes, first)), len(sides.nodes) - len(nodes)
    targets = np.where(two_sided | np.isinf(targets), 0, targets)
    return Layout(first, signs, sizes, lower, upper, targets, ranged, sides, n_primal, n_coupled, (linked, partners))


def first_pairs(layout: Layout, objective_unit: float, slacks: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """Turn the estimates of a least-squares step into positive ones, no smaller than its errors on the whole."""
    sides, split = layout.sides, layout.n_primal_sides
    price_units = objective_unit / layout.units[sides.nodes]
    t, z = slacks / sides.units, prices / price_units
    primal, dual = np.append(t[:split], z[split:]), np.append(z[:split], t[split:])
    if len(primal):
        least = max(1.0, -2 * np.minimum(primal, 0).mean()), max(1.0, np.abs(dual).mean())
        primal, dual = np.maximum(np.abs(primal), least[0]), np.maximum(np.abs(dual), least[1])
        usual = median(primal * dual)
        dual = np.minimum(dual, _LARGEST_PRODUCT * usual / primal)
    return np.append(primal[:split], dual[split:]) * sides.units, np.append(dual[:split], primal[split:]) * price_units
