"""The point from which the engine starts."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Mask
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import UndefinedStartError

# How far a variable is moved inside its bounds, as a share of its size or of their distance.
_NUDGE = 1e-2
# The moves, in the same measure, that are tried in turn on a start at which a function is undefined.
_RESCUES = (1e-6, 1e-4, 1e-2, 0.1, 1.0, 10.0)
_RANDOM_TRIES = 5


def starting_point(problem: Problem, units: Floats) -> Floats:
    """Return a point in the box at which all functions and gradients are finite."""
    warm = problem.multipliers is not None
    if problem.nonlinear is None and not warm:
        # A linear program starts at its bounds, whatever values the model holds: few columns are then ever read.
        return np.clip(0, problem.lower, problem.upper)
    x = np.clip(np.where(np.isfinite(problem.start), problem.start, 0), problem.lower, problem.upper)
    if problem.quadratic_program:
        return x
    rng = np.random.default_rng(0)
    if not warm and problem.nonlinear:
        # A bound is a poor guess for a variable that was given no value: active-set steps are slow to give it up.
        curved = np.isin(np.arange(len(x)), problem.nonlinear.inputs)
        guessed = curved & np.isnan(problem.start) & ((x == problem.lower) | (x == problem.upper))
        x = _moved(problem, units, x, guessed, np.full(len(x), _NUDGE))
    x = _defined_near(problem, units, x, rng)
    if not warm and (blind := _blind_variables(problem, x)).any():
        moved = _moved(problem, units, x, blind, _NUDGE * rng.uniform(0.5, 1, len(x)))
        if _undefined_row(problem, moved) is None:
            return moved
    return x


def _defined_near(problem: Problem, units: Floats, x: Floats, rng: np.random.Generator) -> Floats:
    culprit = _undefined_row(problem, x)
    if culprit is None:
        return x
    everything = np.ones(len(x), dtype=bool)
    suspects = (x == problem.lower) | (x == problem.upper) | (x == 0)
    tries = [(chosen, size) for chosen in (suspects, everything) for size in _RESCUES[2:] + _RESCUES[1::-1]]
    for chosen, size in tries:
        for attempt in range(_RANDOM_TRIES):
            shares = rng.uniform(0.5, 1, len(x)) if attempt == 0 else rng.uniform(-1, 1, len(x))
            moved = _moved(problem, units, x, chosen, size * shares)
            if _undefined_row(problem, moved) is None:
                return moved
    raise UndefinedStartError(culprit)


def _moved(problem: Problem, units: Floats, x: Floats, chosen: Mask, shares: Floats) -> Floats:
    """Move the chosen variables, turning round where there is more room the other way."""
    steps = shares * np.minimum(np.maximum(units, np.abs(x)), problem.upper - problem.lower)
    steps = np.where((x + steps < problem.lower) | (x + steps > problem.upper), -steps, steps)
    outside = (x + steps <= problem.lower) | (x + steps >= problem.upper)
    room = np.where(problem.upper - x > x - problem.lower, problem.upper - x, problem.lower - x)
    return np.where(chosen, x + np.where(outside, np.clip(room / 2, -np.abs(steps), np.abs(steps)), steps), x)


def _undefined_row(problem: Problem, x: Floats) -> int | None:
    assert problem.nonlinear is not None
    block, inputs = problem.nonlinear.oracle, evaluation.operands(problem, x)[problem.nonlinear.inputs]
    undefined = np.flatnonzero(~np.isfinite(block.values_at(inputs)))
    if not len(undefined):
        jacobian = block.jacobian_at(inputs).tocoo()
        undefined = jacobian.row[~np.isfinite(jacobian.data)]
    return int(problem.nonlinear.rows[undefined[0]]) if len(undefined) else None


def _blind_variables(problem: Problem, x: Floats) -> Mask:
    """The variables in which every function that holds them nonlinearly is flat, as x·y and x² are at zero.

    Such a start can pass for a solution although it is a saddle or a maximum. A convex problem has neither.
    """
    assert problem.nonlinear is not None
    nonlinear, n = problem.nonlinear, problem.n_variables
    functions = nonlinear.rows[nonlinear.oracle.jacobian_outputs] % (problem.n_rows + 1)
    operands = nonlinear.inputs[nonlinear.oracle.jacobian_inputs]
    slopes = evaluation.jacobian(problem, evaluation.operands(problem, x))[functions, operands]
    blind = np.zeros(problem.n_operands, dtype=bool)
    blind[operands] = True
    blind[operands[slopes != 0]] = False
    return blind[:n] & ~problem.fixed[:n]
