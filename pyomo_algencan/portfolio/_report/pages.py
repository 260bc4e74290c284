"""What the report of each result says, in order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pyomo_algencan.portfolio._govo import goal_of, risk_of
from pyomo_algencan.portfolio._report import backtest_words, charts, words
from pyomo_algencan.portfolio._report.markup import cards, heading, lead, remark, table
from pyomo_algencan.portfolio._studies.backtest import STRATEGY, Backtest
from pyomo_algencan.portfolio._studies.optimize import Portfolio
from pyomo_algencan.portfolio._studies.spread import Spread, frontier_figures, frontier_outcomes, outcomes_of, spread
from pyomo_algencan.portfolio._summary import SMALLEST_PRINTED_WEIGHT

MEANING = "GOVO is what 1 grows to, on average, in the worst {} of {}."
VAR_MEANING = "VaR, which was optimised, is the best outcome in that tail, and says nothing of how bad the others are."
FLATTERY = (
    "The optimised figure tends to flatter, since the weights were fitted to its scenarios{}. "
    "Neither figure knows of a future that is unlike the data."
)
LUCK = "; here the fresh ones happened to be milder"
NO_FRESH = "There were no fresh scenarios to test the weights on, and the optimised figure flatters."
# A GOVO that is computed again from the same scenarios differs by rounding alone.
SAME_GOVO = 1e-7


def portfolio(result: Portfolio, fresh: Any, period: str) -> Iterator[str]:
    model, figures, weights = result.model, result.figures.iloc[0], result.weights["weight"]
    outcomes = outcomes_of(weights, model._theta.values, "theta") - figures["cost"]
    seen = spread(outcomes, model._tail_mass, model._probabilities)
    unseen = None if fresh is None else spread(outcomes_of(weights, fresh, "fresh") - figures["cost"], seen.tail)
    goal = goal_of(risk_of(model))
    var = seen.var if goal == "var" else None

    yield lead(words.outlook(seen.tail, period, seen.govo, seen.mean, var))
    yield from _verdict(seen.govo, var, seen.mean, unseen, seen.tail, period)
    if note := words.point_note(*figures[["status", "proved", "gap", "govo"]]):
        yield remark(f"This is the best portfolio that was found; it is {note}.{words.ceiling(figures, goal)}")
    elif figures["nodes"] or goal == "var":
        yield remark("This portfolio is proved optimal on these scenarios.")
    yield heading("Weights")
    yield from _holdings(result.weights)
    if result.cash is not None:
        yield remark(f"Cash left: {result.cash:,.2f}. The figures above are those of the weights.")
    if "shares_govo" in figures:
        yield remark(words.as_shares(figures))
    if not math.isnan(figures["turnover"]):
        cost = f", and cost {figures['cost']:.2%}, which the outcomes are net of" if figures["cost"] else ""
        yield remark(f"Purchases plus sales come to {figures['turnover']:.1%} of wealth{cost}.")
    yield heading("Outcomes")
    yield _scenario_chart(seen, unseen)


def frontier(
    result: pd.DataFrame, theta: Any, fresh: Any, tail: float, probabilities: Any, period: str, goal: str
) -> Iterator[str]:
    points, outcomes = frontier_figures(result), frontier_outcomes(result, theta, fresh, probabilities)
    if not outcomes:
        raise ValueError("No point of this frontier has a portfolio.")
    seen = {point: spread(both[0], tail, probabilities) for point, both in outcomes.items()}
    if any(not math.isclose(seen[at].govo, points["govo"][at], rel_tol=SAME_GOVO, abs_tol=SAME_GOVO) for at in seen):
        raise ValueError("This frontier was not made from this theta, tail and probabilities; give those that made it.")
    unseen = {point: spread(both[1], tail) for point, both in outcomes.items() if fresh is not None}
    if unseen:
        points["fresh_govo"] = pd.Series({point: other.govo for point, other in unseen.items()})
        if goal == "var":
            points["fresh_var"] = pd.Series({point: other.var for point, other in unseen.items()})
        points["fresh_expected_return"] = pd.Series({point: other.mean for point, other in unseen.items()})
    first = next(iter(seen))
    safest, solved = seen[first], points.loc[list(seen)]

    yield lead(words.trade_off(solved, safest.tail, period, goal))
    yield charts.frontier(solved, goal, "Each point is the safest portfolio found that reaches its expected gain.")
    yield table(*words.frontier_rows(points))
    yield heading("Weights along the frontier")
    weights = _tidy(result["weights"].fillna(0))
    steps = pd.concat([weights, weights.iloc[-1:]]).set_axis([*(weights.index - 0.5), weights.index[-1] + 0.5])
    yield charts.composition(steps, "Point", "From the safest portfolio on the left to the boldest on the right.")
    yield heading(f"The safest portfolio (point {first})")
    var = safest.var if goal == "var" else None
    yield from _verdict(safest.govo, var, safest.mean, unseen.get(first), safest.tail, period)
    yield _scenario_chart(safest, unseen.get(first))
    yield from _holdings(weights.loc[first].to_frame("weight"))


def backtest(result: Backtest, fresh: Any, tail: float, period: str, goal: str) -> Iterator[str]:
    wealth, trades = result.wealth, result.trades
    decided = trades[trades["govo"].notna()]
    yield lead(backtest_words.growth_story(wealth, result.figures))
    yield table(["", *result.figures.index], backtest_words.backtest_rows(result.figures))
    if skipped := len(trades) - len(decided):
        yield remark(f"{skipped:,} of {len(trades):,} rebalances found no portfolio, and kept what was held.")
    if note := words.unproved(trades, "rebalance"):
        yield remark(note)
    yield heading("Wealth")
    yield charts.history(
        100 * wealth, "Wealth", "From 100, after costs. No decision saw a later price.", as_percent=False
    )
    yield heading("Drawdown")
    yield charts.history(wealth / wealth.cummax() - 1, "Fall", "How far wealth was below its peak.", as_percent=True)

    yield heading("Outcomes as they came")
    growth = (wealth[STRATEGY] / wealth[STRATEGY].shift()).dropna()
    realised = spread(growth.to_numpy(), tail)
    caption = f"The strategy's {words.counted(len(growth), 'step')} from one date to the next; the tail is the worst "
    yield charts.distribution(realised, None, bars="steps", unit="steps", caption=f"{caption}{words.percent(tail)}.")
    yield heading("Weights")
    weights = _tidy(result.weights)
    steps = pd.concat([weights, weights.iloc[-1:].set_axis(wealth.index[-1:])])
    yield charts.composition(steps, "", f"As set by {words.counted(len(weights), 'rebalance')}.")
    if decided.empty:
        return

    date, last = decided.index[-1], decided.iloc[-1]
    unseen = None if fresh is None else spread(outcomes_of(result.weights.loc[date], fresh, "fresh"), tail)
    yield heading(f"The last decision ({words.day(date)})")
    yield from _verdict(
        last["govo"], last["var"] if goal == "var" else None, last["expected_return"], unseen, tail, period
    )
    if unseen is not None:
        caption = f"The outcomes of these weights in {words.counted(len(unseen.outcomes), 'fresh scenario')}."
        yield charts.distribution(unseen, None, bars="fresh scenarios", unit="scenarios", caption=caption)
    yield from _holdings(weights.loc[date].to_frame("weight"))


def _verdict(
    govo: float, var: float | None, mean: float, fresh: Spread | None, tail: float, period: str
) -> Iterator[str]:
    """`var` is given where that was optimised."""
    figures = {}
    if var is not None:
        figures["VaR, optimised"] = f"{var:.4f}"
        if fresh is not None:
            figures["VaR, fresh scenarios"] = f"{fresh.var:.4f}"
    figures["GOVO, optimised" if var is None else "GOVO, same scenarios"] = f"{govo:.4f}"
    if fresh is not None:
        figures["GOVO, fresh scenarios"] = f"{fresh.govo:.4f}"
    figures["Expected gain, optimised"] = f"{mean - 1:+,.1%}"
    if fresh is not None:
        figures["Expected gain, fresh scenarios"] = f"{fresh.mean - 1:+,.1%}"
    yield cards(figures)
    caution = NO_FRESH
    if fresh is not None:
        milder = fresh.govo > govo if var is None else fresh.var > var
        opinion = words.second_opinion(fresh.govo, None if var is None else fresh.var)
        caution = f"{opinion} {FLATTERY.format(LUCK if milder else '')}"
    meaning = MEANING.format(words.percent(tail), period) + ("" if var is None else f" {VAR_MEANING}")
    yield remark(f"{meaning} {caution}")


def _scenario_chart(seen: Spread, fresh: Spread | None) -> str:
    scenarios = words.counted(len(seen.outcomes), "scenario")
    caption = f"The outcomes of {scenarios}, with the worst {words.percent(seen.tail)} shaded."
    return charts.distribution(seen, fresh, bars="scenarios that chose it", unit="scenarios", caption=caption)


def _holdings(assets: pd.DataFrame) -> Iterator[str]:
    shown = words.held_or_traded(assets)
    yield table(*words.holding_rows(shown), bars=shown["weight"].tolist())
    yield remark(f"{len(words.held(assets)):,} of {words.counted(len(assets), 'asset')} held.")


def _tidy(weights: pd.DataFrame) -> pd.DataFrame:
    """The solver's rounding must not earn an asset a place in a legend."""
    return weights.where(weights.abs() >= SMALLEST_PRINTED_WEIGHT, 0.0)
