from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Problem

class ElasticRows:
    low: Floats
    high: Floats
    relaxed: bool
    @staticmethod
    def find(problem: Problem, *, may_relax: bool) -> tuple[ElasticRows, Problem]: ...
    def undo(self, point: Floats, multipliers: Floats) -> None: ...
