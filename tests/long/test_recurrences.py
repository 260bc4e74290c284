"""A quick slice of the run on long recurrences and huge penalties."""

import pytest

from judging import judge
from recurrences import KINDS, case


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_answer_is_the_peers(seed):
    judgement = judge(case(seed))
    assert judgement.grade == "right", f"{case(seed)}: {judgement}"
