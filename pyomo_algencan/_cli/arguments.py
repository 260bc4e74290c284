"""Types of command-line arguments."""

from __future__ import annotations

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable

# A larger number without a percent sign is taken for a percentage that lost it, since as a limit it would do nothing.
LARGEST_BARE_SHARE, LARGEST_BARE_MULTIPLE = 1, 9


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
    """A percentage is a return, and a bare number a factor: 10% is 1.1."""
    value = round(1 + _share(text), 15) if "%" in text else _number(text)
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is neither a return, such as 20%, nor a growth factor, such as 1.2")
    return value


def loss(text: str) -> float:
    """Below 0 it is a gain."""
    value = _share(text)
    if not -1 <= value <= 1:
        raise ArgumentTypeError(f"{text!r} is not a loss of up to 100%, such as 15% or 0.15")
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


def decimal_mark(text: str) -> str:
    mark = {"point": ".", "comma": ","}.get(text, text)
    if mark not in (".", ","):
        raise ArgumentTypeError(f"{text!r} is neither point nor comma")
    return mark


def weight_bound(text: str) -> tuple[str | None, float]:
    """20% for every asset, or ABC=20% for one."""
    asset, named, amount = text.rpartition("=")
    value = _share(amount)
    if not (abs(value) <= LARGEST_BARE_SHARE or ("%" in amount and math.isfinite(value))):
        raise ArgumentTypeError(f"{text!r} is not a weight, such as 20% or 0.2, or ABC=20% for one asset")
    return asset if named else None, value


def group_limit(text: str) -> tuple[str, tuple[float | None, float | None]]:
    group, _, limits = text.rpartition("=")
    ends = limits.split(":")
    try:
        low, high = (weight_bound(end)[1] if end.strip() else None for end in ends)
        if group and (low, high) != (None, None):
            return group, (low, high)
    except (ValueError, ArgumentTypeError):
        pass
    raise ArgumentTypeError(f"{text!r} is not GROUP=LOW:HIGH, such as banks=10%:30% or banks=:30%")


def multiple(text: str) -> float:
    """A share of wealth that may well exceed 1."""
    value = _share(text)
    if not (0 <= value <= LARGEST_BARE_MULTIPLE or ("%" in text and 0 <= value < math.inf)):
        raise ArgumentTypeError(f"{text!r} is not a share of wealth, such as 30%, 160% or 1.6")
    return value


def rate(text: str) -> float:
    value = _number(text.removesuffix("bp")) / 10_000 if text.endswith("bp") else _share(text)
    if not 0 <= value < 1:
        raise ArgumentTypeError(f"{text!r} is not a rate from 0 and below 100%, such as 0.1%, 10bp or 0.001")
    return value


def money(text: str) -> float:
    value = _number(text.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) else text)
    if not 0 < value < math.inf:
        raise ArgumentTypeError(f"{text!r} is not an amount of money above 0, such as 50000")
    return value


def fee(text: str) -> float:
    if text.endswith(("%", "bp")):
        raise ArgumentTypeError(f"{text!r} is a rate, which --cost takes; a fee is money, such as 5")
    try:
        return 0.0 if _number(text) == 0 else money(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is not an amount of money, such as 5 or 4.95") from None


def _share(text: str) -> float:
    return _number(text.strip().removesuffix("%")) / (100 if "%" in text else 1)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
