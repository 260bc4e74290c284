"""The iteration log."""

from __future__ import annotations

from collections.abc import Callable

from cython_core.records import Iteration

from ._presolve import Presolved
from ._problem import Problem

Log = Callable[[str], None]


def begin(log: Log, presolved: Presolved) -> Callable[[Iteration], None]:
    """Describe the problem, and return what prints its iterations."""
    elastic = int(((presolved.low > -float("inf")) | (presolved.high < float("inf"))).sum())
    log(f"Model:     {_size(presolved.original)}")
    log(f"Presolved: {_size(presolved.problem)}, of which {elastic:,} elastic")
    log(f"{'iter':>4} {'steps':>6} {'violation':>10} {'primal':>9} {'dual':>9} {'penalty':>8}")

    def report(line: Iteration) -> None:
        log(
            f"{line.number:4} {line.steps:6} {line.violation:10.2e} {line.primal:9.2e} {line.dual:9.2e} "
            f"{line.level:8.1e}"
        )

    return report


def _size(problem: Problem) -> str:
    return f"{problem.n_variables:,} variables, {problem.n_rows:,} rows"
