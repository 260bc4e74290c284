"""The track record of a recipe and its rules, from a few cheap decisions on earlier parts of the history."""

from __future__ import annotations

import math
from typing import Any

from pyomo_algencan.portfolio._checks import Table, check_prices, whole_number
from pyomo_algencan.portfolio._files.frames import as_history
from pyomo_algencan.portfolio._scenarios.calendar import steps_in_a_year
from pyomo_algencan.portfolio._scenarios.crashes import CRASH_RANGE
from pyomo_algencan.portfolio._scenarios.simulate import checked_recipe
from pyomo_algencan.portfolio._studies.money import in_weights
from pyomo_algencan.portfolio._studies.record import TrackRecord, judge
from pyomo_algencan.portfolio._studies.solving import REPEATED_SECONDS, check_time_limit, needs_search
from pyomo_algencan.portfolio._studies.strategy import Strategy, chosen_seed, decide
from pyomo_algencan.portfolio._studies.workers import run_job
from pyomo_algencan.portfolio.blocks._tails import tail_fraction

# The effort is bounded by counts, so that a record is the same on every machine.
MOST_REFITS, FEWEST_REFITS = 24, 6
# Refits times assets; a search costs as much as several plain solves.
MOST_WORK, SEARCH_WORK = 4_000, 3
# A refit has this many scenarios, or more if its tail would hold too few.
SCENARIOS, VAR_SCENARIOS, TAIL_SCENARIOS = 2_000, 500, 10
NODES = 50
# No count bounds the swaps that seek a good VaR.
VAR_SECONDS = 0.15
# Periods that overlap by more than three quarters repeat each other.
MOST_DATES_IN_A_PERIOD = 4


def track_record(
    prices: Any,
    *,
    tail: float = 0.01,
    scenarios: int = 10_000,
    horizon: int | None = None,
    crash_probability: float | None = None,
    crash_range: tuple[float, float] = CRASH_RANGE,
    shrink: bool = False,
    historical: bool = False,
    seed: int | None = 0,
    budget: float | None = None,
    time_limit: float | None = None,
    **rules: Any,
) -> TrackRecord:
    """On up to 24 earlier dates, choose a portfolio from the prices until then, and hold it for one horizon.

    The recipe's keywords are those of `simulate`, and `rules` those of `govo_model`. With a `budget`, a fee is money.
    To stay quick, the refits have fewer scenarios and a short search, as the result's `differences` say.
    `time_limit` is in seconds for each refit; by default 0.15 with `risk="var"`, and 2 in other searches.
    """
    history = as_history(prices, "prices")
    check_prices(history)
    check_time_limit(time_limit)
    if rules.get("probabilities") is not None:
        raise ValueError("A track record takes no probabilities, since it draws new scenarios for each date.")
    seeks_var = rules.get("risk") == "var"
    enough = max(VAR_SCENARIOS if seeks_var else SCENARIOS, math.ceil(TAIL_SCENARIOS / tail_fraction(tail)))
    fewer = min(whole_number(scenarios, "scenarios"), enough)
    recipe = checked_recipe(history, fewer, horizon, crash_probability, crash_range, shrink, historical)
    searched = needs_search(rules)
    limits: dict[str, Any] = {"time_limit": time_limit}
    if searched:
        seconds = VAR_SECONDS if seeks_var else REPEATED_SECONDS
        limits = {"time_limit": seconds if time_limit is None else time_limit, "node_limit": NODES}
    strategy = Strategy(
        prices=history,
        window=None,
        seed=chosen_seed(seed),
        tail=tail,
        limits=limits,
        simulation=recipe,
        rules=in_weights(rules, budget, history.assets),
    )
    strategy.check()

    refits = min(MOST_REFITS, MOST_WORK // len(history.assets)) // (SEARCH_WORK if searched else 1)
    rows = _refit_rows(history, recipe["horizon"], historical, max(FEWEST_REFITS, refits))
    solutions = {row: run_job(decide, strategy, (row, {})) for row in rows}

    differences = []
    if fewer < scenarios and not historical:
        differences.append(f"{fewer:,} scenarios each")
    if stopped := sum(each.status in ("maxIterations", "maxTimeLimit") for each in solutions.values()):
        differences.append(f"a search that was cut short on {stopped} of {len(rows)} dates")
    decisions = {row: solution.summary for row, solution in solutions.items()}
    return judge(history, decisions, tail=tail, horizon=recipe["horizon"], differences=tuple(differences))


def _refit_rows(history: Table, horizon: int, historical: bool, most: int) -> range:
    """Evenly spaced, up to the last row with a whole period after it. The first has a year and a horizon behind it."""
    steps = len(history.rows) - 1
    try:
        enough = min(steps_in_a_year(history.rows), steps // 2)
    except ValueError:  # dates of no usual frequency
        enough = steps // 2
    first, last = max(enough, 2 * horizon if historical else horizon, 2), steps - horizon
    every = max(1, math.ceil((last - first + 1) / most))
    if every < horizon:  # a whole number of dates in a period makes the most of them independent
        every = math.ceil(horizon / min(horizon // every, MOST_DATES_IN_A_PERIOD))
    return range(last, first - 1, -every)[::-1]
