from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData

from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._translation.expressions.separation import Separator
from pyomo_algencan._translation.expressions.walker import Walker

def read_rows(
    walker: Walker, separator: Separator, constraints: list[ConstraintData]
) -> tuple[Floats, Floats, Indices]: ...
def read_objective(walker: Walker, separator: Separator, objective: ObjectiveData, sign: float) -> float: ...
def only_active(constraints: list[ConstraintData]) -> list[ConstraintData]: ...
