"""Copy the rows that benchmarks have printed into docs/benchmarks.md, repeat them in the README, and draw its plot."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

import outside
from harness import DEFAULT_FOLDER

ROOT = Path(__file__).resolve().parents[1]
RESULTS, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
# The measure, and the three cells that follow it.
ROW = re.compile(r"(?m)^\| ([^|\n]+) \|((?:[^|\n]*\|){3})")


def rows(text: str) -> dict[str, str]:
    return dict(ROW.findall(text))


def measured_in(log: str, data: Path) -> dict[str, str]:
    figures = [*outside.sparse_programs(log), *outside.portfolio_models(log, data)]
    return rows("\n".join([log, *map(str, figures)]))


def updated(page: str, measured: dict[str, str]) -> str:
    return ROW.sub(lambda row: f"| {row[1]} |{measured.get(row[1], row[2])}", page)


def main() -> None:
    import plot

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="*", type=Path, help="saved output; with none, only the README is renewed")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, help="holds portfolio_models (default: ../shared)")
    arguments = parser.parse_args()
    measured: dict[str, str] = {}
    for log in arguments.logs:
        measured |= measured_in(log.read_text("utf-8"), arguments.data)
    page = updated(RESULTS.read_text("utf-8"), measured)
    for measure in sorted(measured.keys() - rows(page).keys()):
        print(f"{RESULTS.name} has no row for: {measure}")
    RESULTS.write_text(page, "utf-8")
    README.write_text(updated(README.read_text("utf-8"), rows(page)), "utf-8")
    plot.main()


if __name__ == "__main__":
    main()
