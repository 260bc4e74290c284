from pyomo.core.base.var import VarData

from pyomo_algencan._problem import Floats, Indices

class Operands:
    variables: list[VarData]
    blocks: list[tuple[Floats, Indices]]
    def read_variables(self, tolerance: float) -> tuple[Floats, Floats, Floats]: ...
