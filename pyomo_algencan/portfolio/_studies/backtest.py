"""Walking forward through a price history, and deciding each time on the past alone."""

from __future__ import annotations

import math
import secrets
import warnings
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._checks import Table, as_table, check_prices, fee_share, share, whole_number
from pyomo_algencan.portfolio._govo import govo_model
from pyomo_algencan.portfolio._scenarios.calendar import TRADING_DAYS, oldest_first, steps_in_a_year
from pyomo_algencan.portfolio._scenarios.simulate import simulate
from pyomo_algencan.portfolio._studies.ledger import Ledger, walk
from pyomo_algencan.portfolio._studies.money import in_weights
from pyomo_algencan.portfolio._studies.record import TrackRecord
from pyomo_algencan.portfolio._studies.solving import REPEATED_SECONDS, Solution, solve, time_allowed
from pyomo_algencan.portfolio._studies.workers import Progress, check_workers, run_job, run_jobs
from pyomo_algencan.portfolio.blocks._weights import per_asset

STRATEGY, EQUAL = "strategy", "equal weights"
MONTHS, YEAR = 12, pd.Timedelta(days=365.25)
RUINED = Solution(status="ruined", summary=None, proved=False, bound=math.nan, gap=math.nan, nodes=0)


@public_in("pyomo_algencan.portfolio")
@dataclass(frozen=True, kw_only=True, eq=False)
class Backtest:
    """`wealth` is by date, `weights` and `trades` by rebalance, and `figures` by portfolio."""

    wealth: pd.DataFrame
    weights: pd.DataFrame
    trades: pd.DataFrame
    figures: pd.DataFrame
    track_record: TrackRecord | None = None  # a stored backtest may have none


@dataclass(frozen=True, kw_only=True, eq=False)
class _Study:
    prices: Table
    window: int
    seed: int
    tail: float
    time_limit: float | None
    simulation: dict[str, Any]
    rules: dict[str, Any]


