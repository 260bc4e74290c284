"""The invented crashes of Birgin and Martínez (2015): a few whole scenarios are multiplied by a small factor."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import real_number

CRASH_PROBABILITY, CRASH_RANGE = 0.001, (0.1, 0.4)


def crash_chance(probability: float | None, historical: bool) -> float:
    """The past periods themselves get no invented crashes, unless those are asked for."""
    if probability is None:
        return 0.0 if historical else CRASH_PROBABILITY
    if not 0 <= real_number(probability, "crash_probability") <= 1:
        raise ValueError(f"crash_probability must be from 0 to 1, not {probability}.")
    return probability


def checked_range(between: tuple[float, float]) -> tuple[float, float]:
    if np.shape(between) != (2,) or not (
        0 <= real_number(between[0], "crash_range") <= real_number(between[1], "crash_range")
    ):
        raise ValueError(f"crash_range must be a pair (low, high) with 0 <= low <= high, not {between!r}.")
    return between


def crash_factors(scenarios: int, probability: float, between: tuple[float, float], seed: int | None) -> Floats:
    """What `simulate` multiplies each scenario by with this seed: 1 where there is no crash."""
    random = np.random.default_rng(seed).spawn(3)[2]  # the first two streams mix and resample
    crashed = random.random(scenarios) < probability
    factors = np.ones(scenarios)
    factors[crashed] = random.uniform(*between, size=crashed.sum())
    return factors
