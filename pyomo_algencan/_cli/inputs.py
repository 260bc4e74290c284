"""The options that say what to read and how to simulate, and the prices and scenarios that they give."""

from __future__ import annotations

import argparse
import glob
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import decimal_mark, whole_number
from pyomo_algencan._support.text import listed

if TYPE_CHECKING:
    import pandas as pd

SCENARIOS = 10_000
# The flags that are keywords of the readers: for tables with dates, and for any table.
HISTORY_OPTIONS = ("start", "end", "keep", "gaps", "dayfirst", "column")
TABLE_OPTIONS = ("exclude", "decimal", "encoding", "sheet", "unit")


@dataclass(frozen=True, kw_only=True, eq=False)
class Inputs:
    """`notes` describe the scenarios, by heading. `period` fits "in the worst 1% of ...".

    `prices` are true prices of shares, oldest first, or None. `fresh()` draws independent scenarios, or gives None.
    """

    theta: pd.DataFrame
    prices: pd.DataFrame | None
    simulated: bool
    notes: dict[str, str]
    period: str
    fresh: Callable[[], pd.DataFrame | None]


def add_input_arguments(parser: argparse.ArgumentParser, *, matrix: bool = True) -> None:
    """`matrix` says whether the command can work from ready scenarios."""
    group = parser.add_argument_group("prices and scenarios")
    add, add_kind = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("prices", nargs="*", metavar="PRICES", help="CSV, TSV or xlsx files or folders (default: a synthetic market)")
    add_kind("--returns", action="store_true", help="the files hold returns by date, not prices")
    meaning = "the file is a ready matrix of scenarios, as a .npy file always is" if matrix else argparse.SUPPRESS
    add_kind("--matrix", action="store_true", help=meaning)
    add("--scenarios", type=whole_number(1), metavar="M", help=f"how many to simulate (default: {SCENARIOS})")
    add("--horizon", type=whole_number(1), metavar="H", help="rows of prices that a scenario spans (default: a year)")
    add("--seed", type=whole_number(0), default=0, metavar="S", help="seed of the scenarios (default: 0)")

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
    add("--column", metavar="NAME", help="the column with the prices, in a file of quotes")
    units = ("fraction", "percent", "factor", "log")
    add("--unit", choices=units, help="of returns or scenarios: a gain of 5%% is 0.05, 5, 1.05 or 0.0488")


def input_files(arguments: argparse.Namespace) -> list[str]:
    """Every file and folder that is read, so that no output replaces one; none for the synthetic market."""
    return [name for given in arguments.prices for name in (given, *glob.glob(os.path.expanduser(given)))]


def simulation_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `simulate` and `backtest` share."""
    return {"scenarios": arguments.scenarios or SCENARIOS, "horizon": arguments.horizon, "seed": arguments.seed}


def load_prices(arguments: argparse.Namespace) -> pd.DataFrame:
    """With --returns, prices that start at 1."""
    from pyomo_algencan.portfolio import prices_from_returns, read_prices, read_returns
    from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

    if _is_matrix(arguments):
        raise ValueError("This command needs prices or returns by date, and cannot use a matrix of scenarios.")
    if not arguments.prices:
        _refuse(arguments, ("returns", *HISTORY_OPTIONS, *TABLE_OPTIONS), "needs a file to read")
        return synthetic_prices()
    options = _given(arguments, (*HISTORY_OPTIONS, *TABLE_OPTIONS))
    if arguments.returns:
        return prices_from_returns(read_returns(arguments.prices, **options))
    _refuse(arguments, ("unit",), "needs --returns or --matrix")
    return read_prices(arguments.prices, **options)


def load_scenarios(arguments: argparse.Namespace) -> Inputs:
    from pyomo_algencan.portfolio import simulate

    if _is_matrix(arguments):
        return _load_matrix(arguments)
    prices, options = load_prices(arguments), simulation_options(arguments)
    theta = simulate(prices, **options)
    return Inputs(
        theta=theta,
        prices=None if arguments.returns else prices,
        simulated=True,
        notes=describe_history(arguments, prices) | {"Scenarios": describe_scenarios(arguments, prices)},
        period=period_of(arguments),
        fresh=lambda: simulate(prices, **options | {"seed": arguments.seed + 1}),
    )


def describe_history(arguments: argparse.Namespace, prices: pd.DataFrame) -> dict[str, str]:
    if not arguments.prices:
        return {"Prices": f"a synthetic market of {prices.shape[1]} made-up assets; give a file to use real ones"}
    dates = prices.index[int(arguments.returns) :]
    span = f" from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if hasattr(dates, "date") else ""
    words = f"{listed(arguments.prices, 3)}, {prices.shape[1]} asset{'s' * (prices.shape[1] > 1)}{span}"
    return {"Returns" if arguments.returns else "Prices": words}


def describe_scenarios(arguments: argparse.Namespace, prices: pd.DataFrame) -> str:
    from pyomo_algencan.portfolio._scenarios.calendar import steps_in_a_year

    span = f"{arguments.horizon} steps" if arguments.horizon else f"one year ({steps_in_a_year(prices.index)} steps)"
    return f"{arguments.scenarios or SCENARIOS:,} of {span}, resampled, with rare crashes added (seed {arguments.seed})"


def period_of(arguments: argparse.Namespace) -> str:
    """What scenarios of the horizon are called."""
    return "years" if arguments.horizon is None else f"{arguments.horizon}-step periods"


def _is_matrix(arguments: argparse.Namespace) -> bool:
    return bool(arguments.matrix) or any(name.lower().endswith(".npy") for name in arguments.prices)


def _load_matrix(arguments: argparse.Namespace) -> Inputs:
    from pyomo_algencan.portfolio import read_scenarios

    if len(arguments.prices) != 1:
        raise ValueError("A matrix of scenarios must be given as one file.")
    _refuse(arguments, ("returns", "scenarios", "horizon", *HISTORY_OPTIONS), "does not apply to a matrix of scenarios")
    theta = read_scenarios(arguments.prices[0], **_given(arguments, TABLE_OPTIONS))
    notes = {"Scenarios": f"{arguments.prices[0]}, {len(theta):,} of {theta.shape[1]:,} assets, as they are"}
    return Inputs(theta=theta, prices=None, simulated=False, notes=notes, period="scenarios", fresh=lambda: None)


def _given(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _refuse(arguments: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    for name, value in _given(arguments, names).items():
        if name == "dayfirst":
            raise ValueError(f"--{'day' if value else 'month'}-first {reason}.")
        if value:
            raise ValueError(f"--{name} {reason}.")
