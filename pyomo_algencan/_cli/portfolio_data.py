"""What `optimize` gives other programs of a portfolio: the JSON object, and the tables of `--output`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_algencan.portfolio import Portfolio

RISKS = ("cvar", "govo", "var", "expected_return")
FIGURES = (
    *("status", "proved", "nodes", "gap", "govo_bound", "var_bound", "expected_return_bound"),
    *(f"{prefix}{name}" for prefix in ("", "fresh_", "before_", "shares_") for name in RISKS),
    *("turnover", "cost", "shares_turnover", "shares_cost", "before_cash", "cash"),
)
# The keys that hold a number for each asset, and their columns in `Portfolio.weights`.
BY_ASSET = {
    "weights": "weight",
    "tail_share": "tail_share",
    "tail_loss": "tail_loss",
    "shares": "shares",
    "trades": "trade",
}
TRADE_COLUMNS = ("side", "weight", "shares", "value", "cost")


def empty_record(status: str) -> dict[str, Any]:
    return dict.fromkeys([*FIGURES, *BY_ASSET, "orders", "groups"]) | {"status": status, "proved": False, "nodes": 0}


def record(result: Portfolio, figures: pd.Series) -> dict[str, Any]:
    keys = empty_record(figures["status"]) | {name: figures.get(name) for name in FIGURES}
    keys |= {key: result.weights[column].to_dict() for key, column in BY_ASSET.items() if column in result.weights}
    if result.trades is not None:
        trades = result.trades.to_dict("index").items()
        keys["orders"] = [{"asset": str(asset)} | dict.fromkeys(TRADE_COLUMNS) | trade for asset, trade in trades]
    if result.groups is not None:
        keys["groups"] = result.groups.to_dict("index")
    return keys


def table(result: Portfolio) -> pd.DataFrame:
    """One table for a CSV file. The prefix keeps a trade from being read back as the holding."""
    if result.trades is None:
        return result.weights
    return result.weights.assign(**result.trades.add_prefix("trade_"))


def sheets(result: Portfolio, figures: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The weights come first, since `--current` reads the first sheet."""
    tables = {"weights": result.weights, "figures": figures, "trades": result.trades, "groups": result.groups}
    return {title: sheet for title, sheet in tables.items() if sheet is not None}
