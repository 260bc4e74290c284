"""A backtest in an investor's words, for the terminal and the report alike."""

from __future__ import annotations

import pandas as pd

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._report.words import day, number

BACKTEST_FIGURES = (
    ("growth", "1 grew to", ",.3f"),
    ("annual_return", "Return a year", "+,.1%"),
    ("volatility", "Volatility a year", ",.1%"),
    ("sharpe", "Sharpe ratio", ",.2f"),
    ("sortino", "Sortino ratio", ",.2f"),
    ("worst_drawdown", "Worst fall from a peak", ".1%"),
    ("turnover", "Turnover in all", ",.0%"),
    ("cost", "Lost to costs", ".2%"),
)


def growth_story(wealth: pd.DataFrame, figures: pd.DataFrame) -> str:
    growth, equal_growth, *benchmark = 100 * figures["growth"]
    fall, *other_falls = (f"{fall:.1%}" for fall in figures["worst_drawdown"])
    versus = "".join(f" and {value:,.1f} in {name}" for value, name in zip(benchmark, figures.index[2:]))
    return (
        f"From {day(wealth.index[0])} to {day(wealth.index[-1])}, 100 became {growth:,.1f} after costs, "
        f"against {equal_growth:,.1f} with equal weights{versus}. "
        f"At worst you were {fall} below a peak, against {' and '.join(other_falls)}."
    )


def comings_and_goings(prices: pd.DataFrame) -> str:
    """Empty where every asset has prices from the first date to the last."""
    late, early = (list(prices.columns[prices.iloc[end].isna()]) for end in (0, -1))
    parts = [f"listed late, and in after a window of history: {listed(late, 3)}"] if late else []
    return "; ".join(parts + ([f"ended early, and cash at the last price: {listed(early, 3)}"] if early else []))


def backtest_rows(figures: pd.DataFrame) -> list[list[str]]:
    known = (figure for figure in BACKTEST_FIGURES if figure[0] in figures)  # a stored result may have no ratios
    return [[heading, *(number(value, form) for value in figures[name])] for name, heading, form in known]
