"""How far the promises can be trusted, in an investor's words, for the terminal and the report alike."""

from __future__ import annotations

from pyomo_algencan.portfolio._report.words import counted, percent
from pyomo_algencan.portfolio._studies.record import TrackRecord


def record_story(record: TrackRecord, period: str) -> list[str]:
    """Sentences, the weightiest first. `period` is what spans of the horizon are called, such as "years"."""
    skipped = [f"On {counted(record.skipped, 'earlier date')} no portfolio was found under these rules."]
    skipped *= bool(record.skipped)
    if not record.periods:
        return skipped or ["The history is too short to tell whether these promises are kept."]
    one = period.removesuffix("s")
    sentences = [
        f"The next {one} fell below the {percent(record.tail)} VaR on {record.breaches:,} of "
        f"{counted(record.periods, 'earlier date')}, where the tail allows {record.allowed:.2g}.",
        f"The mean promised was {record.promised - 1:+,.1%}, and the mean got was {record.got - 1:+,.1%}.",
        *_evidence(record, one),
        *skipped,
    ]
    return sentences + [f"The refits had {' and '.join(record.differences)}."] * bool(record.differences)


def _evidence(record: TrackRecord, one: str) -> list[str]:
    overlap = record.independent < record.periods
    count = counted(record.independent, f"independent {one}")
    words = f"They overlap, and hold only {count}" if overlap else f"That is {count}"
    if record.too_short:
        return [f"{words}: the history is too short to tell."]
    if record.independent * record.tail < 1:
        return [f"{words}: enough to expose a VaR, but not to confirm one."]
    return [f"{words}."] * overlap
