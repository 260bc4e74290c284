"""GLPK's simplex method and its branch and bound on a linear program, through `swiglpk`.

GLPK aborts its process on any internal error, so it gets a process of its own.
"""

from __future__ import annotations

import dataclasses
import math
import pickle
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_algencan._cross_check.linear_program import LinearProgram
from pyomo_algencan._problem.arrays import Floats

# GLPK scales by products of entries, and aborts if one overflows or underflows.
SCALABLE_MAGNITUDES = (1e-100, 1e100)
# Bounds crossed by less than this are equal up to rounding; it is GLPK's own tolerance on a bound.
CROSSING_TOLERANCE = 1e-7
# GLPK aborts if its scaling rounds two bounds to the same number, so those relatively closer than this are made equal.
NARROWEST_RANGE = 1e-14
# At GLPK's default of 1e-5, the row x ≤ y lets that much through a binary that counts as zero.
# The member of an ordered set counts as zero by the same tolerance.
INTEGER_TOLERANCE = 1e-9

_SCRIPT = Path(__file__).with_name("glpk_process.py")
_MARK = b"\0answer\0"


@dataclasses.dataclass(frozen=True)
class GlpkResult:
    status: str  # the name of one of Pyomo's termination conditions
    x: Floats | None  # the optimum, or the best integer point at the time limit
    time: float  # seconds on the loaded problem


def import_glpk() -> Any:
    try:
        import swiglpk
    except ImportError as error:
        raise ImportError("The check against GLPK needs swiglpk: pip install 'pyomo-algencan[glpk]'") from error
    return swiglpk


def solve_with_glpk(program: LinearProgram, *, time_limit: float | None = None, scale: bool = True) -> GlpkResult:
    """If GLPK aborts on the scaled program it gets the unscaled one, and if it aborts again the status is "error"."""
    import_glpk()
    program = _with_whole_bounds(program)
    if _crossed(program.lower, program.upper) or _crossed(program.row_lower, program.row_upper):
        return GlpkResult("infeasible", None, 0.0)  # GLPK would call this an input error

    request, limit, spent = _request(program), math.inf if time_limit is None else float(time_limit), 0.0
    started = time.perf_counter()
    for scaled in (True, False) if scale and _scalable(program.rows.data) else (False,):
        if result := _run({**request, "scale": scaled, "time_limit": limit - spent}):
            return result
        spent = time.perf_counter() - started
    return GlpkResult("error", None, spent)


def _run(request: dict[str, Any]) -> GlpkResult | None:
    """Return None if GLPK ended its process."""
    child = subprocess.run([sys.executable, str(_SCRIPT)], input=pickle.dumps(request), capture_output=True)
    if child.returncode == 1:  # an exception of Python's, for which the program is not to blame
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(f"The process for GLPK failed: {reason}")
    if child.returncode:
        return None
    status, x, seconds = pickle.loads(child.stdout.partition(_MARK)[2])
    return GlpkResult(status, None if x is None else np.array(x), seconds)


def _request(program: LinearProgram) -> dict[str, Any]:
    """The program in Python's own types."""
    rows = program.rows
    return {
        "path": [str(folder) for folder in sys.path],
        "mark": _MARK,
        "maximize": bool(program.maximize),
        # GLPK's optimality tolerance is absolute, so with small costs it would stop early.
        "cost": (program.cost / (abs(program.cost).max(initial=0.0) or 1.0)).tolist(),
        "bounds": _ranges(program.lower, program.upper),
        "row_bounds": _ranges(program.row_lower, program.row_upper),
        "starts": rows.indptr.tolist(),
        "columns": (rows.indices + 1).astype(np.intc, copy=False).tobytes(),
        "entries": rows.data.astype(float, copy=False).tobytes(),
        "integers": [int(j) for j in program.integers],
        "ordered_sets": [([int(j) for j in columns], int(level)) for columns, level in program.ordered_sets],
        "integer_tolerance": INTEGER_TOLERANCE,
    }


def _ranges(lower: Floats, upper: Floats) -> list[list[float]]:
    with np.errstate(over="ignore"):
        narrow = upper - lower < NARROWEST_RANGE * np.minimum(abs(lower), abs(upper))
    return np.column_stack([lower, np.where(narrow, lower, upper)]).astype(float).tolist()


def _with_whole_bounds(program: LinearProgram) -> LinearProgram:
    """GLPK refuses a fractional bound on an integer variable."""
    lower, upper, integers = program.lower.copy(), program.upper.copy(), list(program.integers)
    lower[integers] = np.ceil(lower[integers] - INTEGER_TOLERANCE)
    upper[integers] = np.floor(upper[integers] + INTEGER_TOLERANCE)
    return dataclasses.replace(program, lower=lower, upper=upper)


def _crossed(lower: Floats, upper: Floats) -> bool:
    return bool(np.any((lower > upper + CROSSING_TOLERANCE) | (lower == math.inf) | (upper == -math.inf)))


def _scalable(entries: Floats) -> bool:
    magnitudes = abs(entries)
    smallest, largest = SCALABLE_MAGNITUDES
    return len(entries) > 0 and smallest < magnitudes.min() and magnitudes.max() < largest
