"""A quick slice of the differential run on convex models, and that its judge notices false claims."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

from convex_models import KINDS
from differential_nonlinear import case
from judging import Case, judge
from model_writer import Units


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_the_answer_is_the_peers(seed):
    judgement = judge(case(seed))
    assert judgement.grade == "right", f"{case(seed)}: {judgement}"


@pytest.mark.parametrize("kind", KINDS.values())
@pytest.mark.parametrize("units", [Units(spread=9, constant=100), Units(money=1e7, seed=1)], ids=str)
def test_other_units_leave_the_model_the_same(kind, units):
    plain = Case(kind, seed=5)
    natural, rescaled = plain.natural(), replace(plain, units=units).written()
    point = [1 if v.is_binary() else 0.1 * j for j, v in enumerate(natural.model.x.values(), 1)]
    natural.load(point)
    rescaled.load(point)
    assert rescaled.cost(rescaled.model.goal()) == pytest.approx(natural.cost(natural.model.goal()))
    assert rescaled.violation() == pytest.approx(natural.violation())


@pytest.mark.parametrize(
    ("floor", "price", "lift", "reason"),
    [
        (1, 1, 0, ""),
        (0.9999, 1, 0, "infeasible by"),
        (1, -1, 0, "worse than the peer"),
        (1, 1, 1e-4, "the bound passes"),
        (1, 1, -1e-4, "proved with a gap"),
        (3, 1, 0, "the model is solvable"),
    ],
)
def test_the_judge_notices_the_answer_to_another_model(floor, price, lift, reason):
    def two_faced(w, rng):
        x, y = w.variables(2, 0, 1, 0.5)
        w.row(1 if w.plain else floor, x + y, None)
        w.minimize(x + pyo.exp(y) if w.plain else price * (x + pyo.exp(y)) + lift, 1)

    judgement = judge(Case(two_faced, seed=0))
    assert judgement.grade == ("wrong" if reason else "right")
    assert judgement.reason.startswith(reason)
