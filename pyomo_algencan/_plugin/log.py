"""What `tee` shows, and `results.solver_log` keeps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TextIO

from pyomo.contrib.solver.common.results import Results

from pyomo_algencan._support.text import write_line
from pyomo_algencan._version import __version__

if TYPE_CHECKING:
    from pyomo_algencan._problem.problem import Problem


class Log:
    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams = streams
        self._lines: list[str] = []

    def write(self, line: str) -> None:
        self._lines.append(line + "\n")
        for stream in self._streams:
            write_line(stream, line)

    def write_header(self, problem: Problem) -> None:
        blocks = "".join(", dense block {} x {}".format(*block.matrix.shape) for block in problem.dense[:3])
        more = ", ..." if len(problem.dense) > 3 else ""
        self.write(f"algencan_py {__version__}: {problem.n_variables} variables, {problem.n_rows} rows{blocks}{more}")

    def write_summary(self, results: Results) -> None:
        self.write(results.extra_info.message)
        if results.incumbent_objective is not None:
            self.write(f"Objective {results.incumbent_objective:.10g}, violation {results.extra_info.violation:.1e}")
        timing = results.timing_info
        self.write(f"Translation {timing.translation_time:.3f} s, engine {timing.engine_time:.3f} s")

    def text(self) -> str:
        return "".join(self._lines)
