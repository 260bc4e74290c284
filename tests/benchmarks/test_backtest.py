import subprocess
import sys
from pathlib import Path


def test_the_backtest_benchmark_makes_as_many_rebalances_as_asked():
    script = Path(__file__).resolve().parents[2] / "benchmarks" / "backtest.py"
    command = [sys.executable, script, "--rebalances", "3", "--scenarios", "200"]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    assert "| A backtest of 3 rebalances, 200 × 100, in one process |" in output
