"""Figures in an investor's words, for the terminal and the report alike."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from pyomo_algencan.portfolio._summary import SMALLEST_PRINTED_WEIGHT

UNKNOWN = "-"
GOAL_NAMES = {"govo": "GOVO", "var": "VaR"}
# Each is (a result's column, its heading, its format).
HOLDING_FIGURES = (
    ("weight", "Weight", ".2%"),
    ("shares", "Shares", ",.0f"),
    ("price", "Price", ",.2f"),
    ("value", "Value", ",.2f"),
    ("trade", "Shares to buy", ",.10g"),
)
FRONTIER_FIGURES = (
    ("expected_return", "Expected return", ".4f"),
    ("govo", "GOVO", ".4f"),
    ("fresh_govo", "Fresh GOVO", ".4f"),
    ("var", "VaR", ".4f"),
    ("fresh_var", "Fresh VaR", ".4f"),
    ("positions", "Assets", ",.0f"),
)


def number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else UNKNOWN


def percent(share: float) -> str:
    """Without needless digits: 1%, 2.5%."""
    return f"{100 * share:.4g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def day(date: Any) -> str:
    return str(date).removesuffix(" 00:00:00") if isinstance(date, pd.Timestamp) else f"row {date}"


def keeping(growth: float) -> str:
    if growth > 1:
        return f"you still gain {growth - 1:,.1%}"
    return f"you keep {growth:.1%}" if growth >= 0 else f"you lose everything and owe {-growth:,.1%} more"


def gaining(growth: float) -> str:
    return f"you {'gain' if growth >= 1 else 'lose'} {abs(growth - 1):,.1%}"


def outlook(tail: float, period: str, govo: float, mean: float, var: float | None = None) -> str:
    """`var` is given where that was optimised. The tail's mean still shows, since VaR is blind to it."""
    overall = f"Over all {period} {gaining(mean)} on average."
    if tail >= 1:
        return overall
    edge = "" if var is None else f"In {percent(1 - tail)} of {period} {keeping(var)} or better. "
    return f"{edge}In the worst {percent(tail)} of {period} {keeping(govo)} on average. {overall}"


def second_opinion(fresh_govo: float, fresh_var: float | None = None) -> str:
    edge = "" if fresh_var is None else f"{keeping(fresh_var)} or better as often, and on average "
    return f"On fresh scenarios, which the optimiser never saw, {edge}{keeping(fresh_govo)} in that tail."


def as_shares(figures: pd.Series) -> str:
    """What becomes of a portfolio's figures when its weights are whole shares."""
    trading = "" if math.isnan(figures["shares_turnover"]) else f", turnover {figures['shares_turnover']:.2%}"
    trading += f", cost {figures['shares_cost']:.2%}" if figures["shares_cost"] else ""
    return (
        f"The whole shares keep every rule. With the cash, they have GOVO {figures['shares_govo']:.4f}, "
        f"VaR {figures['shares_var']:.4f}, expected return {figures['shares_expected_return']:.4f}{trading}."
    )


def ceiling(figures: pd.Series, goal: str) -> str:
    """Empty where there is a proof, or no bound. It is rounded up, so that it stays true."""
    bound = figures[f"{goal}_bound"]
    if figures["proved"] or math.isnan(bound):
        return ""
    return f" No portfolio has a {GOAL_NAMES[goal]} above {math.ceil(bound * 1e6) / 1e6:.6f}."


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
        return (
            f"With the safest portfolio, in {percent(1 - tail)} of {period} {keeping(safest['var'])} or better, "
            f"and over all {period} {gaining(safest['expected_return'])} on average. "
            f"With the boldest, {keeping(boldest['var'])} or better as often, "
            f"and {gaining(boldest['expected_return'])} overall."
        )
    return (
        f"With the safest portfolio, in the worst {percent(tail)} of {period} {keeping(safest['govo'])} on average, "
        f"and over all {period} {gaining(safest['expected_return'])}. "
        f"With the boldest, {keeping(boldest['govo'])} in that tail, and {gaining(boldest['expected_return'])} overall."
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
    """An asset that is sold off has a row too, if the trades are shown."""
    shown = held(assets)
    return (
        pd.concat([shown, assets[assets["trade"] != 0].drop(shown.index, errors="ignore")])
        if "trade" in assets
        else shown
    )


def holding_rows(assets: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    shown = assets["weight"].where(assets["weight"].abs() >= SMALLEST_PRINTED_WEIGHT, 0.0)  # or it may read -0.00%
    return _rows(assets.assign(weight=shown), "Asset", HOLDING_FIGURES)


def frontier_rows(points: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    header, rows = _rows(points, "Point", FRONTIER_FIGURES)
    notes = [point_note(*point) for point in points[["status", "proved", "gap", "govo"]].to_numpy()]
    return ([*header, ""], [[*row, note] for row, note in zip(rows, notes)]) if any(notes) else (header, rows)


def _rows(
    table: pd.DataFrame, key: str, figures: tuple[tuple[str, str, str], ...]
) -> tuple[list[str], list[list[str]]]:
    shown = [figure for figure in figures if figure[0] in table]
    rows = [[str(name), *(number(row[column], form) for column, _, form in shown)] for name, row in table.iterrows()]
    return [key, *(heading for _, heading, _ in shown)], rows


def verdict(status: str, proved: bool, gap: float) -> str:
    """How far a portfolio is known to be the best one."""
    if proved:
        return "proved optimal"
    reason = "stopped at the time limit" if status == "maxTimeLimit" else "not proved optimal"
    return f"{reason}, with no bound" if math.isnan(gap) else f"{reason}, gap {100 * gap:.2g}%"
