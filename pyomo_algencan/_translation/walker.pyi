from pyomo_algencan._translation.notes import Notes
from pyomo_algencan._translation.operands import Operands
from pyomo_algencan._translation.recorder import Recorder
from pyomo_algencan._translation.terms import Terms

class UnknownFunction(Exception): ...

class Walker:
    notes: Notes
    operands: Operands
    recorder: Recorder
    terms: Terms
    def __init__(self, notes: Notes | None = None) -> None: ...
