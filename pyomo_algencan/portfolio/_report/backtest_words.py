"""A backtest in an investor's words, for the terminal and the report alike."""

from __future__ import annotations

import pandas as pd

from pyomo_algencan.portfolio._report.words import day, number

BACKTEST_FIGURES = (
    ("growth", "1 grew to", ",.3f"),
    ("annual_return", "Return a year", "+,.1%"),
    ("volatility", "Volatility a year", ",.1%"),
    ("worst_drawdown", "Worst fall from a peak", ".1%"),
    ("turnover", "Turnover in all", ",.0%"),
    ("cost", "Lost to costs", ".2%"),
)


def growth_story(wealth: pd.DataFrame, figures: pd.DataFrame) -> str:
    (growth, equal_growth), (fall, equal_fall) = figures["growth"], figures["worst_drawdown"]
    return (
        f"From {day(wealth.index[0])} to {day(wealth.index[-1])}, 100 became {100 * growth:,.1f} after costs, "
        f"against {100 * equal_growth:,.1f} with equal weights. "
        f"At worst you were {fall:.1%} below a peak, against {equal_fall:.1%}."
    )


def backtest_rows(figures: pd.DataFrame) -> list[list[str]]:
    return [[heading, *(number(value, form) for value in figures[name])] for name, heading, form in BACKTEST_FIGURES]
