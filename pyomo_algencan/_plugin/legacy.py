"""The solver, as `pyomo.environ.SolverFactory` and the `pyomo` command expect it.

It behaves as the interfaces to GLPK and Ipopt do wherever LegacySolverWrapper does not: arguments hold for one call,
and a solve that finds no solution reports that in its results.
"""

from __future__ import annotations

import contextlib
import logging
import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.base.block import BlockData
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as LegacyCondition

from pyomo_algencan._plugin import interrupts
from pyomo_algencan._plugin.config import config_for_call
from pyomo_algencan._plugin.solver import Algencan
from pyomo_algencan._problem.options import is_flag
from pyomo_algencan._stored import stored
from pyomo_algencan._support.pyomo_internals import ALL_CAPABILITIES, attach_symbols, model_solution

logger = logging.getLogger("pyomo.algencan_py")

# These concern files, which this solver does not write.
_WITHOUT_EFFECT = ("solver_io", "keepfiles", "solnfile", "file_determinism", "io_options", "writer_config")

# The solver did not fail in these cases, and `model.solutions.load_from` refuses results whose status is an error.
_WARNINGS = (
    TerminationCondition.provenInfeasible,
    TerminationCondition.locallyInfeasible,
    TerminationCondition.unbounded,
    TerminationCondition.minStepLength,
)


@stored
class LegacyAlgencan(LegacySolverWrapper, Algencan):
    # It answers True for any attribute, `__deepcopy__` too, so on the instance it would break copies and pickles.
    _capabilities = ALL_CAPABILITIES

    def __init__(self, **keywords: Any) -> None:
        keywords.pop("solver_io", None)
        super().__init__(**keywords)
        self.config.raise_exception_on_nonoptimal_result = keywords.get("raise_exception_on_nonoptimal_result", False)

    def warm_start_capable(self) -> bool:
        return True

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        for name, given in _as_options(options).items():
            self.options[name] = given

    @interrupts.deferred()
    def solve(  # type: ignore[override]
        self,
        model: BlockData,
        *,
        options: str | Mapping[str, Any] | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        logfile: str | os.PathLike[str] | None = None,
        suffixes: Sequence[str] | None = None,
        report_timing: bool = False,
        **keywords: Any,
    ) -> SolverResults:
        """Solve `model`. The keywords of CONFIG are accepted too, and all hold for this call only."""
        keywords = {name: given for name, given in keywords.items() if name not in _WITHOUT_EFFECT}
        if timelimit is not None:
            keywords["time_limit"] = timelimit
        sources = options_string, keywords.get("solver_options"), options
        keywords["solver_options"] = {name: given for source in sources for name, given in _as_options(source).items()}
        config = config_for_call(self.config, keywords)

        with contextlib.ExitStack() as files:
            if logfile is not None:
                config.tee = [*config.tee, files.enter_context(open(logfile, "w", encoding="utf-8"))]
            results = self._run(model, config)
        if report_timing:
            print(results.timing_info.timer)

        legacy, solution = self._map_results(model, results)
        _describe(legacy, results)
        if results.solution_status is SolutionStatus.noSolution:
            if config.load_solutions:
                logger.warning("algencan_py loaded no solution. %s", results.extra_info.message)
            return legacy
        wanted = {*(suffixes or ()), *dict(active_import_suffix_generator(model))}
        if config.load_solutions:
            if results.solution_status is not SolutionStatus.optimal:
                logger.warning("algencan_py loaded a point that is not optimal. %s", results.extra_info.message)
            results.solution_loader.load_solution()
            _record_in_model(model, results, solution, wanted)
        else:
            _record_in_results(legacy, results, solution, wanted)
        return legacy


def _as_options(options: str | Mapping[str, Any] | None) -> dict[str, Any]:
    """Read a mapping, or text such as "a=1 b=2", in which a flag may stand alone."""
    if isinstance(options, str):
        pairs = [word.partition("=") for word in shlex.split(options)]
        for name, equals, _ in pairs:
            if not (equals or is_flag(name)):
                raise ValueError(f"Options are written as name=value, which '{name}' is not.")
        options = {name: given for name, _, given in pairs}
    # The `pyomo` command passes its own spelling of the time limit among the options, set or not.
    named = {"time_limit" if name == "timelimit" else name: given for name, given in (options or {}).items()}
    return {name: given for name, given in named.items() if given is not None or is_flag(name)}


def _describe(legacy: SolverResults, results: Results) -> None:
    info, timing = results.extra_info, results.timing_info
    legacy.solver.name = results.solver_name
    legacy.solver.message = legacy.solver.termination_message = info.message
    legacy.solver.time = legacy.solver.wallclock_time = timing.wall_time
    if results.termination_condition in _WARNINGS:
        legacy.solver.status = SolverStatus.warning
    if results.termination_condition is TerminationCondition.interrupted:
        legacy.solver.termination_condition = LegacyCondition.userInterrupt  # Pyomo's map blames a lack of resources
    legacy.problem.number_of_variables, legacy.problem.number_of_constraints = info.n_variables, info.n_rows
    attach_symbols(legacy, None)
    # Set past the container's own bookkeeping, so that `results.write()` does not meet a timestamp and a timer.
    vars(legacy).update(timing_info=Bunch(**timing.value()), extra_info=Bunch(**info.value()))


def _entries(results: Results, wanted: set[str], *, values: bool) -> dict[str, list[tuple[Any, dict[str, float]]]]:
    """The solution in the layout of the legacy interface."""
    from pyomo_algencan._plugin.loader import BOUND_SUFFIXES

    loader, variables, constraints = results.solution_loader, [], []
    bound_suffixes = [name for name in BOUND_SUFFIXES if name in wanted]
    if values or "rc" in wanted or bound_suffixes:
        variables = [(variable, {"Value": number}) for variable, number in loader.get_vars().items()]
    if "rc" in wanted:
        for (_, entry), cost in zip(variables, loader.get_reduced_costs().values()):
            entry["Rc"] = cost
    for name in bound_suffixes:
        multipliers = loader.bound_multipliers(name)
        for variable, entry in variables:
            if variable in multipliers:
                entry[name] = multipliers[variable]
    if "dual" in wanted:
        constraints = [(constraint, {"Dual": dual}) for constraint, dual in loader.get_duals().items()]
    return {"variable": variables, "constraint": constraints}


def _record_in_results(legacy: SolverResults, results: Results, solution: Solution, wanted: set[str]) -> None:
    """Prepare for `model.solutions.load_from(results)`."""
    symbols = SymbolMap()
    for kind, entries in _entries(results, wanted, values=True).items():
        section = getattr(solution, kind)
        for number, (component, entry) in enumerate(entries):
            symbols.addSymbol(component, f"{kind}{number}")
            section[f"{kind}{number}"] = entry
    legacy.solution.insert(solution)
    attach_symbols(legacy, symbols)


def _record_in_model(model: BlockData, results: Results, solution: Solution, wanted: set[str]) -> None:
    """Prepare for `model.solutions.store_to(results)`, by which the `pyomo` command reports.

    That reads the values from the variables themselves, so they need no second copy here.
    """
    if not hasattr(model, "solutions"):  # a block
        return
    record = model_solution(_entries(results, wanted, values=False), status=solution.status, gap=solution.gap)
    model.solutions.clear(clear_symbol_maps=False)
    model.solutions.solutions.append(record)
    model.solutions.index = 0
