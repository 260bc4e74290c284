"""Each page's examples run, in their order, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import record
from pyomo_algencan._cli import main
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
COMMAND = re.compile(r"(?m)(?:^|`)pyomo-algencan ((?:optimize|frontier|backtest|paper) [^`\n]+)")


def blocks_of(page):
    return re.findall(r"(?s)```python\n(.*?)```", PAGES[page].read_text(encoding="utf-8"))


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The files that the examples name. One asset earns enough for any floor that they ask for."""
    monkeypatch.chdir(tmp_path)
    prices = synthetic_prices().iloc[:300, :6].set_axis(["ABC", "XYZ", *"DEFG"], axis=1)
    prices["ABC"] *= 1.002 ** np.arange(len(prices))
    Path("downloads").mkdir()
    for path in ("prices.csv", "downloads/prices.csv"):
        prices.to_csv(path)
    prices.pct_change().to_csv("returns.csv")
    np.save("theta.npy", 1 + prices.pct_change().dropna().to_numpy())


def surroundings():
    """What the examples that are fragments take as given."""
    m = pyo.ConcreteModel()
    m.assets = pyo.RangeSet(0, 1)
    m.x, m.z = pyo.Var(m.assets, bounds=(0, 1)), pyo.Var(range(3))
    m.gain = pyo.Expression(expr=m.x[0] - m.x[1])
    model = m.clone()
    model.goal = pyo.Objective(expr=model.gain)
    return {"pyo": pyo, "m": m, "model": model, "held": [0.5, 0.5], "solver": pyo.SolverFactory("algencan_py")}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page) and page != "tutorial.md"])
def test_python_examples(files, page):
    names = surroundings()
    for block in blocks_of(page):
        if "matvec(A" in block:
            names |= surroundings() | {"A": np.ones((3, 2))}
        exec(block, names)
        if "solve(" in block:
            assert all(variable.value is not None for variable in names["model"].x.values()), block


def test_the_tutorial_runs_with_nothing_given():
    names = {}
    for block in blocks_of("tutorial.md"):
        exec(block, names)
    assert names["check"].agree


def test_the_readme_repeats_the_figures_of_the_benchmarks():
    headlines, results = (record.rows(PAGES[page].read_text("utf-8")) for page in ("README.md", "benchmarks.md"))
    assert len(headlines) > 1
    assert headlines.items() <= results.items()


@pytest.mark.parametrize("line", [line for path in PAGES.values() for line in COMMAND.findall(path.read_text("utf-8"))])
def test_commands(files, line):
    smaller = ["--scenarios", "500", *(["--assets", "12"] if line.startswith("paper") else [])]
    assert main([*shlex.split(line, comments=True), *smaller]) == 0


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
