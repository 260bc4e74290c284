"""A Solution in Pyomo's terms: its statuses, and a message in the model's own names."""

from __future__ import annotations

import math

from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_algencan._plugin.loader import Loader
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.solution import Solution, Status
from pyomo_algencan._translation import Reading

MOST_NAMES = 5  # in one message

_OUTCOMES = {
    Status.OPTIMAL: (TerminationCondition.convergenceCriteriaSatisfied, "Optimal solution found."),
    # Pyomo expects a local solver to make the weaker claim about a point of least violation, and that one is true too.
    Status.INFEASIBLE: (TerminationCondition.locallyInfeasible, "The model is infeasible."),
    Status.LOCALLY_INFEASIBLE: (
        TerminationCondition.locallyInfeasible,
        "The model is locally infeasible: no small step lessens the violation, but another start may.",
    ),
    Status.UNBOUNDED: (TerminationCondition.unbounded, "The model is unbounded."),
    Status.ITERATION_LIMIT: (TerminationCondition.iterationLimit, "Stopped at the iteration limit."),
    Status.TIME_LIMIT: (TerminationCondition.maxTimeLimit, "Stopped at the time limit."),
    Status.INTERRUPTED: (TerminationCondition.interrupted, "Interrupted."),
    Status.STALLED: (TerminationCondition.minStepLength, "Stalled before the tolerances were met."),
}


def make_results(model: BlockData, translation: Reading, solution: Solution, options: Options) -> Results:
    results = Results()
    results.termination_condition = _OUTCOMES[solution.status][0]
    if solution.crossed_variables or (solution.status is Status.INFEASIBLE and solution.nodes):
        results.termination_condition = TerminationCondition.provenInfeasible
    results.solution_status = _solution_status(solution)
    found = results.solution_status is not SolutionStatus.noSolution
    results.solution_loader = Loader(model, translation, solution if found else None)

    linear = translation.problem.nonlinear is None
    if translation.objective is not None:
        if found and solution.feasible:
            results.incumbent_objective = translation.sign * solution.objective
        if solution.bound > -math.inf or solution.nodes or (linear and not options.ignore_objective):
            results.objective_bound = translation.sign * solution.bound

    info = results.extra_info
    info.proved, info.nodes = bool(solution.proved), solution.nodes
    info.gap = float(solution.gap) if found else math.inf
    minimised = translation.objective is not None and not options.ignore_objective
    info.message = " ".join([*_outcome(solution, options, info.gap, minimised), *_faults(translation, solution)])
    info.violation = float(solution.violation)
    info.outer_iterations, info.inner_iterations = solution.outer_iterations, solution.inner_iterations
    info.factorizations, info.penalty = solution.factorizations, float(solution.penalty)
    info.n_variables, info.n_rows = len(translation.variables), len(translation.constraints)
    return results


def undefined_start(translation: Reading, row: int) -> ValueError:
    if row < 0 and translation.objective is not None:
        culprit = f"The objective '{translation.objective.name}'"
    elif 0 <= row < len(translation.constraints):
        culprit = f"The constraint '{translation.constraints[row].name}'"
    else:
        culprit = "The argument of an abs"
    return ValueError(
        f"{culprit} has no finite value or gradient at the starting point, nor near it. "
        "Give its variables initial values or bounds within its domain."
    )


def _outcome(solution: Solution, options: Options, gap: float, minimised: bool) -> list[str]:
    """Sentences on why the solve ended, and on what is known of the global optimum."""
    headline = _OUTCOMES[solution.status][1]
    if solution.status is Status.ITERATION_LIMIT and solution.nodes >= max(options.node_limit, 1):
        headline = "Stopped at the node limit."
    nodes = f"{solution.nodes} node{'s' * (solution.nodes != 1)}"
    if solution.status is Status.OPTIMAL and minimised:
        if not solution.proved and solution.nodes:
            return ["A feasible point was found.", _shortfall(gap, nodes)]
        if not solution.proved:
            return [headline, "It is a local optimum, not proved to be global."]
        return [headline, f"It is proved global{f', with a gap of {gap:.2g} after {nodes}' * bool(solution.nodes)}."]
    if not solution.nodes or solution.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
        return [headline]
    if not solution.feasible:
        return [headline, f"No feasible point was found in {nodes}."]
    return [headline, _shortfall(gap, nodes)]


def _shortfall(gap: float, nodes: str) -> str:
    known = f"its gap is {100 * gap:.3g}%" if math.isfinite(gap) else "its gap is unknown"
    return f"The best point is not proved optimal: {known} after {nodes}."


def _solution_status(solution: Solution) -> SolutionStatus:
    if solution.status is Status.OPTIMAL:
        return SolutionStatus.optimal
    if solution.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE, Status.UNBOUNDED):
        return SolutionStatus.noSolution
    # The best point of an unfinished solve is worth having even if it violates rows: the next solve goes on from it.
    return SolutionStatus.feasible if solution.feasible else SolutionStatus.infeasible


def _faults(translation: Reading, solution: Solution) -> list[str]:
    """Sentences on what keeps the last point from being feasible."""
    if solution.crossed_variables:
        return [_crossing(translation.variables[column]) for column in solution.crossed_variables[:MOST_NAMES]]
    worst = [(row, gap) for row, gap in solution.violated_rows if row < len(translation.constraints)][:MOST_NAMES]
    if solution.feasible or solution.status is Status.UNBOUNDED or not worst:
        return []
    rows = ", ".join(f"'{translation.constraints[row].name}' by {violation:.3g}" for row, violation in worst)
    return [f"The last point violates {rows}."]


def _crossing(variable: VarData) -> str:
    if variable.fixed:
        return f"The variable '{variable.name}' is fixed at {variable.value}, outside its bounds {variable.bounds}."
    return f"The variable '{variable.name}' has the lower bound {variable.lb}, above its upper bound {variable.ub}."
