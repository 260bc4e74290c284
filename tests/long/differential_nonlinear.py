"""Convex nonlinear models in any units, against POUNCE: `make differential-nonlinear ARGS="COUNT FIRST_SEED"`.

The peer solves each model as it was drawn. We solve it with its variables, rows and objective rescaled, and a constant
added. `draw(seed)` is the model that we solve.
"""

import sys

import numpy as np

from convex_models import KINDS
from judging import Case, run
from model_writer import Units


def case(seed):
    rng = np.random.default_rng([seed, 1])
    constant = float(rng.choice([0, 1, -1]) * 10 ** rng.uniform(0, 6))
    if rng.random() < 0.2:
        units = Units(money=10.0 ** int(rng.choice([-6, -3, 3, 5, 7, 9])), constant=constant, seed=seed)
    else:
        units = Units(spread=int(rng.choice([0, 3, 6, 9])), constant=constant, seed=seed + 2**32)
    return Case(list(KINDS.values())[seed % len(KINDS)], seed, units, starts=bool(rng.integers(2)))


def draw(seed):
    return case(seed).written().model


def main(count=2000, first=0):
    return run(map(case, range(first, first + count)), least_share=0.99)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
