from pyomo_algencan._translation.operands import Operands
from pyomo_algencan._translation.terms import Terms

class NonlinearTerm(Exception): ...

class Walker:
    operands: Operands
    terms: Terms
