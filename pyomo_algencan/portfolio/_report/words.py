"""Figures in an investor's words, for the terminal and the report alike."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from pyomo_algencan.portfolio._summary import SMALLEST_PRINTED_WEIGHT

UNKNOWN = "-"
GOAL_NAMES = {"govo": "CVaR", "var": "VaR"}
# A table's header and its rows.
Rows = tuple[list[str], list[list[str]]]
# Each is (a result's column, its heading, its format).
Figures = tuple[tuple[str, str, str], ...]
HOLDING_FIGURES: Figures = (
    ("weight", "Weight", ".2%"),
    ("shares", "Shares", ",.0f"),
    ("price", "Price", ",.2f"),
    ("value", "Value", ",.2f"),
)
FRONTIER_FIGURES: Figures = (
    ("gain", "Expected return", "+.2%"),
    ("govo_loss", "CVaR", ".2%"),
    ("fresh_govo_loss", "Fresh CVaR", ".2%"),
    ("var_loss", "VaR", ".2%"),
    ("fresh_var_loss", "Fresh VaR", ".2%"),
    ("govo", "GOVO", ".4f"),
    ("positions", "Assets", ",.0f"),
)


def number(value: float, form: str) -> str:
    """What rounds to zero has no minus sign."""
    if not math.isfinite(value):
        return UNKNOWN
    text = format(value, form)
    return text if text.strip("-0.%") else format(0.0, form)


def percent(share: float) -> str:
    """Without needless digits: 1%, 2.5%."""
    return f"{100 * share:.4g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def day(date: Any) -> str:
    return str(date).removesuffix(" 00:00:00") if isinstance(date, pd.Timestamp) else f"row {date}"


def gaining(growth: float) -> str:
    return f"you {'gain' if growth >= 1 else 'lose'} {abs(growth - 1):,.1%}"


def at_worst(growth: float) -> str:
    return f"you {'gain at least' if growth >= 1 else 'lose at most'} {abs(growth - 1):,.1%}"


def outlook(tail: float, period: str, govo: float, mean: float, var: float | None = None) -> str:
    """`var` is given where that was optimised. The tail's mean still shows, since VaR is blind to it."""
    overall = f"Over all {period} {gaining(mean)} on average."
    if tail >= 1:
        return overall
    edge = "" if var is None else f"In {percent(1 - tail)} of {period} {at_worst(var)} (VaR). "
    return f"{edge}In the worst {percent(tail)} of {period} {gaining(govo)} on average (CVaR). {overall}"


def as_shares(figures: pd.Series) -> str:
    """What becomes of a portfolio's figures when its weights are whole shares."""
    trading = "" if math.isnan(figures["shares_turnover"]) else f", turnover {figures['shares_turnover']:.2%}"
    trading += f", cost {figures['shares_cost']:.2%}" if figures["shares_cost"] else ""
    govo, var, mean = (figures[f"shares_{name}"] for name in ("govo", "var", "expected_return"))
    return (
        f"The whole shares keep every rule. With the cash, they have CVaR {1 - govo:.2%} (GOVO {govo:.4f}), "
        f"VaR {1 - var:.2%}, expected return {mean - 1:+.2%}{trading}."
    )


def ceiling(figures: pd.Series, goal: str) -> str:
    """Empty where there is a proof, or no bound. It is rounded outwards, so that it stays true."""
    for_return = "expected_return_bound" in figures
    bound = figures["expected_return_bound" if for_return else f"{goal}_bound"]
    if figures["proved"] or math.isnan(bound):
        return ""
    gain = math.ceil(bound * 1e6) / 1e6 - 1
    if for_return:
        return f" No portfolio has an expected return above {gain:+.4%}."
    return f" No portfolio has a {GOAL_NAMES[goal]} below {-gain:.4%}."


