from pyomo_algencan._translation.expressions.dependencies import Notes
from pyomo_algencan._translation.expressions.linear_terms import Terms
from pyomo_algencan._translation.expressions.operands import Operands
from pyomo_algencan._translation.expressions.recorder import Recorder

class UnknownFunction(Exception): ...

class Walker:
    notes: Notes
    operands: Operands
    recorder: Recorder
    terms: Terms
    def __init__(self, notes: Notes | None = None) -> None: ...
