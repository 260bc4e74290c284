"""The options that say how to read the files, and the prices that they give."""

from __future__ import annotations

import argparse
import glob
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import decimal_mark
from pyomo_algencan._support.text import listed

if TYPE_CHECKING:
    import pandas as pd

# The flags that are keywords of the readers: for tables with dates, and for any table.
HISTORY_OPTIONS = ("start", "end", "keep", "gaps", "dayfirst", "column")
TABLE_OPTIONS = ("exclude", "decimal", "encoding", "sheet", "unit")
# By the steps in a year. Any other number of them is of days.
FREQUENCIES = {52: "weekly", 26: "fortnightly", 12: "monthly", 4: "quarterly", 1: "yearly"}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the files", "A message names the option if a file needs one.")
    add, add_order = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--start", metavar="DATE", help="first date to use, as YYYY-MM-DD")
    add("--end", metavar="DATE", help="last date to use")
    add("--exclude", action="append", metavar="ASSET", help="leave this asset out; may be repeated")
    add("--keep", choices=("assets", "dates"), help="what to keep whole if an asset starts late or ends early")
    add("--gaps", choices=("fill", "drop"), help="fill all missing prices, or drop their dates")
    add_order("--day-first", dest="dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    add_order("--month-first", dest="dayfirst", action="store_const", const=False, help="01/02 is 2 January")
    add("--decimal", type=decimal_mark, metavar="{point,comma}", help="the decimal mark")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1250")
    add("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    add("--column", metavar="NAME", help="the column with the prices, in a file of quotes; all, if each is an asset")
    units = ("fraction", "percent", "factor", "log")
    add("--unit", choices=units, help="of returns or scenarios: a gain of 5%% is 0.05, 5, 1.05 or 0.0488")


def input_files(arguments: argparse.Namespace) -> list[str]:
    """Every file and folder that is read, so that no output replaces one; none for the synthetic market."""
    return [name for given in arguments.prices for name in (given, *glob.glob(os.path.expanduser(given)))]


def load_prices(arguments: argparse.Namespace) -> pd.DataFrame:
    """With --returns, prices that start at 1."""
    from pyomo_algencan.portfolio import prices_from_returns, read_prices, read_returns
    from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

    if is_matrix(arguments):
        raise ValueError("This command needs prices or returns by date, and cannot use a matrix of scenarios.")
    if not arguments.prices:
        refuse(arguments, ("returns", *HISTORY_OPTIONS, *TABLE_OPTIONS), "needs a file to read")
        return synthetic_prices()
    options = given_options(arguments, (*HISTORY_OPTIONS, *TABLE_OPTIONS))
    if arguments.returns:
        returns = read_returns(arguments.prices, **options)
        prices = prices_from_returns(returns)
        prices.attrs = returns.attrs
        return prices
    refuse(arguments, ("unit",), "needs --returns or --matrix")
    return read_prices(arguments.prices, **options)


def what_was_read(arguments: argparse.Namespace, prices: pd.DataFrame) -> dict[str, Any]:
    """For JSON. `columns` are those chosen among quotes' fields, and none where each column is an asset."""
    dates = prices.index[int(arguments.returns) :]
    dated = bool(arguments.prices) and hasattr(dates, "date")
    return {
        "kind": "returns" if arguments.returns else "prices",
        "assets": [str(asset) for asset in prices.columns],
        "dates": len(dates),
        "first": f"{dates[0]:%Y-%m-%d}" if dated else None,
        "last": f"{dates[-1]:%Y-%m-%d}" if dated else None,
        "frequency": _frequency(prices.index) if dated else None,
        "columns": list(prices.attrs.get("columns", ())),
    }


def _frequency(dates: pd.Index) -> str:
    from pyomo_algencan.portfolio._scenarios.calendar import steps_in_a_year

    try:
        return FREQUENCIES.get(steps_in_a_year(dates), "daily")
    except ValueError:
        return "intraday" if dates.normalize().has_duplicates else "irregular"


def describe_history(arguments: argparse.Namespace, prices: pd.DataFrame) -> dict[str, str]:
    if not arguments.prices:
        return {"Prices": f"a synthetic market of {prices.shape[1]} made-up assets; give a file to use real ones"}
    read = what_was_read(arguments, prices)
    assets, columns = read["assets"], read["columns"]
    span = f" from {read['first']} to {read['last']}, {read['dates']:,} {read['frequency']} dates" * bool(read["first"])
    source = f", from the column{'s' * (len(columns) > 1)} {listed(columns, 3)}" * bool(columns)
    return {
        read["kind"].title(): f"{listed(arguments.prices, 3)}, {len(assets)} asset{'s' * (len(assets) > 1)}{span}",
        "Read": f"{listed(assets, 8)}{source or ', each from its own column'}",
    }


def is_matrix(arguments: argparse.Namespace) -> bool:
    return bool(arguments.matrix) or any(name.lower().endswith(".npy") for name in arguments.prices)


def given_options(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def refuse(arguments: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    for name, value in given_options(arguments, names).items():
        if name == "dayfirst":
            raise ValueError(f"--{'day' if value else 'month'}-first {reason}.")
        if value:
            raise ValueError(f"--{name} {reason}.")
