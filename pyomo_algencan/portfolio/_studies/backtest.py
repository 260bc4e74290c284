"""Walking forward through a price history, and deciding each time on the past alone."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import public_in
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._checks import Table, check_prices, fee_share, label, share, whole_number
from pyomo_algencan.portfolio._files.frames import as_history
from pyomo_algencan.portfolio._scenarios.calendar import TRADING_DAYS, steps_in_a_year
from pyomo_algencan.portfolio._scenarios.crashes import CRASH_RANGE
from pyomo_algencan.portfolio._scenarios.simulate import checked_recipe, switch
from pyomo_algencan.portfolio._studies.ledger import Ledger, held_throughout, walk
from pyomo_algencan.portfolio._studies.money import in_weights
from pyomo_algencan.portfolio._studies.record import TrackRecord, judge
from pyomo_algencan.portfolio._studies.solving import REPEATED_SECONDS, Solution, time_allowed
from pyomo_algencan.portfolio._studies.strategy import Strategy, chosen_seed, decide, unsolved
from pyomo_algencan.portfolio._studies.workers import Progress, check_workers, run_job, run_jobs
from pyomo_algencan.portfolio.blocks._weights import per_asset

STRATEGY, EQUAL = "strategy", "equal weights"
MONTHS, YEAR = 12, pd.Timedelta(days=365.25)
RUINED = unsolved("ruined")


@public_in("pyomo_algencan.portfolio")
@dataclass(frozen=True, kw_only=True, eq=False)
class Backtest:
    """`wealth` is by date, `weights` and `trades` by rebalance, and `figures` by portfolio.

    `track_record` judges each decision over its horizon, as if it had been held that long.
    """

    wealth: pd.DataFrame
    weights: pd.DataFrame
    trades: pd.DataFrame
    figures: pd.DataFrame
    track_record: TrackRecord | None = None  # a stored backtest may have none


def backtest(
    prices: Any,
    *,
    tail: float = 0.01,
    window: int | None = None,
    every: int | None = None,
    scenarios: int = 10_000,
    horizon: int | None = None,
    crash_probability: float | None = None,
    crash_range: tuple[float, float] = CRASH_RANGE,
    shrink: bool = False,
    historical: bool = False,
    seed: int | None = 0,
    benchmark: Any = None,
    cost: Any = 0.0,
    fee: Any = None,
    budget: float | None = None,
    cost_aware: bool = False,
    current: Any = None,
    max_turnover: float | None = None,
    time_limit: float | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    **rules: Any,
) -> Backtest:
    """Every `every` rows (a month), simulate from the last `window` returns (a year), and trade to the best GOVO.

    `rules` are the keywords of `govo_model`. The strategy and equal weights both start from `current` (cash), and
    pay `cost` on each unit bought or sold and `fee` for each asset traded. The fee is money if `budget` gives the
    first wealth, and otherwise a share of that. A rebalance that finds no portfolio keeps the holding, and `trades` has
    its status. `time_limit` is in seconds for each rebalance; with `risk="var"` or fees in the objective, 2 by default.

    An asset's prices may start late or end early, with NaN outside. It joins when it has a window of history, and
    becomes cash at its last price. `benchmark` names a column that is no asset, and is shown beside the two.

    `executor` is any `concurrent.futures.Executor` or a Dask client, and does not change the result. With
    `cost_aware`, which puts cost and fee in the objective, or with `max_turnover`, each decision needs the one before:
    they then run in order in this process. `progress(done, total)` is called as rebalances are finished.
    """
    table = as_history(prices, "prices", ends=True)
    check_prices(table, ends=True)
    history, reference = _set_apart(table, benchmark)
    check_workers(executor, progress)
    if rules.get("probabilities") is not None:
        raise ValueError("A backtest takes no probabilities, since it draws new scenarios for each rebalance.")
    switch(cost_aware, "cost_aware")
    recipe = checked_recipe(history, scenarios, horizon, crash_probability, crash_range, shrink, historical)
    rows = _rebalance_rows(history, window, every, recipe["horizon"] if historical else 0)
    others = {} if reference is None else {label(benchmark): _benchmark_ledger(reference.iloc[rows[0] :])}
    rates = np.array(per_asset(0 if cost is None else cost, history.assets, "cost", check=share))
    fee = in_weights({"fee": fee}, budget, history.assets)["fee"]
    fees = np.array(per_asset(0 if fee is None else fee, history.assets, "fee", check=fee_share))
    links: dict[str, Any] = {
        "max_turnover": max_turnover,
        "cost": rates if cost_aware and rates.any() else None,
        "fee": fees if cost_aware and fees.any() else None,
    }
    start = np.array(per_asset(0 if current is None else current, history.assets, "current", default=0.0))
    if (unpriced := np.isnan(history.values[rows[0]]) & (start != 0)).any():
        asset, date = label(history.assets[unpriced][0]), label(history.rows[rows[0]])
        raise ValueError(f"current holds {asset}, which has no price at the first rebalance ({date}).")
    strategy = Strategy(
        prices=history,
        window=rows[0],
        seed=chosen_seed(seed),
        tail=tail,
        limits={"time_limit": time_allowed(time_limit, rules | links, REPEATED_SECONDS)},
        simulation=recipe,
        rules=rules,
    )
    strategy.check(current=start, **links)

    counter = count()

    def finished(_: object = None) -> None:
        if progress is not None:
            progress(next(counter), len(rows))

    finished()
    decisions: dict[int, Solution] = {}
    if all(link is None for link in links.values()):
        decisions.update(zip(rows, run_jobs(decide, strategy, [(row, {}) for row in rows], executor, finished)))
    elif executor is not None:
        message = "With a turnover limit or costs in the objective, each rebalance needs the last: no worker is used."
        warnings.warn(message, stacklevel=2)

    def choose(row: int, holding: Floats, wealth: float) -> Floats | None:
        present = strategy.present(row)
        if row not in decisions:
            trading = links | {"current": holding, "max_turnover": None}
            # A limit is not meant to forbid the first purchase from cash, nor reinvesting what an asset has left.
            if max_turnover is not None and holding.any():
                trading["max_turnover"] = max_turnover + abs(holding[~present].sum())
            if links["fee"] is not None:
                trading["fee"] = np.minimum(fees / wealth, 1)
            decisions[row] = run_job(decide, strategy, (row, trading))
            finished()
        if (summary := decisions[row].summary) is None:
            return None
        weights = np.zeros(len(present))
        weights[present] = summary.weights.to_numpy()
        return weights

    def equal(row: int, holding: Floats, wealth: float) -> Floats | None:
        present = strategy.present(row)
        return present / present.sum() if present.any() else None

    ledgers = {
        STRATEGY: walk(history.values, rows, start, rates, fees, choose),
        EQUAL: walk(history.values, rows, start, rates, fees, equal),
    }
    solutions = [decisions[row] if ledgers[STRATEGY].wealth[row - rows[0]] > 0 else RUINED for row in rows]
    summaries = {row: solution.summary for row, solution in zip(rows, solutions)}
    record = judge(history, summaries, tail=tail, horizon=recipe["horizon"])
    return _tabulate(history, rows, ledgers | others, solutions, record)


def _set_apart(table: Table, benchmark: Any) -> tuple[Table, pd.Series | None]:
    """The assets and the benchmark, on the dates on which some asset has a price."""
    if benchmark is None:
        return table, None
    if not isinstance(benchmark, Hashable):
        raise TypeError(f"benchmark must be the name of a column of prices, not a {type(benchmark).__name__}.")
    if benchmark not in table.assets:
        raise ValueError(f"The benchmark {benchmark!r} is not among the columns ({listed(list(table.assets))}).")
    if benchmark in (STRATEGY, EQUAL):
        raise ValueError(f"The benchmark cannot be named {benchmark!r}, as a portfolio of the backtest is.")
    if len(table.assets) == 1:
        raise ValueError(f"The benchmark {benchmark!r} is the only column, which leaves no assets.")
    column = table.assets.get_loc(benchmark)
    values = np.delete(table.values, column, axis=1)
    dated = np.isfinite(values).any(axis=1)
    reference = pd.Series(table.values[dated, column], index=table.rows[dated], name=benchmark)
    return Table(values[dated], table.rows[dated], table.assets.delete(column)), reference


def _benchmark_ledger(prices: pd.Series) -> Ledger:
    if prices.hasnans:
        raise ValueError(
            f"The benchmark {label(prices.name)} has no price on {label(prices.isna().idxmax())}, but the backtest "
            f"runs from {label(prices.index[0])} to {label(prices.index[-1])}. Use fewer dates (--start, --end)."
        )
    return held_throughout(prices.to_numpy())


def _rebalance_rows(history: Table, window: int | None, every: int | None, period: int) -> list[int]:
    """The first has `window` returns behind it, and the last at least one ahead. A window must exceed `period`."""
    window = steps_in_a_year(history.rows) + period if window is None else whole_number(window, "window", least=1)
    if window <= period:
        raise ValueError(f"Historical scenarios need a window longer than the horizon of {period}, not of {window}.")
    if every is None:
        every = max(1, round(steps_in_a_year(history.rows) / MONTHS))
    rows = list(range(window, len(history.rows) - 1, whole_number(every, "every", least=1)))
    if not rows:
        raise ValueError(
            f"A window of {window} returns needs prices on at least {window + 2} dates, but there are "
            f"{len(history.rows)}. Give a shorter window or a longer history."
        )
    return rows


def _tabulate(
    history: Table, rows: list[int], ledgers: dict[str, Ledger], solutions: list[Solution], record: TrackRecord
) -> Backtest:
    dates, rebalances = history.rows[rows[0] :], history.rows[rows]
    years = (dates[-1] - dates[0]) / YEAR if isinstance(dates, pd.DatetimeIndex) else (len(dates) - 1) / TRADING_DAYS
    strategy = ledgers[STRATEGY]
    foreseen = pd.DataFrame([solution.figures() for solution in solutions], index=rebalances)
    trades = pd.DataFrame({"turnover": strategy.turnover, "cost": strategy.cost}, index=rebalances)
    figures = pd.DataFrame([ledger.figures(years) for ledger in ledgers.values()], index=list(ledgers))
    skipped = sum(solution.summary is None for solution in solutions)
    figures.insert(figures.columns.get_loc("sharpe"), "skipped", np.where(figures.index == STRATEGY, skipped, 0))
    return Backtest(
        wealth=pd.DataFrame({name: ledger.wealth for name, ledger in ledgers.items()}, index=dates),
        weights=pd.DataFrame(strategy.weights, index=rebalances, columns=history.assets),
        trades=trades.assign(**foreseen[["status", "proved", "gap", "expected_return", "govo", "var"]]),
        figures=figures.rename_axis("portfolio"),
        track_record=record,
    )
