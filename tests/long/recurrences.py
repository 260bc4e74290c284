"""Long recurrences and huge penalties, against outside solvers: `make recurrences ARGS="COUNT FIRST_SEED"`.

HiGHS judges the linear programs, and POUNCE the quadratic ones. `draw(seed)` is the model that we solve.
"""

import sys

from judging import Case, run
from recurrence_models import LINEAR, QUADRATIC

KINDS = LINEAR + QUADRATIC


def case(seed):
    kind = KINDS[seed % len(KINDS)]
    return Case(kind, seed, starts=False, peer="highs" if kind in LINEAR else "pounce")


def draw(seed):
    return case(seed).written().model


def main(count=500, first=0):
    return run(map(case, range(first, first + count)), least_share=1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
