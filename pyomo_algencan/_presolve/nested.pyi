from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

class NestedRows:
    reduced: Problem
    limits: Limits
    @staticmethod
    def find(problem: Problem, limits: Limits) -> NestedRows | None: ...
    def undo(self, point: Floats, multipliers: Floats) -> None: ...