def backtest(
    prices: Any,
    *,
    tail: float = 0.01,
    window: int | None = None,
    every: int | None = None,
    scenarios: int = 10_000,
    horizon: int | None = None,
    crash_probability: float = 0.001,
    crash_range: tuple[float, float] = (0.1, 0.4),
    seed: int | None = 0,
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

    `executor` is any `concurrent.futures.Executor` or a Dask client, and does not change the result. With
    `cost_aware`, which puts cost and fee in the objective, or with `max_turnover`, each decision needs the one before:
    they then run in order in this process. `progress(done, total)` is called as rebalances are finished.
    """
    history = oldest_first(as_table(prices, "prices"))
    check_prices(history)
    check_workers(executor, progress)
    if rules.get("probabilities") is not None:
        raise ValueError("A backtest takes no probabilities, since it draws new scenarios for each rebalance.")
    if not isinstance(cost_aware, (bool, np.bool_)):
        raise TypeError(f"cost_aware must be True or False, not {cost_aware!r}.")
    rows = _rebalance_rows(history, window, every)
    rates = np.array(per_asset(0 if cost is None else cost, history.assets, "cost", check=share))
    fee = in_weights({"fee": fee}, budget, history.assets)["fee"]
    fees = np.array(per_asset(0 if fee is None else fee, history.assets, "fee", check=fee_share))
    links: dict[str, Any] = {
        "max_turnover": max_turnover,
        "cost": rates if cost_aware and rates.any() else None,
        "fee": fees if cost_aware and fees.any() else None,
    }
    start = np.array(per_asset(0 if current is None else current, history.assets, "current", default=0.0))
    study = _Study(
        prices=history,
        window=rows[0],
        seed=secrets.randbits(64) if seed is None else whole_number(seed, "seed", least=0),
        tail=tail,
        time_limit=time_allowed(time_limit, rules | links, REPEATED_SECONDS),
        simulation={
            "scenarios": scenarios,
            "horizon": steps_in_a_year(history.rows) if horizon is None else horizon,
            "crash_probability": crash_probability,
            "crash_range": crash_range,
        },
        rules=rules,
    )
    # A mistake in the rules shows here at once, and not from a worker.
    govo_model(_frame(history, 0, 1), tail=tail, current=start, **links, **rules)

    counter = count()

    def finished(_: object = None) -> None:
        if progress is not None:
            progress(next(counter), len(rows))

    finished()
    decisions: dict[int, Solution] = {}
    if all(link is None for link in links.values()):
        decisions.update(zip(rows, run_jobs(_decide, study, [(row, {}) for row in rows], executor, finished)))
    elif executor is not None:
        message = "With a turnover limit or costs in the objective, each rebalance needs the last: no worker is used."
        warnings.warn(message, stacklevel=2)

    def choose(row: int, holding: Floats, wealth: float) -> Floats | None:
        if row not in decisions:
            # The first purchase from cash is a turnover of 1 or more, which a limit is not meant to forbid.
            trading = links | {"current": holding, "max_turnover": max_turnover if holding.any() else None}
            if links["fee"] is not None:
                trading["fee"] = np.minimum(fees / wealth, 1)
            decisions[row] = run_job(_decide, study, (row, trading))
            finished()
        summary = decisions[row].summary
        return None if summary is None else summary.weights.to_numpy()

    equal = np.full(len(start), 1 / len(start))
    ledgers = {
        STRATEGY: walk(history.values, rows, start, rates, fees, choose),
        EQUAL: walk(history.values, rows, start, rates, fees, lambda row, holding, wealth: equal),
    }
    solutions = [decisions[row] if ledgers[STRATEGY].wealth[row - rows[0]] > 0 else RUINED for row in rows]
    return _tabulate(history, rows, ledgers, solutions)


def _rebalance_rows(history: Table, window: int | None, every: int | None) -> list[int]:
    """The first has `window` returns behind it, and the last has at least one ahead."""
    window = steps_in_a_year(history.rows) if window is None else whole_number(window, "window", least=1)
    if every is None:
        every = max(1, round(steps_in_a_year(history.rows) / MONTHS))
    rows = list(range(window, len(history.rows) - 1, whole_number(every, "every", least=1)))
    if not rows:
        raise ValueError(
            f"A window of {window} returns needs prices on at least {window + 2} dates, but there are "
            f"{len(history.rows)}. Give a shorter window or a longer history."
        )
    return rows


def _frame(prices: Table, first: int, end: int) -> pd.DataFrame:
    """A copy in one memory order, whatever the history's was, since that decides the order of sums."""
    return pd.DataFrame(prices.values[first:end].copy(order="C"), columns=prices.assets, copy=False)


def _decide(study: _Study, job: tuple[int, dict[str, Any]]) -> Solution:
    """The only prices that a decision gets end at its row. Its seed comes from that row, not from its worker."""
    row, trading = job
    seed = int(np.random.SeedSequence([study.seed, row]).generate_state(1)[0])
    theta = simulate(_frame(study.prices, row - study.window, row + 1), seed=seed, **study.simulation)
    model = govo_model(theta, tail=study.tail, **study.rules, **trading)
    return solve(model, time_limit=study.time_limit, threads=1)


def _tabulate(history: Table, rows: list[int], ledgers: dict[str, Ledger], solutions: list[Solution]) -> Backtest:
    dates, rebalances = history.rows[rows[0] :], history.rows[rows]
    years = (dates[-1] - dates[0]) / YEAR if isinstance(dates, pd.DatetimeIndex) else (len(dates) - 1) / TRADING_DAYS
    strategy = ledgers[STRATEGY]
    foreseen = pd.DataFrame([solution.figures() for solution in solutions], index=rebalances)
    trades = pd.DataFrame({"turnover": strategy.turnover, "cost": strategy.cost}, index=rebalances)
    figures = pd.DataFrame([ledger.figures(years) for ledger in ledgers.values()], index=list(ledgers))
    figures["skipped"] = [sum(solution.summary is None for solution in solutions), 0]
    return Backtest(
        wealth=pd.DataFrame({name: ledger.wealth for name, ledger in ledgers.items()}, index=dates),
        weights=pd.DataFrame(strategy.weights, index=rebalances, columns=history.assets),
        trades=trades.assign(**foreseen[["status", "proved", "gap", "expected_return", "govo", "var"]]),
        figures=figures.rename_axis("portfolio"),
    )
