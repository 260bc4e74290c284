from pyomo_algencan._problem.arrays import Indices, Mask
from pyomo_algencan._problem.problem import Problem

def find_pieces(problem: Problem, wanted: Mask) -> Indices: ...
