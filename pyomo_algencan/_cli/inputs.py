"""The options that say what to read and how to simulate, and the prices and scenarios that they give."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import whole_number

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Inputs:
    """`description` has lines of "Heading: words". `period` fits "in the worst 1% of ...".

    `prices` are true prices of shares, oldest first, or None. `fresh()` draws independent scenarios, or gives None.
    """

    theta: pd.DataFrame
    prices: pd.DataFrame | None
    description: str
    period: str
    fresh: Callable[[], pd.DataFrame | None]


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("prices and scenarios").add_argument
    add("prices", nargs="?", metavar="PRICES", help="CSV file of dates and prices (default: a synthetic market)")
    add("--scenarios", type=whole_number(1), default=10_000, metavar="M", help="how many to simulate (default: 10000)")
    add("--horizon", type=whole_number(1), metavar="H", help="rows of prices that a scenario spans (default: a year)")
    add("--seed", type=whole_number(0), default=0, metavar="S", help="seed of the scenarios (default: 0)")


def input_files(arguments: argparse.Namespace) -> list[str]:
    """Every file and folder that is read, so that no output replaces one; none for the synthetic market."""
    return [] if arguments.prices is None else [arguments.prices]


def simulation_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `simulate` and `backtest` share."""
    return {"scenarios": arguments.scenarios, "horizon": arguments.horizon, "seed": arguments.seed}


def load_prices(arguments: argparse.Namespace) -> pd.DataFrame:
    from pyomo_algencan.portfolio import read_prices
    from pyomo_algencan.portfolio._synthetic import synthetic_prices

    return synthetic_prices() if arguments.prices is None else read_prices(arguments.prices)


def load_scenarios(arguments: argparse.Namespace) -> Inputs:
    from pyomo_algencan.portfolio import simulate

    prices, options = load_prices(arguments), simulation_options(arguments)
    span = "one year" if arguments.horizon is None else f"{arguments.horizon} steps"
    return Inputs(
        theta=simulate(prices, **options),
        prices=prices,
        description=f"Prices: {describe_prices(arguments, prices)}\n"
        f"Scenarios: {arguments.scenarios:,} of {span}, resampled, with rare crashes added (seed {arguments.seed})",
        period=period_of(arguments, prices),
        fresh=lambda: simulate(prices, **options | {"seed": arguments.seed + 1}),
    )


def describe_prices(arguments: argparse.Namespace, prices: pd.DataFrame) -> str:
    if arguments.prices is None:
        return f"a synthetic market of {prices.shape[1]} made-up assets; give a CSV file to use real ones"
    dates = prices.index
    return f"{arguments.prices}, {prices.shape[1]} assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"


def period_of(arguments: argparse.Namespace, prices: pd.DataFrame) -> str:
    """What scenarios of the horizon are called."""
    return "years" if arguments.horizon is None else f"{arguments.horizon}-step periods"
