"""How far the promises can be trusted, in an investor's words, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Mapping

from pyomo_algencan.portfolio._report.words import counted, percent
from pyomo_algencan.portfolio._scenarios.crashes import CRASH_RANGE
from pyomo_algencan.portfolio._studies.record import TrackRecord

CRASH = f"each takes {percent(1 - CRASH_RANGE[1])} to {percent(1 - CRASH_RANGE[0])} off every asset"


def record_story(record: TrackRecord, period: str) -> list[str]:
    """Sentences, the weightiest first. `period` is what spans of the horizon are called, such as "years"."""
    skipped = [f"On {counted(record.skipped, 'earlier date')} no portfolio was found under these rules."]
    skipped *= bool(record.skipped)
    if not record.periods:
        return skipped or ["The history is too short to tell whether these promises are kept."]
    one = period.removesuffix("s")
    sentences = [
        f"The next {one} fell below the {percent(record.tail)} VaR on {record.breaches:,} of "
        f"{counted(record.periods, 'earlier date')}, where the tail allows {round(record.allowed, 2):g}.",
        f"On average those portfolios promised {record.promised - 1:+,.1%} and got {record.got - 1:+,.1%}.",
        *_evidence(record, one),
        *skipped,
    ]
    return sentences + [f"The refits had {' and '.join(record.differences)}."] * bool(record.differences)


def _evidence(record: TrackRecord, one: str) -> list[str]:
    overlap = record.independent < record.periods
    count = counted(record.independent, f"independent {one}")
    words = f"The periods overlap, and hold only {count}" if overlap else f"That is {count}"
    if record.too_short:
        return [f"{words}: the history is too short to tell."]
    if record.independent * record.tail < 1:
        return [f"{words}: enough to expose a VaR, but not to confirm one."]
    return [f"{words}."] * overlap


def crash_story(crashes: Mapping[str, float], scenarios: int) -> list[str]:
    """`crashes` has the counts `scenarios`, `in_tail` and `tail_scenarios`, and `cvar` and `cvar_without`."""
    return [
        f"Invented crashes are {crashes['scenarios']:,} of the {scenarios:,} scenarios, and {crashes['in_tail']:,} of "
        f"the {crashes['tail_scenarios']:,} in the tail; {CRASH}.",
        f"CVaR is {_loss(crashes['cvar'])} with them, and {_loss(crashes['cvar_without'])} without "
        "(--crash-probability 0).",
    ]


def shrink_story(expected: float, shrunk: float) -> str:
    """Both are the expected growth of the same weights."""
    return (
        "Much of the spread in the assets' past means is noise.\n"
        f"With --shrink, which allows for that, these weights expect {shrunk - 1:+,.1%} and not {expected - 1:+,.1%}."
    )


def _loss(cvar: float) -> str:
    return f"a {'loss' if cvar >= 0 else 'gain'} of {abs(cvar):,.1%}"
