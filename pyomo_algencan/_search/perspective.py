"""The perspective of a quadratic objective's diagonal, in the projected form of Frangioni, Furini and Gentile.

Let u be a variable's distance from the point at which its switch z holds it when off. The term d·a·(1 − z)·(2u − a·z)
is zero wherever z is whole. It turns d·u² into d·(u − a·z)² + 2d·a·u − d·a²·z, which is convex and touches the
perspective d·u²/z along u = a·z.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._presolve import presolve
from pyomo_algencan._presolve.tape_draft import TapeDraft
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Nonlinear, Problem

from .dense_view import curved_variables
from .diagonal import separable_part
from .links import Links
from .restricted import Restricted

# The nodes get several times as dear, so the perspective must close this share of the root's gap.
_CLOSED_SHARE = 0.3
_TRIES, _SMALL_GAIN, _ENOUGH = 4, 0.05, 0.8
# The weight for the diagonal of a variable that the root does not use
_UNUSED = 0.1
_MOST_COUNTS, _BISECTIONS = 20, 30


class _Switched(NamedTuple):
    """Variables that are at their points when off, and otherwise between `floors` and `ceilings` from there."""

    variables: Indices
    binaries: Indices  # by their places among the binaries
    off: Floats  # the binary's value
    points: Floats
    floors: Floats
    ceilings: Floats


def with_perspective(problem: Problem, cutoff: float, options: Options, deadline: float) -> Problem:
    """Return the problem itself unless the perspective takes the root's bound a good part of the way to the cutoff."""
    terms = problem.nonlinear
    if not (terms and isinstance(terms.oracle, Tape) and problem.quadratic_program and np.isfinite(cutoff)):
        return problem
    if (links := Links.find(problem)) is None or not len((switched := _switched(links)).variables):
        return problem
    if not is_convex(problem) or (root := _root(problem, options, deadline)) is None or root[0] >= cutoff:
        return problem
    bound, x = root
    amounts = x[switched.variables] - switched.points
    used = np.abs(amounts) > 1e-6 * np.abs(amounts).max()
    if (curvatures := separable_part(problem, switched.variables, np.where(used, 1, _UNUSED))) is None:
        return problem
    d, best, candidate = curvatures / 2, bound, problem
    for _ in range(_TRIES):
        tried = _projected(problem, links, switched, d, _levels(problem, links, switched, d, amounts))
        if (root := _root(tried, options, deadline)) is None:
            break
        # The solution gathers in fewer variables than the levels expected, so whole steps would overshoot.
        amounts = (amounts + root[1][switched.variables] - switched.points) / 2
        gain = root[0] - best
        if gain > 0:
            best, candidate = root[0], tried
        closed = (best - bound) / (cutoff - bound)
        if closed > _ENOUGH or (closed > _CLOSED_SHARE and gain < _SMALL_GAIN * (cutoff - bound)):
            break
    return candidate if best - bound >= _CLOSED_SHARE * (cutoff - bound) and is_convex(candidate) else problem


def _switched(links: Links) -> _Switched:
    """The variables of the objective's nonlinear term that a binary holds at a point, each with one such binary."""
    arms, ends = links.arms, np.array([links.confined(0), links.confined(1)])
    holds = ends[:, 0] == ends[:, 1]
    fit = np.flatnonzero(
        holds.any(axis=0)
        & (ends[:, 0] <= ends[:, 1]).all(axis=0)
        & np.isin(arms.variables, curved_variables(links.rest))
    )
    fit = fit[np.unique(arms.variables[fit], return_index=True)[1]]
    off = np.where(holds[0, fit], 0, 1)
    points = ends[off, 0, fit]
    floors, ceilings = ends[1 - off, 0, fit] - points, ends[1 - off, 1, fit] - points
    return _Switched(arms.variables[fit], arms.binaries[fit], off.astype(float), points, floors, ceilings)


