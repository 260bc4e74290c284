"""Types of command-line arguments."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError
from collections.abc import Callable


def fraction(text: str) -> float:
    """A share above 0 and up to 1, written as 1% or as 0.01."""
    value = _number(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    if not 0 < value <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share above 0 and up to 100%, such as 1% or 0.01")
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


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
