"""A column of cells as dates, all in one order of day and month."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._files.grid import quoted
from pyomo_algencan.portfolio._files.spellings import FIRST_YEAR, LAST_YEAR, Spelling, full_year

# Where the year, the month and the day stand.
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = (2, 1, 0), (2, 0, 1), (0, 1, 2)
# Midnight east of Greenwich is at this hour of the day before in UTC, or later.
EARLIEST_EASTERN_MIDNIGHT = 11
FRIDAY, SUNDAY = 4, 6

Reading = list[datetime.datetime]


def parse_dates(
    cells: Sequence[str], spellings: dict[str, Spelling], place: Callable[[int], str], dayfirst: bool | None
) -> pd.DatetimeIndex:
    """`spellings` has each different cell, in the file's order. A time zone is dropped, not converted."""
    texts, spelled = list(spellings), list(spellings.values())

    def refuse(k: int, problem: str) -> ValueError:
        return ValueError(f"{place(cells.index(texts[k]))}: {quoted(texts[k])} {problem}.")

    unsettled = [spelling for spelling in spelled if not spelling.settled]
    readings = {order: _read(spelled, order) for order in ((DAY_FIRST, MONTH_FIRST) if unsettled else (DAY_FIRST,))}
    whole = {order: dates for order, dates in readings.items() if len(dates) == len(texts)}
    if unsettled and all(spelling.numbers[2] < 100 for spelling in unsettled):
        whole = _weigh_year_first(whole, _read(spelled, YEAR_FIRST), len(texts), refuse)
    if not whole:
        raise refuse(max(map(len, readings.values())), "is no date in the format of the others")
    if len(whole) == 2 and whole[DAY_FIRST] != whole[MONTH_FIRST]:
        if dayfirst is None and not all(spelling.dotted for spelling in unsettled):  # no one writes 12.31.2024
            differing = next(k for k, (one, other) in enumerate(zip(*whole.values())) if one != other)
            raise refuse(
                differing,
                "could have the day or the month first, and no other date settles it. "
                "Give dayfirst=True (--day-first) or dayfirst=False (--month-first)",
            )
        del whole[DAY_FIRST if dayfirst is False else MONTH_FIRST]
    dates = next(iter(whole.values()))
    if 0 < len(unsettled) < len(spelled) and not _in_order(dates):
        raise refuse(
            spelled.index(unsettled[0]),
            "is spelled unlike other dates, and they are out of order. A spreadsheet may have swapped day and month "
            "in some of them; download the file again",
        )
    # From text, so that the dates have the resolution that pandas gives to those of any other file.
    index = pd.to_datetime([date.isoformat() for date in dates], format="ISO8601")
    if all(spelling.utc for spelling in spelled):
        index = _eastern_days(index)
    position = {text: k for k, text in enumerate(texts)}
    return index[[position[cell] for cell in cells]].rename("Date")


def by_day(moments: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without the times, unless most days have several."""
    days = moments.normalize()
    return moments if moments.nunique() > 1.5 * days.nunique() else days


def _read(spellings: list[Spelling], order: tuple[int, int, int]) -> Reading:
    """The dates up to the first that does not exist in this order."""
    dates = []
    for spelling in spellings:
        year, month, day = spelling.numbers if spelling.settled else (spelling.numbers[k] for k in order)
        year = year if spelling.settled else full_year(year)
        if not FIRST_YEAR <= year <= LAST_YEAR:
            break
        try:
            dates.append(datetime.datetime(year, month, day) + datetime.timedelta(seconds=spelling.seconds))
        except ValueError:
            break
    return dates


def _weigh_year_first(
    others: dict[tuple[int, int, int], Reading], dates: Reading, count: int, refuse: Callable[[int, str], ValueError]
) -> dict[tuple[int, int, int], Reading]:
    """13-01-14 is rarely meant year first. It is, if only that reading is plausible."""
    if len(dates) < count or not _is_plausible(dates):
        return others
    ordered = [other for other in others.values() if _is_plausible(other)]
    if not ordered:
        return {YEAR_FIRST: dates}
    if all(abs(dates[-1] - dates[0]) < abs(other[-1] - other[0]) for other in ordered):
        raise refuse(0, "could have the year first or last. Write the years with four digits")
    return others


def _is_plausible(dates: Reading) -> bool:
    """A day of the month taken for a year is 1931 or earlier, if it is not recent."""
    return _in_order(dates) and min(dates).year > 1931


def _in_order(dates: Reading) -> bool:
    return sorted(dates) in (dates, dates[::-1])


def _eastern_days(moments: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A week from Sunday evening to Thursday evening is Monday to Friday, stamped at a local midnight."""
    weekdays, late = set(moments.day_of_week), moments.hour >= EARLIEST_EASTERN_MIDNIGHT
    shifted = moments + pd.to_timedelta(np.where(late, 1, 0), unit="D")
    if SUNDAY not in weekdays or len(weekdays) < 3 or shifted.day_of_week.max() > FRIDAY:
        return moments
    warnings.warn(
        f"Times such as {moments[late][0]} UTC were taken for the exchange's midnight, and so for the next day.",
        stacklevel=2,
    )
    return shifted.normalize().as_unit(moments.unit)
