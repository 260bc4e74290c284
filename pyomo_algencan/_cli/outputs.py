"""The options that say where results go: `--json`, `--output` and `--report`."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.terminal import activity

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = {"output": (".csv", ".xlsx"), "report": (".html", ".htm")}


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--output", metavar="FILE", help="write the tables to a .csv or .xlsx file")
    add("--report", metavar="FILE.html", help="write a page with charts; needs the extra [plot]")


def check_outputs(arguments: argparse.Namespace, inputs: Iterable[str]) -> None:
    """Refuse before the work whatever would stop the files from being written after it."""
    from pyomo_algencan.portfolio._report import require_matplotlib
    from pyomo_algencan.portfolio._report.writing import check_writable

    sources = [Path(name).expanduser() for name in inputs]
    for option, path in _paths(arguments).items():
        if path.suffix.lower() not in SUFFIXES[option]:
            endings = " or ".join(SUFFIXES[option])
            raise ValueError(f"--{option} needs a name that ends in {endings}, not {getattr(arguments, option)!r}.")
        check_writable(path)
        for source in sources:
            if _same(path, source):
                raise ValueError(f"--{option} {path} would overwrite the input {source}. Choose another name.")
            if option == "output" and _same(path.parent, source):
                raise ValueError(
                    f"--output {path} is in the folder of inputs, and would be read as one. Choose another."
                )
        if option == "report":
            require_matplotlib()


def write_outputs(
    arguments: argparse.Namespace, table: pd.DataFrame, sheets: Mapping[str, pd.DataFrame], page: Callable[[], bytes]
) -> str | None:
    """Write `table` as CSV or `sheets` as xlsx, and the report; return a line that says so."""
    from pyomo_algencan._cli.spreadsheets import as_csv, as_xlsx
    from pyomo_algencan._support.text import printable
    from pyomo_algencan.portfolio._report.writing import write_files

    contents = {}
    for option, path in _paths(arguments).items():
        with activity(f"Writing {path}"):
            if option == "report":
                contents[path] = page()
            else:
                contents[path] = as_csv(table) if path.suffix.lower() == ".csv" else as_xlsx(sheets)
    write_files(contents)
    return f"Wrote {' and '.join(map(printable, contents))}." if contents else None


def beside(figures: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """One table for a CSV file. The prefix keeps an asset that is named "cost" apart from the figure."""
    return figures.join(weights.rename(columns=lambda asset: f"weight:{asset}"))


def print_json(record: dict[str, Any]) -> None:
    print(json.dumps(_json_value(record), indent=2, allow_nan=False))


def _json_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _json_value(member) for key, member in value.items()}
    if isinstance(value, list):
        return [_json_value(member) for member in value]
    value = value.item() if hasattr(value, "item") else value  # NumPy's scalars
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _paths(arguments: argparse.Namespace) -> dict[str, Path]:
    given = {option: getattr(arguments, option) for option in SUFFIXES}
    return {option: Path(name).expanduser() for option, name in given.items() if name is not None}


def _same(path: Path, other: Path) -> bool:
    return path.exists() and other.exists() and path.samefile(other)
