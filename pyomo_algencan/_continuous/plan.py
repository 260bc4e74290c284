"""What one run of the engine is given: its units, its tolerances and its start."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cython_core.records import Units
from pyomo_algencan._presolve import Presolved
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._scaling import measured_units, variable_units

from .start import starting_point


@dataclass(frozen=True)
class Plan:
    units: Units
    options: Options
    x: Floats
    multipliers: Floats | None  # None for a cold start
    penalty_parameter: float  # the first penalty, or 0 for the engine's choice
    barrier: bool = False  # whether to begin with the barrier solver
    descends: bool = False  # whether to keep from the barrier, whose path may lead uphill, back to a saddle
    persists: bool = False  # whether a quadratic program's active set goes on without end after the barrier has failed

    def first_multipliers(self, problem: Problem) -> Floats:
        return np.zeros(problem.n_rows) if self.multipliers is None else self.multipliers


def fitted_units(
    problem: Problem, limits: Limits, options: Options, presolved: Presolved | None = None
) -> tuple[Units, Floats]:
    """Return the units and the start. A linear program takes no notice of the model's values."""
    variables = variable_units(problem, None if problem.nonlinear is None else problem.start)
    start = starting_point(problem, variables if options.scaling else np.ones(len(variables)))
    if presolved and presolved.lifting:  # the fit takes a sum for as large as one of its terms
        start, added = presolved.settled(start), presolved.compaction.variables >= presolved.original.n_variables
        variables[added] = np.maximum(variables, np.abs(start))[added]
    return measured_units(problem, limits, variables, start), start


def units_at(problem: Problem, limits: Limits, units: Units, x: Floats) -> Units:
    """The units in the light of a point that was reached."""
    return measured_units(problem, limits, np.maximum(units.variables, np.abs(x)), x)


def no_units(problem: Problem) -> Units:
    return Units(np.ones(problem.n_variables), np.ones(problem.n_rows), 1.0)


def closer(options: Options, slope_excess: float, row_excess: float) -> Options:
    """Tolerances that should remove an excess. It counts twice, as residuals fall slowly at a degenerate solution."""
    slopes, rows = (
        min(100 * min(excess, 1e9) ** 2, 1e10) if excess > 1 else 1 for excess in (slope_excess, row_excess)
    )
    return replace(
        options,
        optimality_tolerance=options.optimality_tolerance / slopes,
        feasibility_tolerance=options.feasibility_tolerance / min(rows, 1e4),
    )
