"""A quick slice of the differential run."""

import pytest

from differential import judge


@pytest.mark.parametrize("first", range(0, 180, 9))
def test_no_answer_differs_from_both_peers(first):
    assert {judge(seed) for seed in range(first, first + 9)} == {"right"}


def test_the_barrier_refutes_a_linear_program_where_the_active_sets_evidence_is_refused():
    assert judge(8345) == "right"
