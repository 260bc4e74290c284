"""The options that say what to read and how to simulate, and the prices and scenarios that they give."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import position, whole_number
from pyomo_algencan._cli.reading import (
    HISTORY_OPTIONS,
    TABLE_OPTIONS,
    add_reading_arguments,
    describe_history,
    given_options,
    is_matrix,
    load_prices,
    refuse,
)

if TYPE_CHECKING:
    import pandas as pd

SCENARIOS = 10_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Inputs:
    """`notes` describe the scenarios, by heading. `period` fits "in the worst 1% of ...".

    `prices` are true prices of shares, oldest first, or None. `fresh()` draws independent scenarios, or gives None.
    `history` is what was simulated from: those prices, or compounded returns; None for a ready matrix.
    """

    theta: pd.DataFrame
    prices: pd.DataFrame | None
    history: pd.DataFrame | None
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
    add("--shrink", action="store_true", help="pull the assets' means together, by as much as their spread is noise")
    add("--historical", action="store_true", help="take the past periods themselves as the scenarios")
    meaning = "share of scenarios with an invented crash; 0 for none (default: 0.1%%, or 0 with --historical)"
    add("--crash-probability", type=position, metavar="P", help=meaning)
    add("--seed", type=whole_number(0), default=0, metavar="S", help="seed of the scenarios (default: 0)")
    add_reading_arguments(parser)


def simulation_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `simulate`, `track_record` and `backtest` share."""
    given = {name: getattr(arguments, name) for name in ("horizon", "seed", "shrink", "historical")}
    return given | {"scenarios": arguments.scenarios or SCENARIOS, "crash_probability": crash_probability(arguments)}


def crash_probability(arguments: argparse.Namespace) -> float:
    from pyomo_algencan.portfolio._scenarios.crashes import crash_chance

    return crash_chance(arguments.crash_probability, arguments.historical)


def horizon_of(arguments: argparse.Namespace, prices: pd.DataFrame) -> int:
    from pyomo_algencan.portfolio._scenarios.calendar import steps_in_a_year

    return int(arguments.horizon or steps_in_a_year(prices.index))


def load_scenarios(arguments: argparse.Namespace) -> Inputs:
    from pyomo_algencan.portfolio import simulate

    if is_matrix(arguments):
        return _load_matrix(arguments)
    prices, options = load_prices(arguments), simulation_options(arguments)
    theta = simulate(prices, **options)
    return Inputs(
        theta=theta,
        prices=None if arguments.returns else prices,
        history=prices,
        simulated=True,
        notes=describe_history(arguments, prices) | {"Scenarios": describe_scenarios(arguments, prices)},
        period=period_of(arguments),
        fresh=lambda: None if arguments.historical else simulate(prices, **options | {"seed": arguments.seed + 1}),
    )


def describe_scenarios(arguments: argparse.Namespace, prices: pd.DataFrame) -> str:
    """`prices` are all that the scenarios come from."""
    horizon = horizon_of(arguments, prices)
    span = f"{horizon} steps" if arguments.horizon else f"one year ({horizon} steps)"
    if arguments.historical:
        overlap = f", overlapping: only {(len(prices) - 1) // horizon:,} independent" * (horizon > 1)
        parts = [f"the {len(prices) - horizon:,} past periods of {span}{overlap}"]
    else:
        parts = [f"{arguments.scenarios or SCENARIOS:,} of {span}, resampled"]
    probability = crash_probability(arguments)
    parts += ["means shrunk"] * arguments.shrink
    parts += [f"with invented crashes in {100 * probability:g}%" if probability else "no invented crashes"]
    return ", ".join(parts) + f" (seed {arguments.seed})" * bool(probability or not arguments.historical)


def period_of(arguments: argparse.Namespace) -> str:
    """What scenarios of the horizon are called."""
    return "years" if arguments.horizon is None else f"{arguments.horizon}-step periods"


def _load_matrix(arguments: argparse.Namespace) -> Inputs:
    from pyomo_algencan.portfolio import read_scenarios

    if len(arguments.prices) != 1:
        raise ValueError("A matrix of scenarios must be given as one file.")
    reason = "does not apply to a matrix of scenarios"
    refuse(arguments, ("returns", "scenarios", "horizon", "shrink", "historical", *HISTORY_OPTIONS), reason)
    if arguments.crash_probability:
        raise ValueError(f"--crash-probability {reason}.")
    theta = read_scenarios(arguments.prices[0], **given_options(arguments, TABLE_OPTIONS))
    notes = {"Scenarios": f"{arguments.prices[0]}, {len(theta):,} of {theta.shape[1]:,} assets, as they are"}
    return Inputs(
        theta=theta, prices=None, history=None, simulated=False, notes=notes, period="scenarios", fresh=lambda: None
    )
