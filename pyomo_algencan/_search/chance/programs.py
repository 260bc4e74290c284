"""The continuous programs that are left once it is decided which rows are off."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from cython_core.search.simplex import Simplex
from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.plan import fitted_units
from pyomo_algencan._presolve import presolve
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from ..linear import linear_relaxation
from .frame import Frame
from .movable_rows import MovableRows
from .recognition import Group

# The price of a group's shortfall, in units
_PENALTY = 1e4


class Programs:
    """Each group gains a shortfall, which eases all its rows at a high price, so that any choice has a solution.

    Arrays by row or by binary hold the groups one after the other. Rows are measured in their frames' scales.
    """

    def __init__(self, problem: Problem, groups: list[Group], options: Options, deadline: float) -> None:
        self._original, self.groups, self._options, self._deadline = problem, groups, options, deadline
        scales = [Frame(problem, group).scales for group in groups]
        ends = np.cumsum([0] + [len(group.binaries) for group in groups])
        self.spans = [slice(*ends[place : place + 2]) for place in range(len(groups))]
        self.owners = np.concatenate([group.owners + end for group, end in zip(groups, ends)])
        self.weights = np.concatenate([group.weights for group in groups])
        self.places = np.repeat(np.arange(len(groups)), [len(group.rows) for group in groups])  # each row's group
        self._scales, self._signs = np.concatenate(scales), np.concatenate([group.signs for group in groups])
        self._reliefs = self._signs * np.concatenate([group.depths for group in groups])
        rows = np.concatenate([group.rows for group in groups])

        eased = csr_array((self._signs * self._scales, (rows, self.places)), (problem.n_rows, len(groups)))
        self._presolved = presolved = presolve(
            _all_on(problem, groups, eased), options, may_relax=False, may_nest=False
        )
        kept, reduced = presolved.compaction, presolved.problem
        self.is_usable = bool(np.isin(rows, kept.rows).all())
        self._rows = np.searchsorted(kept.rows, rows)
        self.shortfalls = np.searchsorted(kept.variables, problem.n_variables + np.arange(len(groups)))
        self.integers = np.flatnonzero(np.append(np.asarray(problem.integer), [False] * len(groups))[kept.variables])
        self._columns = [np.searchsorted(kept.variables, group.columns) for group in groups]
        self._transposes = [np.ascontiguousarray(group.matrix.T / scale) for group, scale in zip(groups, scales)]
        self._offsets = np.concatenate([group.offsets for group in groups]) / self._scales
        self.units, self._start = fitted_units(reduced, presolved.limits, options)
        self.lower, self.upper = reduced.lower.copy(), reduced.upper.copy()
        if self.is_usable:
            sizes = self.units.rows[self._rows] / self._scales
            self.sizes = np.array([np.median(sizes[self.places == place]) for place in range(len(groups))])
            self.units.variables[self.shortfalls] = self.sizes
            self.upper[self.shortfalls] = np.inf

    def hard(self) -> Program:
        """The program in which the rows that are on must hold."""
        return self._program(_PENALTY * self.units.objective / self.sizes, self._presolved.limits, 0.0)

    def soft(self, prices: Floats, window: float) -> Program:
        """The program that values, at these prices, the mean of each group's worst rows that are on.

        Their weight is `window` times the group's capacity.
        """
        masses = np.array([window * group.capacity for group in self.groups])
        costs = (prices / masses)[self.places] * self.weights[self.owners] / self._scales
        low, high = self._presolved.limits.low.copy(), self._presolved.limits.high.copy()
        low[self._rows], high[self._rows] = -costs, costs
        return self._program(prices, Limits(low, high), 1.0)

    def _program(self, prices: Floats, limits: Limits, play: float) -> Program:
        reduced = self._presolved.problem
        cost = reduced.cost.copy()
        cost[self.shortfalls] = prices
        priced, units, deadline = replace(reduced, cost=cost), self.units, self._deadline
        simplex = linear_relaxation(priced, limits, units, deadline)
        return Program(self, simplex or MovableRows(priced, limits, units, self._options, deadline, self._start), play)

    def free_integers(self) -> None:
        reduced, integers = self._presolved.problem, self.integers
        self.lower[integers], self.upper[integers] = reduced.lower[integers], reduced.upper[integers]

    def switch(self, solver: Simplex | MovableRows, rows: Indices, off: Mask) -> None:
        reduced, places, relief = self._presolved.problem, self._rows[rows], self._reliefs[rows] * off
        solver.set_rows(places, reduced.row_lower[places] - relief, reduced.row_upper[places] - relief)

    def slacks(self, x: Floats) -> Floats:
        """The least slack among each binary's rows."""
        parts = []
        for columns, transpose in zip(self._columns, self._transposes):
            held = np.flatnonzero(values := x[columns])
            parts.append(values[held] @ transpose[held] if 3 * len(held) < len(values) else values @ transpose)
        slacks = np.concatenate(parts) + self._offsets + x[self.shortfalls][self.places]
        least = np.full(len(self.weights), np.inf)
        np.minimum.at(least, self.owners, slacks)
        return least

    def pressures(self, solver: Simplex | MovableRows) -> Floats:
        """The sum of the multipliers of each binary's rows."""
        return np.asarray(np.bincount(self.owners, np.abs(solver.multipliers()[self._rows]) * self._scales), float)

    def whole_point(self, x: Floats, off: Mask) -> Floats | None:
        """The point of the problem, unless it needs a shortfall, has a fraction or fails a count."""
        problem = self._original
        if np.any(x[self.shortfalls] > 0) or np.any(x[self.integers] % 1):
            return None
        point = self._presolved.postsolve(x, np.zeros(self._presolved.problem.n_rows))[0][: problem.n_variables]
        for group, span in zip(self.groups, self.spans):
            point[group.binaries] = np.where(off[span], group.off, 1 - group.off)
            row = problem.rows[[group.count]]
            count, rounding = row.data @ point[row.indices], 1e-10 * group.weights.sum()
            if not problem.row_lower[group.count] - rounding <= count <= problem.row_upper[group.count] + rounding:
                return None
        return point


