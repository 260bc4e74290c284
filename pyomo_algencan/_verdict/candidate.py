"""A point with its multipliers, and the sizes against which they are judged."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cython_core.autodiff.tape import Tape
from cython_core.records import Units
from cython_core.support import thresholds
from pyomo_algencan._problem import evaluation, scans
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from . import passes

# An objective whose terms all vanish, and its curvature too, is still judged against this share of its unit.
_VANISHED = 1e-10


@dataclass(frozen=True)
class Candidate:
    """`units` are the model's own, which no point has a say in.

    A cone counts as one row, its head: that has its violation, its terms and its slack.
    """

    problem: Problem
    point: Floats  # the operands
    multipliers: Floats
    units: Units
    options: Options

    def __post_init__(self) -> None:
        if self.problem.cones:  # only multipliers whose negatives lie in the cone give a bound
            cones, multipliers = self.problem.cone_rows, self.multipliers.copy()
            multipliers[cones.heads] = np.minimum(multipliers[cones.heads], -cones.tail_norms(multipliers))
            object.__setattr__(self, "multipliers", multipliers)

    @property
    def x(self) -> Floats:
        return self.point[: self.problem.n_variables]

    @cached_property
    def sizes(self) -> Floats:
        return self.sizes_of(slice(None))

    def sizes_of(self, variables: Indices | slice) -> Floats:
        return np.maximum(np.abs(self.x[variables]), self.units.variables[variables])

    @cached_property
    def objective(self) -> float:
        """Without its constant."""
        return evaluation.varying_objective(self.problem, self.point)

    def is_below(self, objective: float) -> bool:
        return self.objective < objective - self.options.optimality_tolerance * self.scale

    @cached_property
    def values(self) -> Floats:
        return evaluation.row_values(self.problem, self.point)

    @cached_property
    def violations(self) -> Floats:
        problem = self.problem
        violations = passes.violations(self.values, problem.row_lower, problem.row_upper)
        if problem.cones:
            cones, offsets = problem.cone_rows, self.values - problem.row_lower
            violations[cones.heads] = np.maximum(cones.tail_norms(offsets) - offsets[cones.heads], 0)
            violations[cones.tails] = 0
            violations[np.isnan(violations) | np.isinf(self.values)] = np.inf
            violations[~problem.live] = 0
        return violations

    @cached_property
    def row_terms(self) -> Floats:
        """The summed sizes of each row's terms."""
        terms = evaluation.row_sizes(self.problem, self.point)
        terms[~np.isfinite(terms)] = 0
        if self.problem.cones:
            terms[self.problem.cone_rows.heads] += self.problem.cone_rows.tail_norms(terms)
        return terms

    def row_tolerances(self, rows: Indices | slice, terms: Floats | None = None) -> Floats:
        """A row whose terms vanish is judged against a share of its unit, or against its bound if that is less."""
        units, values, terms = (
            self.units.rows[rows],
            self.values[rows],
            self.row_terms[rows] if terms is None else terms,
        )
        lower, upper = self.problem.row_lower[rows], self.problem.row_upper[rows]
        sides, least = np.abs(np.where(values - lower < upper - values, lower, upper)), thresholds.LEAST_TERMS * units
        least = np.where(
            sides > thresholds.NOISY_SIDE * units,
            np.minimum(np.maximum(sides, thresholds.LEAST_SIDE * units), least),
            least,
        )
        sizes = np.minimum(np.maximum(terms, least), thresholds.LARGEST_TERMS * units)
        rounding = np.minimum(thresholds.ROUNDING * terms, thresholds.LARGEST_ROUNDING * units)
        return np.maximum(self.options.feasibility_tolerance * sizes, rounding)

    def beyond_tolerance(self, distances: Floats) -> Indices:
        """The rows whose distance counts. The sizes of their terms take a pass, and are seldom needed."""
        rows = np.flatnonzero(distances > 0)
        if not len(rows):
            return rows
        rows = rows[distances[rows] > self.row_tolerances(rows, np.zeros(len(rows)))]
        if len(rows) and self.problem.dense:  # a form is no larger than its terms
            least = scans.row_sums(self.problem.rows, np.abs(self.point))[rows]
            rows = rows[distances[rows] > self.row_tolerances(rows, least)]
        return rows[distances[rows] > self.row_tolerances(rows)] if len(rows) else rows

    @cached_property
    def violated(self) -> Indices:
        return self.beyond_tolerance(self.violations)

    @property
    def is_discrete(self) -> bool:
        """Whether the integers are whole and within their bounds, and the ordered sets hold. There is no tolerance."""
        problem, x = self.problem, self.x
        if problem.integer is not None:
            whole = (x == np.rint(x)) & (x >= problem.lower - 1e-9) & (x <= problem.upper + 1e-9)
            if not whole[problem.integer].all():
                return False
        places = ((np.flatnonzero(x[members]), level) for members, level in problem.ordered_sets)
        return all(not len(held) or held[-1] - held[0] < level for held, level in places)

    @cached_property
    def priced(self) -> Indices:
        """The rows that have a multiplier."""
        return np.flatnonzero(self.multipliers != 0)

    @cached_property
    def slacks(self) -> Floats:
        """From each row's value to the bound that its multiplier presses on; zero without a multiplier."""
        rows, problem = self.priced, self.problem
        slacks, values = np.zeros(problem.n_rows), self.values[rows]
        upwards = self.multipliers[rows] > 0
        slacks[rows] = np.where(upwards, problem.row_upper[rows] - values, values - problem.row_lower[rows])
        if problem.cones:
            cones, prices = problem.cone_rows, self.multipliers[problem.cone_rows.heads]
            products = cones.tail_sums(self.multipliers * (self.values - problem.row_lower))
            slacks[cones.heads] += products / np.where(prices < 0, prices, 1)
            slacks[cones.tails] = 0
        return slacks

    @cached_property
    def slopes(self) -> Floats:
        """The gradient of the Lagrangian."""
        return evaluation.reduced_costs(self.problem, self.point, self.multipliers)

    @cached_property
    def rooms(self) -> Floats:
        return self.rooms_of(slice(None))

    def rooms_of(self, variables: Indices | slice) -> Floats:
        """How far these variables can move against their slopes."""
        x, problem = self.x[variables], self.problem
        return np.where(self.slopes[variables] > 0, x - problem.lower[variables], problem.upper[variables] - x)

    @cached_property
    def sloping(self) -> Indices:
        """The variables that have a slope, and room to follow it."""
        return np.flatnonzero(passes.sloping(self.slopes, self.x, self.problem.lower, self.problem.upper))

    @cached_property
    def sloping_terms(self) -> Floats:
        """The summed sizes of the terms of those variables' slopes."""
        return evaluation.gradient_sizes(self.problem, self.point, self.multipliers, among=self.sloping)

    @cached_property
    def bends(self) -> Floats:
        """About how much each slope changes when all variables move by their sizes."""
        if not self.problem.nonlinear:
            return np.zeros(self.problem.n_variables)
        return evaluation.curvature_sizes(self.problem, self.point, self.multipliers, self.sizes)

    @cached_property
    def objective_slopes(self) -> Floats:
        """The summed sizes of the terms of the objective's own partial derivatives."""
        return evaluation.gradient_sizes(self.problem, self.point, np.zeros(self.problem.n_rows))

    @cached_property
    def variation(self) -> float:
        """The size of the objective's terms. A term that is mostly a constant counts for as much as it varies."""
        problem, terms = self.problem, self.problem.nonlinear
        total = scans.term_sizes(problem.cost, self.point)[1]
        if terms and (own := terms.rows < 0).any():
            values, slopes = terms.oracle.sizes_at(self.point[terms.inputs], own.astype(float))
            seen = isinstance(terms.oracle, Tape)
            total += float(
                min(values[own][0], slopes @ np.abs(self.point[terms.inputs]) if seen else self.units.objective)
            )
        return total

    @cached_property
    def scale(self) -> float:
        """What errors in the objective are measured against.

        That is its variation; where this vanishes, as in an exact fit, it is what the cheapest variable is worth.
        """
        if self.variation >= self.units.objective:
            return self.variation
        worth = self.worth
        most = worth.max(initial=0)
        least = min(worth.min(initial=most, where=worth > thresholds.ROUNDING * most), self.units.objective)
        return max(self.variation, least, _VANISHED * self.units.objective if self.problem.nonlinear else 0.0)

    @property
    def worth(self) -> Floats:
        """How much the objective changes when each variable moves by its size."""
        problem, n = self.problem, self.problem.n_variables
        direct = not (problem.nonlinear or (problem.cost[n:] != 0).any())
        slopes = problem.cost[:n] if direct else self.objective_slopes + self.bends
        return passes.worth(slopes, self.x, self.units.variables, problem.fixed)

    @cached_property
    def implied_box(self) -> tuple[Floats, Floats]:
        """The bounds that the linear rows imply."""
        lower, upper = evaluation.implied_box(self.problem)
        return lower[: self.problem.n_variables], upper[: self.problem.n_variables]
