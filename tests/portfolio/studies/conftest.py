import pytest

from pyomo_algencan.portfolio import simulate
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices


@pytest.fixture
def prices():
    return synthetic_prices().iloc[:200, :12]


@pytest.fixture
def theta(prices):
    return simulate(prices, scenarios=400)
