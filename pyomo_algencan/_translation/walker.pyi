from pyomo_algencan._translation.operands import Operands
from pyomo_algencan._translation.recorder import Recorder
from pyomo_algencan._translation.terms import Terms

class UnknownFunction(Exception): ...

class Walker:
    operands: Operands
    recorder: Recorder
    terms: Terms
