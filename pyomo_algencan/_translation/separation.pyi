from pyomo_algencan._problem import Floats, Indices
from pyomo_algencan._translation.recorder import Recorder
from pyomo_algencan._translation.terms import Terms

class Separator:
    outputs: list[int]
    output_rows: list[int]
    def __init__(self, recorder: Recorder, terms: Terms) -> None: ...
    def add_split_rows(self) -> tuple[Indices, Floats]: ...