class Program:
    """One program, which is solved again and again. Its shortfalls may be negative by `play` units."""

    def __init__(self, programs: Programs, solver: Simplex | MovableRows, play: float) -> None:
        self._programs, self.solver, self._play = programs, solver, play
        self._off = np.zeros(len(programs.owners), dtype=bool)

    def solve(self, off: Mask) -> bool:
        """Solve with these binaries off, and say whether there is an optimum."""
        programs, off = self._programs, off[self._programs.owners]
        changed, self._off = np.flatnonzero(off != self._off), off
        programs.switch(self.solver, changed, off[changed])
        lower, upper = programs.lower, programs.upper
        if self._play:
            lower, upper = lower.copy(), upper.copy()
            lower[programs.shortfalls], upper[programs.shortfalls] = -self._play * programs.sizes, programs.sizes
        return self.solver.run(lower, upper) == Outcome.CONVERGED


def _all_on(problem: Problem, groups: list[Group], eased: csr_array) -> Problem:
    """The problem with all rows on and without the counts, and with a last variable for each column of `eased`."""
    n, added, terms = problem.n_variables, len(groups), problem.nonlinear
    lower, upper = np.append(problem.lower, np.zeros(added)), np.append(problem.upper, np.full(added, np.inf))
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    for group in groups:
        lower[group.binaries] = upper[group.binaries] = 1 - group.off
        lower[group.others] = upper[group.others] = group.idle
        row_lower[group.count], row_upper[group.count] = -np.inf, np.inf
    integers = np.flatnonzero(np.asarray(problem.integer) & (lower < upper)[:n])
    return Problem(
        lower=lower,
        upper=upper,
        start=np.append(problem.start, np.zeros(added)),
        cost=np.insert(problem.cost, n, np.zeros(added)),
        constant=problem.constant,
        rows=csr_array(hstack([problem.rows[:, :n], eased, problem.rows[:, n:]], format="csr")),
        row_lower=row_lower,
        row_upper=row_upper,
        dense=problem.dense,
        nonlinear=terms and replace(terms, inputs=terms.inputs + added * (terms.inputs >= n)),
        protected=np.concatenate([integers, n + np.arange(added), *(group.columns for group in groups)]),
    )
