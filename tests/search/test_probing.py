"""Links that are tightened by what their binaries imply."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan._search.probing import probed
from pyomo_algencan._translation import translate


def trading(turned):
    m = pyo.ConcreteModel()
    m.x, m.buy, m.sell = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.buys, m.keeps = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    sells = 1 - m.keeps if turned else m.keeps
    m.sale = pyo.Constraint(expr=20 * sells - m.sell >= 0 if turned else m.sell - 20 * sells <= 0)
    m.purchase = pyo.Constraint(expr=m.buy <= 20 * m.buys)
    m.carry = pyo.Constraint(expr=m.x == 3 + m.buy - m.sell)
    m.either = pyo.Constraint(expr=m.buys + sells <= 1)
    return m


@pytest.mark.parametrize("turned", [False, True])
def test_a_sale_that_excludes_a_purchase_is_no_larger_than_the_holding(turned):
    m = trading(turned)
    translation = translate(m)
    problem, names = probed(translation.problem), [variable.name for variable in translation.variables]

    def allows(sell, sells):
        point = np.zeros(problem.n_operands)
        point[names.index("sell")], point[names.index("keeps")] = sell, 1 - sells if turned else sells
        return problem.row_lower[0] - 1e-12 <= (problem.rows @ point)[0] <= problem.row_upper[0] + 1e-12

    assert allows(3, 1) and allows(0, 0)
    assert not allows(3.001, 1) and not allows(0.001, 0) and not allows(2, 0.5)
