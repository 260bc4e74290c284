"""`write_report`."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest

from pyomo_algencan.portfolio import backtest, frontier, optimize, simulate, track_record, write_report
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

pytest.importorskip("matplotlib")

NAMES = ["<script>alert(1)</script>", r"$\frac{$", "_AT&T", '"><img src=x>', "govo", "日本"]
PRICES = synthetic_prices().iloc[:, :6].set_axis(NAMES, axis=1)
THETA, FRESH = (simulate(PRICES, scenarios=200, seed=seed) for seed in (0, 1))


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.attributes, self.texts = source, [], [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text)

    def tail_card(self):
        """The CVaR, the GOVO, and the text below them."""
        place = next(place for place, text in enumerate(self.texts) if text.startswith("CVaR (GOVO"))
        cvar, name, below = self.texts[place - 1 : place + 2]
        return float(cvar.rstrip("%")) / 100, float(name.split()[-1].rstrip(")")), below


@pytest.fixture
def report(tmp_path):
    def report(result, **options):
        write_report(result, tmp_path / "page.html", **options)
        return Page((tmp_path / "page.html").read_text(encoding="utf-8"))

    return report


def studied(kind):
    """A result, the options of its report, and the weights, GOVO and cost of the portfolio that the page tests."""
    rules = {"tail": 0.05, "min_weight": 0.05, "current": {"govo": 1.0}, "cost": 0.01}
    if kind == "portfolio":
        result = optimize(THETA, budget=10_000, prices=PRICES, **rules)
        options, weights, govo = {}, result.weights["weight"], result.figures["govo"][0]
    elif kind == "frontier":
        result = frontier(THETA, points=3, **rules)
        options, weights, govo = {"theta": THETA, "tail": 0.05}, result["weights"].iloc[0], result["govo"][0]
    else:
        result = backtest(PRICES, every=100, scenarios=200, **rules)
        return result, {"tail": 0.05}, result.weights.iloc[-1], result.trades["govo"].iloc[-1], 0
    return result, options, weights, govo, 0.01 * 2 * (1 - weights["govo"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("kind", "charts"), [("portfolio", 1), ("frontier", 3), ("backtest", 4)])
def test_a_page_stands_alone_with_true_figures_and_plain_names(report, kind, charts):
    result, options, weights, govo, cost = studied(kind)
    page = report(result, fresh=FRESH[NAMES[::-1]], notes={"<i>": "<b>"}, **options)

    fresh = f"{1 + cost - np.sort(FRESH @ weights)[:10].mean():.1%} on fresh scenarios"
    assert page.tail_card() == (pytest.approx(1 - govo, abs=6e-4), pytest.approx(govo, abs=6e-5), fresh)
    assert page.tags.count("figure") == charts
    assert {*NAMES, "<i>", "<b>"} <= set(page.texts)
    assert not {"script", "img", "image", "link", "iframe"} & set(page.tags)
    assert not re.search(r"https?:|@import|url\((?!#)", page.source)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    assert {value for name, value in page.attributes if name.endswith("href")} <= {f"#{name}" for name in ids}


def test_a_portfolio_page_has_its_track_record_trades_and_groups(report):
    groups = dict(zip(NAMES, ["north", "south"] * 3))
    result = optimize(THETA, tail=0.05, current={"govo": 1.0}, groups=groups)
    record = track_record(PRICES, tail=0.05, horizon=20, scenarios=200)
    page = report(result, track_record=record)
    assert {"Track record", "Trades", "Groups", "sell", "south", "below the VaR"} <= set(page.texts)
    assert f"on {record.breaches} of {record.periods} earlier dates" in page.source
    assert page.tags.count("figure") == 2
    with pytest.raises(TypeError, match="result of track_record"):
        report(result, track_record={"periods": 3})


def test_without_fresh_scenarios_the_page_says_so(report):
    probabilities = np.linspace(1, 3, 200) / 400
    result = optimize(THETA.to_numpy(), tail=0.033, probabilities=probabilities)
    page = report(result)
    assert page.tail_card()[1] == pytest.approx(result.figures["govo"][0], abs=6e-5)
    assert "no fresh scenarios" in page.source
    assert "worst 3.3% of scenarios" in page.source


@pytest.mark.filterwarnings("error")
def test_a_certain_outcome_and_prices_without_dates(report):
    assert report(optimize([[1.0, 1.02]], tail=1)).tail_card()[1] == 1.02
    assert "From row 250 to row 503" in report(backtest(PRICES.to_numpy()[[0, *range(503)]], every=300)).source


def test_a_mistake_leaves_the_file(tmp_path):
    (path := tmp_path / "page.html").write_text("old")
    points = frontier(THETA, tail=0.05, points=2)
    for result, options, message in [
        (points, {}, "needs theta"),
        (points, {"theta": THETA}, "not made from this theta, tail"),
        (optimize(THETA), {"fresh": FRESH.iloc[:, :5]}, "fresh has no column for the asset 日本"),
        (optimize(THETA), {"fresh": FRESH * np.nan}, "not finite"),
        (THETA, {}, "result of optimize, frontier or backtest"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            write_report(result, path, **options)
    assert path.read_text() == "old"
