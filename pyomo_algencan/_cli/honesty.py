"""What a command says against its own figures: the invented crashes, the noise in the means, and the track record."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo_algencan._cli.inputs import crash_probability, horizon_of, simulation_options
from pyomo_algencan._cli.terminal import activity

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_algencan._cli.study import Study
    from pyomo_algencan.portfolio import Portfolio, TrackRecord

# Shrinking is worth a note if it would change the expected return by this much a year.
NOTABLE_CHANGE = 0.02
# The JSON keys, as they are where nothing is known.
NO_CAVEATS: dict[str, Any] = dict.fromkeys(("track_record", "crashes", "shrunk_expected_return"))


class Caveats(NamedTuple):
    """`keys` are for the JSON object. `sections` are paragraphs on the recipe, with a sentence or two on each line."""

    record: TrackRecord | None
    keys: dict[str, Any]
    sections: list[str]


def add_honesty_arguments(parser: argparse.ArgumentParser) -> None:
    meaning = "do not refit on earlier parts of the history to see whether the promises were kept"
    parser.add_argument("--no-track-record", dest="track_record", action="store_false", help=meaning)


def caveats(arguments: argparse.Namespace, study: Study, result: Portfolio) -> Caveats:
    """A ready matrix of scenarios has none."""
    from pyomo_algencan.portfolio import track_record

    history = study.inputs.history
    _, keys, sections = recipe_caveats(arguments, study, result.weights["weight"], result.figures["expected_return"][0])
    if history is None or not arguments.track_record:
        return Caveats(None, keys, sections)

    with activity("Refitting on earlier dates"):
        options = simulation_options(arguments) | study.rules
        record = track_record(history, tail=arguments.tail, budget=arguments.budget, **options)
    keys["track_record"] = record_keys(record)
    return Caveats(record, keys, sections)


def recipe_caveats(arguments: argparse.Namespace, study: Study, weights: pd.Series, expected: float) -> Caveats:
    """What the crashes and the noise in the means do to a portfolio whose expected growth, net of cost, is given."""
    from pyomo_algencan.portfolio._report.record_words import crash_story, shrink_story

    theta, history, keys = study.inputs.theta, study.inputs.history, dict(NO_CAVEATS)
    sections: list[str] = []
    if history is None:
        return Caveats(None, keys, sections)
    cost = float(theta.to_numpy().mean(axis=0) @ weights.to_numpy()) - expected
    if crash_probability(arguments):
        keys["crashes"] = crashes = _crashes(arguments, theta, weights, cost)
        if crashes["scenarios"]:
            sections.append("\n".join(crash_story(crashes, len(theta))))
    if not arguments.shrink:
        keys["shrunk_expected_return"] = shrunk = _shrunk_mean(arguments, history, theta, weights) - cost
        if abs(shrunk - expected) > NOTABLE_CHANGE * _years(arguments, history):
            sections.append(shrink_story(expected, shrunk))
    return Caveats(None, keys, sections)


def record_section(record: TrackRecord, period: str) -> str:
    from pyomo_algencan.portfolio._report.record_words import record_story

    return "Track record:\n" + "\n".join(f"  {sentence}" for sentence in record_story(record, period))


def record_keys(record: TrackRecord) -> dict[str, Any]:
    from pyomo_algencan.portfolio._report.words import day

    names = ("periods", "breaches", "allowed", "independent", "promised", "got", "too_short", "skipped", "horizon")
    return {name: getattr(record, name) for name in names} | {
        "differences": list(record.differences),
        "table": [{"date": day(date), **row} for date, row in record.table.to_dict("index").items()],
    }


def _crashes(arguments: argparse.Namespace, theta: pd.DataFrame, weights: pd.Series, cost: float) -> dict[str, Any]:
    """The same weights on the same scenarios, with the crashes and with those undone."""
    from pyomo_algencan.portfolio._scenarios.crashes import CRASH_RANGE, crash_factors
    from pyomo_algencan.portfolio._studies.spread import outcomes_of, spread
    from pyomo_algencan.portfolio.blocks._tails import tail_size

    factors = crash_factors(len(theta), crash_probability(arguments), CRASH_RANGE, arguments.seed)
    outcomes = outcomes_of(weights, theta, "theta")
    worst = outcomes.argsort()[: tail_size(len(theta), tail=arguments.tail)]
    return {
        "scenarios": int((factors != 1).sum()),
        "in_tail": int((factors[worst] != 1).sum()),
        "tail_scenarios": len(worst),
        "cvar": 1 - spread(outcomes - cost, arguments.tail).govo,
        "cvar_without": 1 - spread(outcomes / factors - cost, arguments.tail).govo,
    }


def _shrunk_mean(arguments: argparse.Namespace, history: pd.DataFrame, theta: pd.DataFrame, weights: Any) -> float:
    """Shrinking multiplies all the scenarios of an asset by one number, so none need be drawn again."""
    import numpy as np

    from pyomo_algencan.portfolio._scenarios.shrinkage import pulls

    factors = np.exp(horizon_of(arguments, history) * pulls(history.to_numpy()))
    return float((theta.to_numpy().mean(axis=0) * factors) @ weights.to_numpy())


def _years(arguments: argparse.Namespace, history: pd.DataFrame) -> float:
    """The horizon's length. Rows without dates are trading days."""
    from pyomo_algencan.portfolio._scenarios.calendar import TRADING_DAYS

    dates, horizon = history.index, horizon_of(arguments, history)
    if not hasattr(dates, "date"):
        return horizon / TRADING_DAYS
    return float(horizon * (dates[-1] - dates[0]).total_seconds() / (len(dates) - 1) / (365.25 * 86_400))
