"""Which inner solver begins where curved rows stand beside a dense block."""

import numpy as np
import pytest

from pyomo_algencan._continuous.inner_choice import prefers_barrier
from pyomo_algencan._presolve import presolve
from pyomo_algencan._problem.options import Options
from pyomo_algencan._translation import translate
from pyomo_algencan.portfolio import govo_model
from pyomo_algencan.portfolio._studies.paper_method import add_position_rows


@pytest.mark.parametrize("assets", [20, 300])
def test_a_row_on_each_weight_leaves_the_problem_to_the_active_set(assets):
    model = govo_model(np.random.default_rng(0).normal(1, 0.1, (600, assets)), tail=0.05)
    add_position_rows(model, 0.05)
    assert not prefers_barrier(presolve(translate(model).problem, Options()).problem, Options())
