"""The solver, as `pyomo.contrib.solver` expects it."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import gc
import importlib
import sys
import time
from collections.abc import Iterator
from typing import Any

from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager

from pyomo_algencan._plugin import interrupts
from pyomo_algencan._plugin.config import AlgencanConfig, config_for_call, options_of
from pyomo_algencan._plugin.log import Log
from pyomo_algencan._plugin.persistence import Persistent
from pyomo_algencan._plugin.warm_start import WarmStarts
from pyomo_algencan._stored import stored
from pyomo_algencan._support.threads import limited_to
from pyomo_algencan._version import __version__


@stored
class Algencan(Persistent):
    """An augmented Lagrangian solver that runs in this process."""

    CONFIG = AlgencanConfig().with_own_settings()
    name = "algencan_py"

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._warm_starts = WarmStarts()

    def available(self) -> Availability:
        try:
            _load_engine()
        except ImportError:
            return Availability.NeedsCompiledExtension
        except AttributeError:  # Pyomo, or another dependency, has dropped a public name
            return Availability.BadVersion
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".")[:3])

    @interrupts.deferred()
    def solve(self, model: BlockData, **keywords: Any) -> Results:
        """Solve `model`. The keywords are those of CONFIG, and hold for this call only."""
        config = config_for_call(self.config, keywords)
        results = self._run(model, config)
        if config.load_solutions:
            if results.solution_status is SolutionStatus.noSolution:
                raise NoFeasibleSolutionError(f"{results.extra_info.message} {NoFeasibleSolutionError.default_message}")
            results.solution_loader.load_solution()
        return results

    def _run(self, model: BlockData, config: AlgencanConfig) -> Results:
        """Solve without loading the solution."""
        _load_engine()  # before the clock starts, since this is no part of the time limit
        with limited_to(config.threads):
            return self._run_stages(model, config)

    def _run_stages(self, model: BlockData, config: AlgencanConfig) -> Results:
        timestamp, started = datetime.datetime.now(datetime.timezone.utc), time.perf_counter()
        options, log, timer = options_of(config), Log(config.tee), config.timer or HierarchicalTimer()

        with _collector_paused():
            from pyomo_algencan._plugin.results import make_results
            from pyomo_algencan._plugin.running import run

            with _timed(timer, "translation") as translating:
                translation = self._instance_of(model, config).translate(options.feasibility_tolerance)
                starts = [self._warm_starts.prepare(model, translation, options, config.warm_start)]
                automatic = config.warm_start is None and starts[0][0].multipliers is None
                if automatic and (resumed := self._warm_starts.resume(model, translation, options)):
                    starts.insert(0, resumed)
        log.write_header(translation.problem)

        with _timed(timer, "engine") as solving:
            solution = run(translation, starts, started + options.time_limit, log.write if config.tee else None)
        StaleFlagManager.mark_all_as_stale()

        results = make_results(model, translation, solution, options)
        if results.solution_status is not SolutionStatus.noSolution:  # or the multipliers have diverged
            optimal = results.solution_status is SolutionStatus.optimal
            self._warm_starts.remember(model, translation, solution, options if optimal else None)
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        timing = results.timing_info
        timing.start_timestamp, timing.timer = timestamp, timer
        timing.translation_time, timing.engine_time = translating.seconds, solving.seconds
        timing.wall_time = time.perf_counter() - started
        log.write_summary(results)
        results.solver_log = log.text()

        if config.raise_exception_on_nonoptimal_result and results.solution_status is not SolutionStatus.optimal:
            raise NoOptimalSolutionError(f"{results.extra_info.message} {NoOptimalSolutionError.default_message}")
        return results


def _load_engine() -> None:
    """All of it at once, so that no later solve stops for an import."""
    before = len(sys.modules)
    with _collector_paused():
        for module in ("_support.bare_scipy", "_translation", "_solve.stages", "_plugin.running"):
            importlib.import_module(f"pyomo_algencan.{module}")
        if len(sys.modules) > before:
            gc.collect(1)  # one walk makes the new objects old; otherwise there are two, one of them in a later solve


@dataclasses.dataclass
class _Duration:
    seconds: float = 0.0


@contextlib.contextmanager
def _timed(timer: HierarchicalTimer, stage: str) -> Iterator[_Duration]:
    duration, started = _Duration(), time.perf_counter()
    timer.start(stage)
    try:
        yield duration
    finally:
        timer.stop(stage)
        duration.seconds = time.perf_counter() - started


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """One full collection over a large model takes longer than its translation.

    Pyomo's PauseGC is not used because it raises when two threads leave it out of turn.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
