from .._limits import Limits
from .._problem import Floats, Problem

class NestedRows:
    reduced: Problem
    limits: Limits
    @staticmethod
    def find(problem: Problem, limits: Limits) -> NestedRows | None: ...
    def undo(self, point: Floats, multipliers: Floats) -> None: ...
