"""Types of command-line arguments, and the description of the price file that they name."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def fraction(text: str) -> float:
    """A share above 0 and up to 1, written as 1% or as 0.01."""
    value = _share(text)
    if not 0 < value <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share above 0 and up to 100%, such as 1% or 0.01")
    return value


def position(text: str) -> float:
    value = _share(text)
    if not 0 <= value <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share from 0 to 100%, such as 5% or 0.05")
    return value


def seconds(text: str) -> float:
    value = _number(text)
    if not 0 <= value < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds, such as 10 or 0.5")
    return value


def growth_factor(text: str) -> float:
    """A percent sign is refused, since 120% could mean a factor of 1.2 or of 2.2."""
    value = _number(text)
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a growth factor, such as 1.2 for a gain of 20%")
    return value


def whole_number(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            if int(text) >= least:
                return int(text)
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")

    return parse


def describe_prices(path: str | None, prices: pd.DataFrame) -> str:
    if path is None:
        return f"a synthetic market of {prices.shape[1]} made-up assets; give a CSV file to use real ones"
    return f"{path}, {prices.shape[1]} assets from {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}"


def _share(text: str) -> float:
    return _number(text.strip().removesuffix("%")) / (100 if "%" in text else 1)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
