"""Output files are whole or untouched, and names in them stay text."""

import csv
import errno
import os
import sys
from pathlib import Path

import openpyxl
import pytest

from pyomo_algencan import portfolio

NAMES = ["=1+1", "@SUM(A1)", "#N/A", "007", "<b>$x_$é", "\x1b[31mred"]
LINES = ["optimize", "frontier --points 2", "backtest --every 200"]


@pytest.fixture
def named(market):
    market.set_axis(NAMES, axis=1).to_csv("prices.csv")


@pytest.fixture
def no_work(monkeypatch):
    for name in ("optimize", "frontier", "backtest"):
        monkeypatch.setattr(portfolio, name, lambda *_, **__: pytest.fail("The work began."))


def test_names_in_csv_and_on_the_terminal(command, record, named):
    status, output, _ = command("optimize --min-weight 5% --output out.csv")
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        names, weights, *_ = zip(*list(csv.reader(file))[1:])
    assert (status, names) == (0, ("'=1+1", "'@SUM(A1)", "#N/A", "007", "<b>$x_$é", r"\x1b[31mred"))
    assert "\x1b" not in output
    assert r"\x1b[31mred" in output
    assert record("optimize --min-weight 5%")["weights"] == dict(zip(NAMES, map(float, weights)))
    assert "\x1b" not in command("optimize --max-weight Z=1%", "--max-weight", f"{NAMES[-1]}=1%")[2]


@pytest.mark.parametrize("line", LINES)
def test_names_in_xlsx(command, named, line):
    assert command(f"{line} --output out.xlsx")[0] == 0
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert {cell.value for cell in cells if cell.data_type == "s"} >= {*NAMES[:-1], r"\x1b[31mred"}
    assert not [cell for cell in cells if cell.data_type in "fe"]


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--output out.txt", ".csv or .xlsx"),
        ("--report prices.csv", ".html"),
        ("--output absent/out.csv", "absent/out.csv: Its folder does not exist"),
        ("--output folder.csv", "is a folder"),
        ("--output ./prices.csv", "would overwrite the input"),
        ("--output link.csv", "would overwrite the input"),
        ("--current now.csv --output now.csv", "would overwrite the input"),
        ("--report out.html", "pyomo-algencan[plot]"),
    ],
)
def test_outputs_are_checked_before_the_work(command, no_work, monkeypatch, line, flags, message):
    Path("folder.csv").mkdir()
    Path("link.csv").symlink_to("prices.csv")
    Path("now.csv").write_text("A,1\n")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    before = sorted(os.listdir())
    status, output, errors = command(f"{line} {flags}")
    assert (status, output, errors.count("\n"), sorted(os.listdir())) == (2, "", 1, before)
    assert message in errors


@pytest.mark.parametrize(("trouble", "status"), [(OSError(errno.ENOSPC, "Disk full"), 2), (KeyboardInterrupt(), 130)])
def test_trouble_with_the_second_file_leaves_both_whole(command, monkeypatch, trouble, status):
    pytest.importorskip("matplotlib")
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise trouble

    for name in ("out.csv", "out.html"):
        Path(name).write_text("old")
    monkeypatch.setattr(os, "fsync", fsync)
    assert command("optimize --output out.csv --report out.html")[0] == status
    assert sorted(os.listdir()) == ["out.csv", "out.html", "prices.csv"]
    assert Path("out.csv").read_text() == Path("out.html").read_text() == "old"


def test_an_infeasible_run_leaves_the_file(command):
    Path("out.csv").write_text("old")
    assert command("optimize --min-return 9 --output out.csv")[0] == 1
    assert Path("out.csv").read_text() == "old"


def test_a_replaced_file_keeps_its_link_and_its_mode(command):
    Path("real.csv").touch(mode=0o600)
    Path("out.csv").symlink_to("real.csv")
    assert "Wrote out.csv." in command("optimize --output out.csv")[1]
    assert Path("out.csv").is_symlink()
    assert Path("real.csv").read_text().startswith("asset,weight,tail_share,tail_loss\nA,")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("line", [*LINES, "backtest --every 200 --cost 1% --cost-aware"])
def test_each_report_has_govo_on_fresh_scenarios(command, line):
    pytest.importorskip("matplotlib")
    status, _, errors = command(f"{line} --report out.html")
    assert (status, errors) == (0, "")
    assert "GOVO, fresh scenarios" in Path("out.html").read_text(encoding="utf-8")
