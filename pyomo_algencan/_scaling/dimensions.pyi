from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices

from .curtis_reid import Fit

class TapeEvidence:
    def __init__(self, fit: Fit, constants: int, logarithms: int, weight: float) -> None: ...
    def add(
        self, tape: Tape, input_nodes: Indices, input_logs: Floats, output_nodes: Indices, output_weights: Floats
    ) -> None: ...

def variations(tape: Tape, input_sizes: Floats) -> Floats: ...