def _root(problem: Problem, options: Options, deadline: float) -> tuple[float, Floats] | None:
    presolved = presolve(replace(problem, integer=None, multipliers=None), options, may_relax=False)
    inner = presolved.problem
    restricted = Restricted(inner, presolved.limits, options, deadline)
    if (optimum := restricted.by_engine(inner.lower, inner.upper, restricted.start)) is None:
        return None
    return optimum.objective, presolved.postsolve(optimum.x, optimum.multipliers)[0]


def _levels(problem: Problem, links: Links, switched: _Switched, d: Floats, amounts: Floats) -> Floats:
    """The best u/z for the perspective at these amounts: √(price of z / d), within the variable's interval.

    The price is the fee, plus what it takes to keep each count in turn.
    """
    signs, floors, ceilings = 1 - 2 * switched.off, switched.floors, switched.ceilings
    sides = np.where((ceilings <= 0) | ((floors < 0) & (amounts < 0)), -1, 1)
    least, most = np.maximum(np.where(sides > 0, floors, -ceilings), 0), np.where(sides > 0, ceilings, -floors)
    prices, amounts = signs * problem.cost[links.binaries[switched.binaries]], np.abs(amounts)

    def levels(prices: Floats) -> Floats:
        return np.clip(np.sqrt(np.maximum(prices, 0) / d), least, most)

    def count(weights: Floats, prices: Floats) -> float:
        return float(weights @ np.divide(amounts, np.maximum(levels(prices), amounts), where=amounts > 0, out=0 * d))

    inverted = np.zeros(len(links.binaries))
    inverted[switched.binaries] = switched.off
    for row in np.argsort(np.diff(links.counts.indptr), kind="stable")[-_MOST_COUNTS:]:
        line = links.counts[[row]].toarray()[0]
        weights, start = signs * line[switched.binaries], line @ inverted
        room = links.most[row] - start if weights.sum() > 0 else start - links.least[row]
        weights = np.maximum(np.sign(weights.sum()) * weights, 0)
        if room > 0 and count(weights, prices) > room:
            # The root of the count's multiplier
            low, high = 0.0, float(np.sqrt(weights * d) @ amounts / room)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if count(weights, prices + middle**2 * weights) > room else (low, middle)
            prices = prices + high**2 * weights
    return sides * levels(prices)


def _projected(problem: Problem, links: Links, switched: _Switched, d: Floats, a: Floats) -> Problem:
    terms, used = problem.nonlinear, a != 0
    assert terms is not None and isinstance(terms.oracle, Tape)
    if not used.any():
        return problem
    variables, places, off, points, *_ = (part[used] for part in switched)
    d, a, binaries, signs, tape = d[used], a[used], links.binaries[places], 1 - 2 * off, terms.oracle
    draft, new = TapeDraft(tape), np.setdiff1d(np.append(variables, binaries), terms.inputs)
    nodes = np.full(problem.n_operands, -1)
    nodes[terms.inputs], nodes[new] = np.arange(tape.n_inputs), draft.add_inputs(len(new))
    # With z = off + sign·y, the factors are 1 − z, and 2u or −a·z.
    rest = nodes[binaries], -signs, 1 - off
    mixed = draft.add(Operation.PRODUCT, rest, (nodes[variables], 1.0, -points))
    own = draft.add(Operation.PRODUCT, rest, (nodes[binaries], signs, off))
    outputs, objective = tape.outputs.copy(), terms.rows < 0
    outputs[objective] = draft.add_sum(
        np.concatenate([outputs[objective], mixed, own]), np.concatenate([[1], 2 * d * a, -d * a**2])
    )
    nothing = np.empty(0, np.intp)
    tape, inputs = draft.finish(outputs, nothing, nothing)
    operands = np.empty(draft.n_nodes, np.intp)
    operands[nodes[nodes >= 0]] = np.flatnonzero(nodes >= 0)
    return replace(problem, nonlinear=Nonlinear(tape, operands[inputs], terms.rows))
