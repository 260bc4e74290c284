"""The time of a walk-forward backtest, with new scenarios for each rebalance."""

from __future__ import annotations

import argparse
import cProfile
import pstats
import sys
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from harness import DEFAULT_FOLDER, Figure, describe_machine, duration, print_figures, timed
from pyomo_algencan._cli.workers import executor_from
from pyomo_algencan.portfolio import backtest, read_prices
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

DEFAULT_PRICES = DEFAULT_FOLDER / "data" / "prices_us_2015_2024.csv"
TAIL, COST, EVERY = 0.01, 0.001, 20
# A short history is rebalanced more often, so that this share of it is left for the window.
LEAST_WINDOW_SHARE = 0.2
PROFILE_LINES = 25


def load_prices(path: Path | None) -> pd.DataFrame:
    if path is None and not DEFAULT_PRICES.is_file():
        print("The synthetic market, since ../shared is absent")
        return synthetic_prices()
    return read_prices(path or DEFAULT_PRICES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", nargs="?", type=Path, help="default: ../shared/data/prices_us_2015_2024.csv")
    parser.add_argument("--rebalances", type=int, default=100)
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--cost-aware", action="store_true", help="put the cost in the objective")
    parser.add_argument("--workers", type=int, default=1, help="run again on this many processes")
    parser.add_argument("--profile", action="store_true", help="run again under cProfile")
    parser.set_defaults(scheduler=None)
    arguments = parser.parse_args()

    prices = load_prices(arguments.prices)
    steps = len(prices) - 1
    every = min(EVERY, int(steps * (1 - LEAST_WINDOW_SHARE)) // arguments.rebalances)
    if every < 1:
        sys.exit(f"{len(prices)} dates are too few for {arguments.rebalances} rebalances.")
    window = steps - every * arguments.rebalances
    options = {"scenarios": arguments.scenarios, "cost": COST, "cost_aware": arguments.cost_aware}
    run = partial(backtest, prices, tail=TAIL, window=window, every=every, **options)
    print(describe_machine(["numpy", "scipy", "pyomo", "pandas"]))

    with threadpool_limits(1):
        seconds, result = timed(run)
    if (result.trades["status"] != "optimal").any():
        sys.exit(f"Not every rebalance is optimal:\n{result.trades['status'].value_counts()}")
    print(f"A window of {window} returns")
    name = f"A backtest of {len(result.trades)} rebalances, {arguments.scenarios:,} × {prices.shape[1]}"
    figures = [Figure(f"{name}, in one process", duration(seconds))]
    if arguments.workers > 1:
        with executor_from(arguments) as executor:
            seconds, shared = timed(lambda: run(executor=executor))
        if not shared.wealth.equals(result.wealth):
            sys.exit("The workers' result differs from the serial one.")
        figures.append(Figure(f"{name}, on {arguments.workers} processes, with their start", duration(seconds)))
    if arguments.profile:
        with cProfile.Profile() as profile:
            run()
        pstats.Stats(profile).sort_stats("cumulative").print_stats(PROFILE_LINES)
    print_figures(figures)


if __name__ == "__main__":
    main()
