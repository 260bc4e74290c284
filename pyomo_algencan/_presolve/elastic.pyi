from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Problem

class ElasticRows:
    reduced: Problem
    low: Floats
    high: Floats
    relaxed: bool
    def __init__(self, problem: Problem, *, may_relax: bool) -> None: ...
    def undo(self, point: Floats, multipliers: Floats) -> None: ...
