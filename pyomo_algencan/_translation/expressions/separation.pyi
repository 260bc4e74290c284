from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._translation.expressions.linear_terms import Terms
from pyomo_algencan._translation.expressions.recorder import Recorder

class Separator:
    outputs: list[int]
    output_rows: list[int]
    def __init__(self, recorder: Recorder, terms: Terms) -> None: ...
    def add_split_rows(self) -> tuple[Indices, Floats]: ...
