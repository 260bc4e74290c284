"""The one owner of every claim: optimal, proved, the bound, infeasible and unbounded.

The engine and the search only offer evidence. It is checked here, on the problem as it was translated, by tests that
depend neither on the units of a variable, a row or the objective, nor on a constant in the objective.
"""

from .candidate import Candidate
from .conic import judge_conic, with_proof_of
from .judge import (
    Verdict,
    crossed_bounds,
    judge,
    judge_ratio,
    judge_search,
    stopped,
    unfinished,
    wanted_gap,
    without_objective_claims,
)

__all__ = [
    "Candidate",
    "Verdict",
    "crossed_bounds",
    "judge",
    "judge_conic",
    "judge_ratio",
    "judge_search",
    "stopped",
    "unfinished",
    "wanted_gap",
    "with_proof_of",
    "without_objective_claims",
]
