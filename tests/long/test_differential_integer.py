"""A quick slice of the differential run on integer programs."""

import pytest

from differential_integer import judge
from integer_programs import KINDS

ROUNDS = 8


@pytest.mark.parametrize("first", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_no_answer_differs_from_the_peers(first):
    judgements = {seed: judge(seed) for seed in range(first, ROUNDS * len(KINDS), len(KINDS))}
    assert {seed: reason for seed, (grade, reason) in judgements.items() if grade != "right"} == {}


@pytest.mark.parametrize(
    "seed", [887, 1227, 1772], ids=["two rows pinch a variable", "free integers on a ray", "an M of only rounding"]
)
def test_a_seed_of_a_rare_kind(seed):
    assert judge(seed)[0] == "right"
