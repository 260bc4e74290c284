"""What the report of each result says, in order."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from pyomo_algencan.portfolio._govo import goal_of, risk_of
from pyomo_algencan.portfolio._report import backtest_words, charts, decision_words, record_words, words
from pyomo_algencan.portfolio._report.markup import cards, heading, lead, paragraph, remark, table
from pyomo_algencan.portfolio._studies.backtest import Backtest
from pyomo_algencan.portfolio._studies.optimize import Portfolio
from pyomo_algencan.portfolio._studies.record import TrackRecord
from pyomo_algencan.portfolio._studies.spread import Spread, frontier_figures, frontier_outcomes, outcomes_of, spread
from pyomo_algencan.portfolio._summary import SMALLEST_PRINTED_WEIGHT

MEANING = "CVaR is the mean loss in the worst {} of {}, and VaR the least loss among those; below 0 is a gain."
VAR_MEANING = "VaR, which was optimised, says nothing of how bad the others are."
FLATTERY = (
    "The optimised figures tend to flatter, since the weights were fitted to their scenarios{}. "
    "Fresh ones come from the same past, and know of no future that is unlike it."
)
LUCK = "; here the fresh ones happened to be milder"
NO_FRESH = "There were no fresh scenarios to test the weights on, and the optimised figures flatter."
# A GOVO that is computed again from the same scenarios differs by rounding alone.
SAME_GOVO = 1e-7


def portfolio(
    result: Portfolio, fresh: Any, period: str, record: TrackRecord | None, remarks: Sequence[str]
) -> Iterator[str]:
    model, figures, weights = result.model, result.figures.iloc[0], result.weights["weight"]
    outcomes = outcomes_of(weights, model._theta.values, "theta") - figures["cost"]
    seen = spread(outcomes, model._tail_mass, model._probabilities)
    unseen = None if fresh is None else spread(outcomes_of(weights, fresh, "fresh") - figures["cost"], seen.tail)
    goal = goal_of(risk_of(model))

    yield lead(words.outlook(seen.tail, period, seen.govo, seen.mean, seen.var if goal == "var" else None))
    yield from _verdict(seen.govo, seen.var, seen.mean, unseen, seen.tail, period, goal)
    yield from remarks
    if note := words.point_note(*figures[["status", "proved", "gap", "govo"]]):
        yield remark(f"This is the best portfolio that was found; it is {note}.{words.ceiling(figures, goal)}")
    elif figures["nodes"] or goal == "var":
        yield remark("This portfolio is proved optimal on these scenarios.")
    yield from _track_record(record, period)
    yield from _decision(result, figures)
    yield heading("Outcomes")
    yield _scenario_chart(seen, unseen)


def _decision(result: Portfolio, figures: pd.Series) -> Iterator[str]:
    if result.trades is None:
        yield heading("Weights")
        yield from _holdings(result.weights)
        if result.cash is not None:
            yield remark(f"Cash left: {result.cash:,.2f}. The figures above are those of the weights.")
        if "shares_govo" in figures:
            yield remark(words.as_shares(figures))
        if not math.isnan(figures["turnover"]):
            cost = f", and cost {figures['cost']:.2%}, which the outcomes are net of" if figures["cost"] else ""
            yield remark(f"Purchases plus sales come to {figures['turnover']:.1%} of wealth{cost}.")
    else:
        yield heading("Trades")
        yield table(*decision_words.trade_rows(result, result.trades))
        yield remark(decision_words.settlement(result, result.trades))
        yield table(*decision_words.risk_rows(figures))
    if "tail_share" in result.weights and (note := decision_words.no_shares_of_loss(result)):
        yield remark(note)
    if result.groups is not None:
        yield heading("Groups")
        yield table(*decision_words.group_rows(result.groups))


def _track_record(record: TrackRecord | None, period: str) -> Iterator[str]:
    if record is None:
        return
    headline, *rest = record_words.record_story(record, period)
    yield heading("Track record")
    yield paragraph(" ".join([headline, *rest[:1]]))
    if record.periods:
        caption = (
            f"Each date is a decision that saw only earlier prices, beside the {period.removesuffix('s')} after it."
        )
        yield charts.promises(record.table, caption)
    if rest[1:]:
        yield remark(" ".join(rest[1:]))


def frontier(
    result: pd.DataFrame,
    theta: Any,
    fresh: Any,
    tail: float,
    probabilities: Any,
    period: str,
    goal: str,
    remarks: Sequence[str],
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
    yield from _verdict(safest.govo, safest.var, safest.mean, unseen.get(first), safest.tail, period, goal)
    yield from remarks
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

    yield from _track_record(result.track_record, period)
    yield heading("Weights")
    weights = _tidy(result.weights)
    steps = pd.concat([weights, weights.iloc[-1:].set_axis(wealth.index[-1:])])
    yield charts.composition(steps, "", f"As set by {words.counted(len(weights), 'rebalance')}.")
    if decided.empty:
        return

    date, last = decided.index[-1], decided.iloc[-1]
    unseen = None if fresh is None else spread(outcomes_of(result.weights.loc[date], fresh, "fresh"), tail)
    yield heading(f"The last decision ({words.day(date)})")
    yield from _verdict(last["govo"], last["var"], last["expected_return"], unseen, tail, period, goal)
    yield from _holdings(weights.loc[date].to_frame("weight"))


def _verdict(
    govo: float, var: float, mean: float, fresh: Spread | None, tail: float, period: str, goal: str
) -> Iterator[str]:
    def figures_of(govo: float, var: float, mean: float) -> tuple[str, str, str]:
        return words.number(1 - govo, ",.1%"), words.number(1 - var, ",.1%"), words.number(mean - 1, "+,.1%")

    names = [f"CVaR (GOVO {govo:.4f})", "VaR", "Expected return"]
    if fresh is not None:
        others = figures_of(fresh.govo, fresh.var, fresh.mean)
        names = [f"{name}\n{other} on fresh scenarios" for name, other in zip(names, others)]
    yield cards(dict(zip(names, figures_of(govo, var, mean))))
    caution = NO_FRESH
    if fresh is not None:
        caution = FLATTERY.format(LUCK if (fresh.var > var if goal == "var" else fresh.govo > govo) else "")
    meaning = MEANING.format(words.percent(tail), period) + (f" {VAR_MEANING}" if goal == "var" else "")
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
