"""A result as one HTML page that needs nothing else."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pyomo_algencan.portfolio._govo import goal_of
from pyomo_algencan.portfolio._report.writing import check_writable, write_files
from pyomo_algencan.portfolio._studies.backtest import Backtest
from pyomo_algencan.portfolio._studies.optimize import Portfolio
from pyomo_algencan.portfolio._studies.record import TrackRecord


def write_report(
    result: Portfolio | pd.DataFrame | Backtest,
    path: str | os.PathLike[str],
    *,
    fresh: Any = None,
    theta: Any = None,
    tail: float = 0.01,
    probabilities: Any = None,
    risk: str = "cvar",
    period: str = "scenarios",
    notes: Mapping[str, Any] | None = None,
    track_record: TrackRecord | None = None,
) -> None:
    """Write the result of `optimize`, `frontier` or `backtest` as an HTML page. Needs the extra `[plot]`.

    `fresh` are scenarios that the optimiser never saw, on which the page judges the weights again; for a backtest,
    those of its last decision. A frontier needs the `theta`, `tail`, `probabilities` and `risk` that made it, and a
    backtest its `tail` and `risk`; a portfolio knows its own. `period` is what scenarios are called, such as "years".
    `notes` are listed at the foot, by heading. A portfolio's page draws the `track_record`; a backtest has its own.
    """
    if track_record is not None and not (isinstance(track_record, TrackRecord) and isinstance(result, Portfolio)):
        raise TypeError("track_record takes the result of track_record(...), for the report of a portfolio.")
    require_matplotlib()
    path = Path(path).expanduser()
    check_writable(path)
    made_by = {"theta": theta, "tail": tail, "probabilities": probabilities, "risk": risk}
    page = render(result, fresh=fresh, period=period, notes=notes, record=track_record, **made_by)
    write_files({path: page})


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("A report needs Matplotlib: pip install 'pyomo-algencan[plot]'") from error


def render(
    result: Any,
    *,
    fresh: Any,
    period: str,
    notes: Mapping[str, Any] | None,
    theta: Any = None,
    tail: float = 0.01,
    probabilities: Any = None,
    risk: str = "cvar",
    record: TrackRecord | None = None,
    caveats: Sequence[str] = (),
) -> bytes:
    # Imported here, since they import Matplotlib.
    from pyomo_algencan.portfolio._report import markup, pages

    remarks = [markup.remark(" ".join(caveat.splitlines())) for caveat in caveats]
    if isinstance(result, Portfolio):
        title, parts = "Portfolio", pages.portfolio(result, fresh, period, record, remarks)
    elif isinstance(result, Backtest):
        title, parts = "Backtest", pages.backtest(result, fresh, tail, period, goal_of(risk))
    elif isinstance(result, pd.DataFrame) and result.columns.nlevels == 2 and "weights" in result:
        if theta is None:
            raise ValueError("The report of a frontier needs theta, the scenarios that it was made from.")
        title, goal = "Frontier", goal_of(risk)
        parts = pages.frontier(result, theta, fresh, tail, probabilities, period, goal, remarks)
    else:
        raise TypeError(f"A report needs the result of optimize, frontier or backtest, not {type(result).__name__}.")
    return markup.page(title, parts, notes or {}).encode()