def unproved(decisions: pd.DataFrame, noun: str) -> str | None:
    """How many of a study's portfolios are not known to be the best, if any."""
    found = decisions[decisions["govo"].notna()]
    gaps = found["gap"][~found["proved"].astype(bool)]
    if gaps.empty:
        return None
    gap = "some have no bound" if gaps.isna().any() else f"the largest gap is {100 * gaps.max():.2g}%"
    return f"{len(gaps):,} of {counted(len(found), noun)} ended with the best portfolio found, not a proved one; {gap}."


def trade_off(points: pd.DataFrame, tail: float, period: str, goal: str = "govo") -> str:
    """`points` are a frontier's figures, in its order, for the points that have a portfolio."""
    safest, boldest = points.iloc[0], points.iloc[-1]
    if goal == "var":
        risk = f"in {percent(1 - tail)} of {period} {at_worst(safest['var'])} (VaR)"
        bolder = f"{at_worst(boldest['var'])} as often"
    else:
        risk = f"in the worst {percent(tail)} of {period} {gaining(safest['govo'])} on average (CVaR)"
        bolder = f"{gaining(boldest['govo'])} in that tail"
    return (
        f"With the safest portfolio, {risk}, and {gaining(safest['expected_return'])} overall. "
        f"With the boldest, {bolder}, and {gaining(boldest['expected_return'])} overall."
    )


def point_note(status: str, proved: bool, gap: float, govo: float) -> str:
    """Empty for a proved optimum."""
    if math.isnan(govo):
        return f"no portfolio ({status})"
    return "" if proved else "not proved" + ("" if math.isnan(gap) else f", gap {100 * gap:.2g}%")


def held(assets: pd.DataFrame) -> pd.DataFrame:
    """The assets with a weight that shows, or with shares; the largest first."""
    shown = (assets["weight"].abs() >= SMALLEST_PRINTED_WEIGHT) | (assets.get("shares", 0) != 0)
    return assets[shown].sort_values("weight", ascending=False, kind="stable")


def held_or_traded(assets: pd.DataFrame) -> pd.DataFrame:
    """An asset that is sold off has a row too, where the shares to trade are known."""
    shown = held(assets)
    return (
        pd.concat([shown, assets[assets["trade"] != 0].drop(shown.index, errors="ignore")])
        if "trade" in assets
        else shown
    )


def tail_figure(parts: pd.DataFrame) -> tuple[str, str, str]:
    """The shares of the tail's loss, or where it has none, the losses themselves."""
    if "tail_share" in parts and parts["tail_share"].isna().all():
        return "tail_loss", "Tail loss", ".2%"
    return "tail_share", "Tail share", ".1%"


def holding_rows(assets: pd.DataFrame) -> Rows:
    return rows_of(assets, "Asset", (HOLDING_FIGURES[0], tail_figure(assets), *HOLDING_FIGURES[1:]))


def frontier_rows(points: pd.DataFrame) -> Rows:
    losses = (1 - points.filter(["govo", "fresh_govo", "var", "fresh_var"])).add_suffix("_loss")
    header, rows = rows_of(points.assign(gain=points["expected_return"] - 1, **losses), "Point", FRONTIER_FIGURES)
    notes = [point_note(*point) for point in points[["status", "proved", "gap", "govo"]].to_numpy()]
    return ([*header, ""], [[*row, note] for row, note in zip(rows, notes)]) if any(notes) else (header, rows)


def rows_of(table: pd.DataFrame, key: str, figures: Figures) -> Rows:
    shown = [figure for figure in figures if figure[0] in table]
    rows = [[str(name), *(number(row[column], form) for column, _, form in shown)] for name, row in table.iterrows()]
    return [key, *(heading for _, heading, _ in shown)], rows


def verdict(status: str, proved: bool, gap: float) -> str:
    """How far a portfolio is known to be the best one."""
    if proved:
        return "proved optimal"
    reason = "stopped at the time limit" if status == "maxTimeLimit" else "not proved optimal"
    return f"{reason}, with no bound" if math.isnan(gap) else f"{reason}, gap {100 * gap:.2g}%"
