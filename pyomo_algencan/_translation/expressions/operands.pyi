from pyomo.core.base.var import VarData

from pyomo_algencan._problem.arrays import Floats, Indices

class Operands:
    variables: list[VarData]
    blocks: list[tuple[Floats, Indices]]
    def borrowed_matrices(self) -> list[Floats]: ...
