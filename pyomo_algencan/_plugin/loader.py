"""Values, duals and reduced costs, by the model's own components."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.staleflag import StaleFlagManager

from pyomo_algencan._problem.arrays import Floats, Mask
from pyomo_algencan._problem.solution import Solution
from pyomo_algencan._stored import stored
from pyomo_algencan._translation import Reading
from pyomo_algencan._translation.arrays.roster import Roster
from pyomo_algencan._translation.variables import write_values

# Ipopt's suffixes for the multipliers of the lower and the upper bounds, and the sign of each when minimising.
BOUND_SUFFIXES = {"ipopt_zL_out": 1, "ipopt_zU_out": -1}


@stored
class Loader(SolutionLoader):
    """Fixed variables and rows without bounds are left out, unless their values or duals are asked for by name.

    The variables and rows that translation added follow the model's own, so pairing with those leaves them out.
    """

    def __init__(self, model: BlockData, translation: Reading, solution: Solution | None) -> None:
        # The Problem is not kept: results may outlive it, and its packed blocks are large.
        self._pyomo_model = model
        self._variables = translation.variables
        self._free = ~translation.fixed
        self._constraints = translation.constraints
        self._bounded = np.isfinite(translation.problem.row_lower) | np.isfinite(translation.problem.row_upper)
        self._has_bound = {1: np.isfinite(translation.problem.lower), -1: np.isfinite(translation.problem.upper)}
        self._sign = translation.sign
        if solution is not None and (integer := translation.problem.integer) is not None:
            solution = replace(solution, x=np.where(integer, np.round(solution.x) + 0.0, solution.x))
        self._solution = solution

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of earlier releases hold lists."""
        self.__dict__.update(state, _free=np.asarray(state["_free"], dtype=bool))
        if isinstance(state["_variables"], list):
            self._variables, self._constraints = Roster(state["_variables"]), Roster(state["_constraints"])

    def get_number_of_solutions(self) -> int:
        return int(self._solution is not None)

    def load_vars(self, vars_to_load: Sequence[VarData] | None = None) -> None:
        if vars_to_load is None and self._solution is not None:
            made, numbers = self._variables.made()
            write_values(made, self._solution.x[numbers].tolist(), self._free[numbers].tolist())
            for array, positions, span in self._variables.arrays:
                array._load(positions, self._solution.x[span])
        else:
            for variable, number in self._values(vars_to_load):
                if not variable.fixed:
                    variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_vars(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        return ComponentMap(self._values(vars_to_load))

    def get_duals(self, cons_to_load: Sequence[ConstraintData] | None = None) -> dict[ConstraintData, float]:
        if self._solution is None:
            raise NoDualsError
        # A dual is the objective's slope in the bound, and a multiplier is positive where raising the bound helps.
        duals = 0.0 - self._sign * self._solution.multipliers
        if cons_to_load is not None:
            return dict(_pick(self._constraints, duals, cons_to_load))
        return dict(compress(zip(self._constraints, duals.tolist()), self._bounded))

    def get_reduced_costs(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        if self._solution is None:
            raise NoReducedCostsError
        costs = 0.0 + self._sign * self._solution.reduced_costs
        if vars_to_load is None:
            return ComponentMap(self._of_free_variables(costs))
        return ComponentMap(_pick(self._variables, costs, vars_to_load, among=self._free))

    def bound_multipliers(self, suffix: str) -> ComponentMap:
        """The part of each reduced cost that belongs to one of BOUND_SUFFIXES, for the variables with such a bound."""
        if self._solution is None:
            raise NoReducedCostsError
        side, costs = BOUND_SUFFIXES[suffix], self._solution.reduced_costs
        parts = self._of_free_variables(np.where(side * costs > 0, self._sign * costs, 0.0))
        return ComponentMap(compress(parts, compress(self._has_bound[side], self._free)))

    def load_import_suffixes(self) -> None:
        suffixes = self._collect_and_clear_import_suffixes()
        if "dual" in suffixes:
            suffixes["dual"].update(self.get_duals())
        if "rc" in suffixes:
            suffixes["rc"].update(self.get_reduced_costs())
        for name in BOUND_SUFFIXES.keys() & suffixes.keys():
            suffixes[name].update(self.bound_multipliers(name))

    def _values(self, wanted: Sequence[VarData] | None) -> Iterable[tuple[VarData, float]]:
        if self._solution is None:
            raise NoSolutionError
        if wanted is None:
            return self._of_free_variables(self._solution.x)
        return _pick(self._variables, self._solution.x, wanted)

    def _of_free_variables(self, numbers: Floats) -> Iterable[tuple[VarData, float]]:
        return compress(zip(self._variables, numbers.tolist()), self._free)


def _pick(roster: Roster, values: Floats, wanted: Iterable[Any], among: Mask | None = None) -> list[tuple[Any, float]]:
    picked, components = [], list(wanted)
    for component, number in zip(components, roster.numbers_of(components)):
        if number < 0 or (among is not None and not among[number]):
            raise KeyError(f"'{component.name}' took no part in the solve")
        picked.append((component, float(values[number])))
    return picked
