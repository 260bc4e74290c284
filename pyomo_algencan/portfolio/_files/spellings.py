"""One cell as a date: which of its numbers could be the year, the month and the day."""

from __future__ import annotations

import calendar
import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from pyomo_algencan.portfolio._files.vocabulary import is_weekday, month_of

LONGEST_DATE = 60
FIRST_YEAR, LAST_YEAR = 1700, 2200
# Excel counts days from here. Its numbers for 1927 to 2119 cannot be taken for a year or for YYYYMM.
EXCEL_ORIGIN, EXCEL_DAYS = datetime.datetime(1899, 12, 30), (10_000, 80_000)
UNIX_ORIGIN = datetime.datetime(1970, 1, 1)
CLOCK = re.compile(
    r"(?:T|[ ,]+(?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?"
    r"((?:[a-z]{1,5})? ?(?:[-+]\d\d?(?::?\d\d)?)?)(?: ?[(\[][\w /]+[)\]]| [a-z]{3,4}| \w+/\w+)?(?= \d{4}$|$)",
    re.I,
)
UTC = re.compile(r"(?:Z|UTC|GMT)? ?(?:\+00:?(?:00)?)?", re.I)
DATE_CHARACTERS = re.compile(r"[\w ,./'-]+")
FILLERS = frozenset({"st", "nd", "rd", "th", "er", "of", "de", "r", "m", "年", "月", "日", "년", "월", "일"})


class Spelling(NamedTuple):
    """`numbers` are (year, month, day) if `settled`, and else in the cell's order, where the year may have two digits.

    `utc` says that the time is given in UTC, whose date may not be the exchange's.
    """

    numbers: tuple[int, int, int]
    settled: bool = True
    dotted: bool = False
    seconds: int = 0
    utc: bool = False


@lru_cache(maxsize=2**15)  # the files of a folder share their dates
def spelling_of(cell: str, *, counts: bool = False) -> Spelling | None:
    """With `counts`, a plain number may be a year, Excel's count of days, or Unix time."""
    if not 4 <= len(cell) <= LONGEST_DATE:
        return None
    if re.fullmatch(r"[0-9]+(?:\.[0-9]+)?", cell):
        return _from_number(cell, counts)
    clock = CLOCK.search(cell := " ".join(cell.split()))
    if clock is None:
        return _from_words(cell)
    day = _from_words(cell[: clock.start()] + cell[clock.end() :])
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if day is None or hour > 23 or minute > 59:
        return None
    hour = hour % 12 + 12 * (clock[4].lower() == "p") if clock[4] else hour
    return day._replace(seconds=3600 * hour + 60 * minute + second, utc=bool(clock[5] and UTC.fullmatch(clock[5])))


def full_year(year: int) -> int:
    """Prices are of the past, so two digits mean the last such year, or the next one."""
    latest = datetime.date.today().year + 1
    return year if year >= 100 else latest - (latest - year) % 100


def _from_number(cell: str, counts: bool) -> Spelling | None:
    digits, value = cell.removesuffix(".0") if counts else cell, float(cell)
    if digits.isdigit() and len(digits) in (6, 8) and FIRST_YEAR <= int(digits[:4]) <= LAST_YEAR:
        year, month = int(digits[:4]), int(digits[4:6])
        if 1 <= month <= 12:
            return Spelling((year, month, int(digits[6:]))) if digits[6:] else _month_end(year, month)
    if not counts:
        return None
    if digits.isdigit() and FIRST_YEAR <= value <= LAST_YEAR:
        return _month_end(int(value), 12)
    if EXCEL_DAYS[0] <= value <= EXCEL_DAYS[1]:
        return _from_moment(EXCEL_ORIGIN + datetime.timedelta(seconds=round(86_400 * value)), utc=False)
    for per_second in (1, 10**3, 10**6, 10**9):
        if 10**8 <= value / per_second < 5 * 10**9:
            return _from_moment(UNIX_ORIGIN + datetime.timedelta(seconds=value // per_second), utc=True)
    return None


def _from_moment(moment: datetime.datetime, *, utc: bool) -> Spelling:
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    return Spelling((moment.year, moment.month, moment.day), seconds=seconds, utc=utc)


def _from_words(text: str) -> Spelling | None:
    if not DATE_CHARACTERS.fullmatch(text):
        return None
    if re.fullmatch("[0-9]{8}", text):
        return _from_number(text, False)
    if quarter := re.fullmatch(r"([0-9]{4})[ -]?Q([1-4])|Q([1-4])[ /-]([0-9]{4})", text, re.I):
        return _month_end(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]))
    numbers = re.findall("[0-9]+", text)
    words = [word for word in re.findall(r"[^\W0-9_]+", text) if word.lower() not in FILLERS]
    if words and is_weekday(words[0]) and (len(words) > 1 or len(numbers) == 3):
        del words[0]
    if len(words) > 1 or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if words:
        month = month_of(words[0])
        return None if month is None else _with_month(month, numbers)
    long = [len(number) == 4 for number in numbers]
    if len(numbers) == 2 and sum(long) == 1 and not re.search("[., ]", text):  # 1712,10 is a price
        return _month_end(int(numbers[long.index(True)]), int(numbers[long.index(False)]))
    if len(numbers) != 3 or long[1] or sum(long) > 1 or re.search(r"\d[,']\d", text):
        return None
    first, second, third = map(int, numbers)
    return Spelling((first, second, third), settled=long[0], dotted="." in text)


def _with_month(month: int, numbers: list[str]) -> Spelling | None:
    if len(numbers) == 1:
        return _month_end(full_year(int(numbers[0])), month)
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return Spelling((full_year(int(year)), month, int(day)))


def _month_end(year: int, month: int) -> Spelling | None:
    """A period stands for its last day, on which its closing price is known."""
    if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12):
        return None
    return Spelling((year, month, calendar.monthrange(year, month)[1]))
