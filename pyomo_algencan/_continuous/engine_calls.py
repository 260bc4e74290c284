"""Several runs of engines on one problem, which share its limits and count on in one log."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cython_core.engine import Engine
from cython_core.records import Iteration, Result, Step
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Problem


@dataclass(frozen=True)
class Reports:
    """What to call after each iteration, after each step, and with the number of rows before each run on a part."""

    iteration: Callable[[Iteration], None] | None = None
    step: Callable[[Step], None] | None = None
    rows: Callable[[int], None] | None = None


class EngineCalls:
    def __init__(self, problem: Problem, iterations_limit: int, deadline: float, reports: Reports) -> None:
        self._problem, self._deadline = problem, deadline
        self._allowance = self._iterations_limit = iterations_limit
        self._reports, self._n_rows = reports, problem.n_rows
        self.iterations = self.steps = self.factorisations = 0
        self.stop: Outcome | None = None  # the time limit or an interruption, once a run has met it

    def solve(
        self,
        engine: Engine,
        x: Floats,
        multipliers: Floats,
        penalty_parameter: float,
        iterations: int | None = None,
        patience: float = np.inf,
        grace: float = np.inf,
    ) -> Result:
        """The result's counts are those of all runs so far."""
        n_rows = len(multipliers)
        if self._reports.rows and n_rows != self._n_rows:
            self._reports.rows(n_rows)
        left, self._n_rows = self._iterations_limit - self.iterations if self.stop is None else 0, n_rows
        result = engine.solve(
            self._problem.lower,
            self._problem.upper,
            x,
            multipliers,
            penalty_parameter=penalty_parameter,
            seconds=self._deadline - time.monotonic(),
            iterations=left if iterations is None else min(iterations, left),
            patience=patience,
            grace=grace,
            report=self._reports.iteration and self._report_iteration,
            report_step=self._reports.step and self._report_step,
        )
        if result.outcome in (Outcome.TIME_LIMIT, Outcome.INTERRUPTED):
            self.stop = result.outcome
        self.iterations += result.iterations
        self.steps += result.steps
        self.factorisations += result.factorisations
        return result._replace(iterations=self.iterations, steps=self.steps, factorisations=self.factorisations)

    def renew_iterations(self) -> None:
        self._iterations_limit = self.iterations + self._allowance

    def limit_reached(self) -> Outcome | None:
        if self.stop is not None:
            return self.stop
        return Outcome.ITERATION_LIMIT if self.iterations >= self._iterations_limit else None

    def _report_iteration(self, line: Iteration) -> None:
        assert self._reports.iteration is not None
        if line.number or not self.iterations:
            self._reports.iteration(line._replace(number=self.iterations + line.number, steps=self.steps + line.steps))

    def _report_step(self, step: Step) -> None:
        assert self._reports.step is not None
        self._reports.step(step._replace(number=self.steps + step.number))
