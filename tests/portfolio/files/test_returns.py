"""Returns by date, and ready matrices of scenarios."""

import io

import numpy as np
import pandas as pd
import pytest

from price_layouts import CLEAN, PRICES, workbook
from pyomo_algencan.portfolio import prices_from_returns, read_prices, read_returns, read_scenarios, simulate

RETURNS = PRICES.pct_change().iloc[1:]
THETA = pd.DataFrame([[1.05, 0.9, 1.0], [0.97, 1.25, 1.0], [1.1, 1.0625, 1.0]], columns=["NA", "0700", "cash"])
UNNAMED = THETA.set_axis(["0", "1", "2"], axis=1)


def saved(save, array, **options):
    content = io.BytesIO()
    save(content, array, **options)
    return content.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "unit"),
    [
        (RETURNS, None),
        (PRICES.pct_change(), None),
        (RETURNS.map("{:.10%}".format), None),
        (RETURNS.map(lambda value: f"({-value:.12f})" if value < 0 else value), None),
        (100 * RETURNS, "percent"),
        (1 + RETURNS, "factor"),
        (np.log1p(RETURNS), "log"),
    ],
)
def test_units_of_returns(write, table, unit):
    pd.testing.assert_frame_equal(read_returns(write(table.to_csv()), unit=unit), RETURNS, rtol=1e-9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN, "look like prices"),
        ((100 * RETURNS).to_csv(), "--unit percent"),
        ((1 + RETURNS).to_csv(), "--unit factor"),
        ("Date,A\n2024-01-12,1%\n2024-01-15,-100%\n", "return of A on 2024-01-15 is -1"),
    ],
)
def test_doubtful_returns(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_returns(write(content))


def test_growth_factors_are_suspect_as_prices(write):
    factors = 1 + np.random.default_rng(0).normal(0, 0.01, (50, 3))
    with pytest.warns(UserWarning, match="look like growth factors"):
        read_prices(write(pd.DataFrame(factors, pd.bdate_range("2024-01-01", periods=50), list("ABC")).to_csv()))


@pytest.mark.parametrize("returns", [RETURNS, PRICES.pct_change(), RETURNS[::-1], RETURNS.to_numpy()])
def test_returns_give_the_scenarios_of_their_prices(returns):
    np.testing.assert_allclose(simulate(prices_from_returns(returns), scenarios=9), simulate(PRICES, scenarios=9))


def test_monthly_returns_compound_for_twelve_months():
    returns = pd.DataFrame({"A": 0.01}, pd.date_range("2020-01-31", periods=30, freq="ME"))
    np.testing.assert_allclose(simulate(prices_from_returns(returns), scenarios=3, crash_probability=0), 1.01**12)


@pytest.mark.parametrize(
    ("content", "unit", "expected"),
    [
        (THETA.to_csv(index=False), None, THETA),
        (THETA.to_csv(), None, THETA),
        ("Scenarios of 2024\n" + THETA.rename_axis("scenario").to_csv() + "Source: me\n", None, THETA),
        (THETA.set_axis(["boom", "bust", "calm"]).rename_axis("state").to_csv(sep=";", decimal=","), None, THETA),
        (workbook({"theta": THETA}), None, THETA),
        ((THETA - 1).to_csv(), "fraction", THETA),
        ((100 * THETA - 100).to_csv(), "percent", THETA),
        (THETA.to_csv(index=False, header=False), None, UNNAMED),
        (UNNAMED.to_csv(index=False), None, UNNAMED),
        (UNNAMED.to_csv(), None, UNNAMED),
        (saved(np.savetxt, THETA), None, UNNAMED),
        (saved(np.savetxt, THETA, delimiter=",", header="NA,0700,cash"), None, THETA),
        (saved(np.save, THETA.to_numpy()), None, UNNAMED),
        (saved(np.save, THETA.to_numpy(dtype=">f4") - 1), "fraction", UNNAMED),
    ],
    ids=lambda value: str(value)[:15],
)
def test_matrices(write, content, unit, expected):
    pd.testing.assert_frame_equal(read_scenarios(write(content), unit=unit), expected.rename_axis("scenario"))


def test_a_npy_file_is_mapped(write):
    base = read_scenarios(write(saved(np.save, np.ones((50, 4))))).to_numpy()
    while isinstance(base.base, np.ndarray):
        base = base.base
    assert isinstance(base, np.memmap) and not base.flags.writeable


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((THETA - 1).to_csv(), "--unit fraction"),
        (CLEAN, "look like prices"),
        (THETA.to_csv().replace("1.25", ""), "Line 3, 0700: the value is missing"),
        (THETA.to_csv().replace(",1.25", ""), "Line 3 has 3 cells"),
        (THETA.assign(probability=1 / 3).to_csv(), "--exclude probability.*--probabilities"),
        (saved(np.save, np.array([[1, np.nan], [1, 1]])), "Asset 1 in scenario 0 is nan"),
        (saved(np.save, np.ones(3)), "shape .3,."),
        (saved(np.save, np.array([[print]])), "Python objects"),
        (saved(np.save, np.ones((9, 9)))[:200], "damaged"),
    ],
    ids=lambda value: str(value)[:15],
)
def test_wrong_matrices(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_scenarios(write(content))
