import enum

import numpy as np
from numpy.typing import NDArray

from cython_core.autodiff.tape import Tape

_Bytes = NDArray[np.uint8]

class Wish(enum.IntEnum):
    LOW = 1
    HIGH = 2

def degrees(tape: Tape) -> _Bytes: ...
def spread_wishes(tape: Tape, wishes: _Bytes, positive: _Bytes) -> None: ...
def mark_users(tape: Tape, marks: _Bytes) -> None: ...
def mark_arguments(tape: Tape, marks: _Bytes, ends: _Bytes) -> None: ...
