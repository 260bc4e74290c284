"""A seeded differential run on integer programs: `make differential-integer ARGS="COUNT FIRST_SEED"`.

GLPK and HiGHS judge a linear program, and enumeration a quadratic one, as it was drawn and with a tight M. We solve it
through Pyomo, rescaled and with a large M. Our point is measured on their twin, where nothing can leak.
"""

import logging
import math
import sys
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from integer_oracles import by_enumeration, by_glpk, by_highs
from integer_programs import KINDS, integer_program

VERDICTS = ("optimal", "infeasible", "unbounded")
GRADES = ("right", "unsolved", "wrong", "unjudged")
TOLERANCE = 1e-6
SECONDS = 10


class Case(NamedTuple):
    seed: int
    kind: object
    least_m: float
    digits: int
    spelling: str

    @classmethod
    def draw(cls, seed):
        rng = np.random.default_rng([seed, 1])
        spelling = rng.choice(["none", "leading", "all"], p=[0.5, 0.35, 0.15])
        return cls(seed, KINDS[seed % len(KINDS)], rng.choice([0, 1e3, 1e6]), rng.choice([0, 2, 6]), spelling)

    def twin(self):
        return integer_program(self.kind, self.seed)

    def model(self):
        program = integer_program(self.kind, self.seed, self.least_m)
        return program.model(np.random.default_rng([self.seed, 2]), self.digits, self.spelling)

    def __str__(self):
        return f"seed {self.seed}: {self.kind.__name__}, M {self.least_m:g}, 1e±{self.digits}, matvec {self.spelling}"


def peers(program):
    """The verdicts of those peers that reach one."""
    oracles = [by_enumeration] if len(program.squares) else [by_glpk, by_highs]
    return [verdict for oracle in oracles if (verdict := oracle(program))[0] in VERDICTS]


def judge(seed):
    """Return one of GRADES and its reason. An answer is wrong if no peer shares it, or a bound if all beat it."""
    case = Case.draw(seed)
    program, model = case.twin(), case.model()
    if not (verdicts := peers(program)):
        return "unjudged", "no peer has a verdict"
    try:
        results = pyo.SolverFactory("algencan_py").solve(model, relative_gap=1e-8, time_limit=SECONDS)
    except Exception as error:
        return "wrong", repr(error)
    status = str(results.solver.termination_condition)
    bound, claimed = (results.problem.lower_bound, results.problem.upper_bound)[:: 1 if model.factor > 0 else -1]
    bound = -math.inf if bound is None else bound / model.factor
    optima = [{"optimal": cost, "infeasible": math.inf, "unbounded": -math.inf}[name] for name, cost in verdicts]
    slack = TOLERANCE * max([1, *(abs(optimum) for optimum in optima if math.isfinite(optimum))])

    if bound > max(optima) + slack:
        return "wrong", f"{status} with the bound {bound:.9g}, against {verdicts}"
    if status not in VERDICTS:
        return "unsolved", results.solver.message
    if all(status != name for name, _ in verdicts):
        return "wrong", f"{status}, against {verdicts}"
    if status != "optimal":
        return "right", ""
    # A variable that is in no row, set or cost has no value, and any will do.
    spare = np.clip(0, np.where(program.integer, np.ceil(program.lower), program.lower), np.floor(program.upper))
    x = np.array([variable.value for variable in model.x.values()], dtype=float) * model.units
    x = np.where(np.isnan(x), np.maximum(spare, program.lower), x)
    if fault := _fault(program, x):
        return "wrong", fault
    cost = program.objective(x)
    if not (any(abs(cost - optimum) <= slack for optimum in optima) and abs(claimed / model.factor - cost) <= slack):
        return "wrong", f"the objective is {cost:.9g}, reported as {claimed / model.factor:.9g}, against {verdicts}"
    if not results.extra_info.proved:
        return "unsolved", results.solver.message
    return ("right", "") if cost - bound <= slack else ("wrong", f"proved with a gap of {cost - bound:.1e}")


def _fault(program, x):
    """Bounds, whole numbers and sets must hold exactly."""
    if not ((program.lower <= x) & (x <= program.upper)).all():
        return "a bound is broken"
    if (x != x.round())[program.integer].any():
        return "an integer is fractional"
    for columns, level, _ in program.sets:
        if len(used := np.flatnonzero(x[columns])) and np.ptp(used) >= level:
            return f"a set of level {level} holds {x[columns]}"
    violation = program.violation(x)
    return "" if violation <= TOLERANCE else f"a row is violated by {violation:.1e}"


def main(count=3000, first=0):
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    tallies = defaultdict(Counter)
    for seed in range(first, first + count):
        case, (grade, reason) = Case.draw(seed), judge(seed)
        tallies[case.kind.__name__][grade] += 1
        if grade != "right":
            print(f"{case}: {grade.upper()} {reason}", flush=True)
    total = sum(tallies.values(), Counter())
    print(" " * 24 + "".join(f"{grade:>10}" for grade in GRADES))
    for name, tally in (*tallies.items(), ("all", total)):
        print(f"{name:<24}" + "".join(f"{tally[grade]:>10,}" for grade in GRADES))
    return int(total["wrong"] > 0 or total["unsolved"] + total["unjudged"] > count / 1000)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
