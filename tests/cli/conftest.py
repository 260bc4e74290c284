"""A small market in a folder of its own, and the command."""

import json

import pytest

from pyomo_algencan._cli import main
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices


@pytest.fixture
def market(tmp_path, monkeypatch):
    """The prices that are in prices.csv in the working folder."""
    monkeypatch.chdir(tmp_path)
    prices = synthetic_prices().iloc[:, :6].set_axis(list("ABCDEF"), axis=1).round(4)
    prices.to_csv("prices.csv")
    return prices


@pytest.fixture
def run(market, capfd):
    """Runs a line of words, and gives the exit status, the output and the errors."""

    def run(line, *more):
        try:
            status = main([*line.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def command(run):
    """The same on prices.csv, with few scenarios."""

    def command(line, *more):
        name, *words = line.split()
        return run(f"{name} prices.csv --scenarios 300 --tail 5%", *words, *more)

    return command


@pytest.fixture
def record(command):
    """The JSON object of a run that succeeds."""

    def record(line, *more):
        status, output, errors = command(line, *more, "--json")
        assert status == 0, errors
        return json.loads(output, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    return record
