"""A Solution in Pyomo's terms: its statuses, and a message in the model's own names."""

from __future__ import annotations

import math

from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from pyomo_algencan._plugin.loader import Loader
from pyomo_algencan._problem import Solution, Status
from pyomo_algencan._translation import Translation

MOST_NAMES = 5  # in one message

_OUTCOMES = {
    Status.OPTIMAL: (TerminationCondition.convergenceCriteriaSatisfied, "Optimal solution found."),
    # The rows are linear, so a point of least violation is a proof.
    Status.INFEASIBLE: (TerminationCondition.provenInfeasible, "The model is infeasible."),
    Status.UNBOUNDED: (TerminationCondition.unbounded, "The model is unbounded."),
    Status.ITERATION_LIMIT: (TerminationCondition.iterationLimit, "Stopped at the iteration limit."),
    Status.TIME_LIMIT: (TerminationCondition.maxTimeLimit, "Stopped at the time limit."),
    Status.INTERRUPTED: (TerminationCondition.interrupted, "Interrupted."),
    Status.STALLED: (TerminationCondition.minStepLength, "Stalled before the tolerances were met."),
}


def make_results(model: BlockData, translation: Translation, solution: Solution) -> Results:
    results = Results()
    results.termination_condition, headline = _OUTCOMES[solution.status]
    results.solution_status = _solution_status(solution)
    found = results.solution_status is not SolutionStatus.noSolution
    results.solution_loader = Loader(model, translation, solution if found else None)

    if translation.objective is not None:
        if found:
            results.incumbent_objective = translation.sign * solution.objective
        optimal = solution.status is Status.OPTIMAL
        results.objective_bound = translation.sign * (solution.objective if optimal else -math.inf)

    info = results.extra_info
    info.message = " ".join([headline, *_faults(translation, solution)])
    info.violation = float(solution.violation)
    info.outer_iterations, info.inner_iterations = solution.outer_iterations, solution.inner_iterations
    info.n_variables, info.n_rows = translation.problem.n_variables, translation.problem.n_rows
    return results


def _solution_status(solution: Solution) -> SolutionStatus:
    if solution.status is Status.OPTIMAL:
        return SolutionStatus.optimal
    if solution.feasible and solution.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        return SolutionStatus.feasible
    return SolutionStatus.noSolution


def _faults(translation: Translation, solution: Solution) -> list[str]:
    """Sentences on what keeps the last point from being feasible."""
    if solution.crossed_variables:
        return [_crossing(translation.variables[column]) for column in solution.crossed_variables[:MOST_NAMES]]
    if solution.feasible or solution.status is Status.UNBOUNDED or not solution.violated_rows:
        return []
    worst = solution.violated_rows[:MOST_NAMES]
    rows = ", ".join(f"'{translation.constraints[row].name}' by {violation:.3g}" for row, violation in worst)
    return [f"The last point violates {rows}."]


def _crossing(variable: VarData) -> str:
    if variable.fixed:
        return f"The variable '{variable.name}' is fixed at {variable.value}, outside its bounds {variable.bounds}."
    return f"The variable '{variable.name}' has the lower bound {variable.lb}, above its upper bound {variable.ub}."
