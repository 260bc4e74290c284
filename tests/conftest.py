"""The mark of long tests, and fixtures for the reference data, which lies beside the checkout and may be absent."""

import runpy
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
LONG_FOLDERS = {Path(__file__).resolve().parent / name for name in ("long", "benchmarks")}


def pytest_itemcollected(item):
    if item.path.resolve().parent in LONG_FOLDERS:
        item.add_marker("long")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_raises():
    """A shell's background jobs inherit an ignored SIGINT, under which no test of Ctrl-C could pass."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def reference_scenarios(shared):
    """The function `scenarios(n, m, seed)`, which makes the reference instance and smaller ones like it."""
    return runpy.run_path(str(shared / "reference" / "instance.py"))["scenarios"]


@pytest.fixture(scope="session")
def reference_theta(reference_scenarios):
    """The reference instance, 10,000 scenarios of 1,000 assets; read-only, since all tests share it."""
    theta = reference_scenarios()
    theta.flags.writeable = False
    return theta
