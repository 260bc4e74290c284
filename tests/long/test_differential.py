"""A quick slice of the differential run."""

import pytest

from differential import judge


@pytest.mark.parametrize("first", range(0, 180, 9))
def test_no_answer_differs_from_both_peers(first):
    assert {judge(seed) for seed in range(first, first + 9)} == {"right"}


def test_the_barrier_refutes_a_linear_program_where_the_active_sets_evidence_is_refused():
    assert judge(8345) == "right"


@pytest.mark.parametrize("seed", [2649, 8310], ids=["variables that rows fix", "a dense row of zeros"])
def test_a_row_in_which_nothing_can_move_is_judged_by_its_own_size(seed):
    assert judge(seed) == "right"


@pytest.mark.parametrize("seed", [5191, 8539])
def test_a_limit_on_cvar_is_refuted_although_the_barrier_takes_over_during_the_check(seed):
    assert judge(seed) == "right"


@pytest.mark.parametrize("seed", [2779, 4624])
def test_a_variable_that_a_row_fixes_gives_the_others_their_sizes(seed):
    assert judge(seed) == "right"
