"""The paper's four tables. Each row is printed as soon as it is solved."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo_algencan._cross_check import DEFAULT_TOLERANCE
from pyomo_algencan._cross_check.glpk import solve_with_glpk
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio import Summary, govo_model
from pyomo_algencan.portfolio._report.words import verdict
from pyomo_algencan.portfolio._studies.paper_method import (
    STARTS,
    TOLERANCE,
    Record,
    Stage,
    solve_problem3,
    solve_problem4,
)
from pyomo_algencan.portfolio._studies.program import govo_program
from pyomo_algencan.portfolio._studies.solving import Solution, solve

# The paper's cases. Its values of p are for 10,000 scenarios, and are scaled to any other number.
PAPER_SCENARIOS = 10_000
PAPER_P = (9999, 9995, 9990, 9950, 9900, 0)
FLOOR_SHARES = (0.9, 0.95)
SEARCH_P, SEARCH_SHARE = 9900, 0.95
MIN_POSITIONS = tuple(percent / 100 for percent in range(1, 11))
COUNTED_MIN_POSITION, MAX_ASSETS = 0.05, (7, 6, 5, 4, 3)

# Weights, or values of GOVO, that are closer than this count as the same; it is the last digit printed.
SAME = 1e-6
FIGURES = f"{'GOVO':>10}{'OVO (VaR)':>11}{'E(R)':>10}{'Assets':>8}{'Seconds':>9}"


class Tables:
    """`failed` becomes true when an optimum is not found, or GLPK finds another. A stop at a limit is no failure."""

    def __init__(self, theta: Floats, *, time_limit: float, glpk_time_limit: float | None) -> None:
        self.theta, self.time_limit, self.glpk_time_limit = theta, time_limit, glpk_time_limit
        self.best_mean = float(theta.mean(axis=0).max())
        self.failed = False
        self._search_p = self._scaled(SEARCH_P)
        solve(govo_model([[1.0, 1.2], [1.1, 0.9]], p=1), time_limit=None)  # or the first row would time the imports

    def table1(self) -> None:
        self._linear_heading("Table 1. Problem 1: the best GOVO", f"{'p':>7}")
        for p in self._all_p():
            self._linear_row(f"{p:>7}", p, None)

    def table2(self) -> None:
        self._linear_heading("Table 2. Problem 2: an expected return of at least r", f"{'r':>10}{'p':>7}")
        for share in FLOOR_SHARES:
            for p in self._all_p():
                self._linear_row(f"{share:4.2f} Theta{p:>7}", p, share * self.best_mean)

    def table3(self) -> None:
        self._search_heading("Table 3. Problem 3: each position is zero or at least xi", "xi")
        for xi in MIN_POSITIONS:
            best = self._searched_row(f"{xi:.2f}", min_position=xi)
            for start in STARTS:
                record = solve_problem3(self._search_model(), min_position=xi, start=start)
                note = _comparison(record, best)
                _print_stage(f"{xi:.2f}", f"local, from {start}", record.stages[-1], record.seconds, note)

    def table4(self) -> None:
        xi = COUNTED_MIN_POSITION
        self._search_heading(f"Table 4. Problem 4: at most q positions of at least xi = {xi}", "q")
        for q in MAX_ASSETS:
            best = self._searched_row(str(q), min_position=xi, max_assets=q)
            record = solve_problem4(self._search_model(), min_position=xi, max_positions=q)
            for stage, seconds in _stages_that_moved(record):
                method = "local, problem 2" if stage.kappa is None else f"local, kappa = {stage.kappa:g}"
                note = _comparison(record, best) if stage is record.stages[-1] else "too many assets"
                _print_stage(str(q), method, stage, seconds, note)

    def _scaled(self, paper_p: int) -> int:
        return paper_p * len(self.theta) // PAPER_SCENARIOS

    def _all_p(self) -> list[int]:
        return list(dict.fromkeys(map(self._scaled, PAPER_P)))

    def _solve(self, model: Any) -> Solution:
        answer = solve(model, time_limit=self.time_limit)
        self.failed |= answer.status not in ("optimal", "maxTimeLimit")
        return answer

    def _linear_heading(self, title: str, keys: str) -> None:
        if self.glpk_time_limit is None:
            _print(f"\n{title}\n{keys}{FIGURES}")
        else:
            _print(f"\n{title}\nGLPK's simplex method is stopped after {self.glpk_time_limit:g} s (--glpk-time-limit).")
            _print(f"{keys}{FIGURES}{'GLPK GOVO':>11}{'Seconds':>9}")

    def _linear_row(self, keys: str, p: int, floor: float | None) -> None:
        answer = self._solve(govo_model(self.theta, p=p, min_return=floor))
        check = "" if self.glpk_time_limit is None else self._glpk_cells(answer, p, floor)
        _print(f"{keys}{_answer_cells(answer)}{check}  {'' if answer.proved else _note(answer)}")

    def _glpk_cells(self, answer: Solution, p: int, floor: float | None) -> str:
        program = govo_program(self.theta, len(self.theta) - p, floor)
        result = solve_with_glpk(program, time_limit=self.glpk_time_limit, scale=False)
        if result.x is None:
            stopped = result.status == "maxTimeLimit"
            self.failed |= not stopped
            return f"{'-':>11}{result.time:9.3f}  GLPK {'stopped at its limit' if stopped else result.status}"
        govo = -program.objective(result.x)
        cells = f"{govo:11.6f}{result.time:9.3f}"
        if answer.summary is None or not answer.proved:
            return cells
        agree = abs(govo - answer.summary.govo) <= DEFAULT_TOLERANCE * max(1.0, abs(govo))
        self.failed |= not agree
        return f"{cells}  {'agree' if agree else 'DO NOT AGREE'}"

    def _search_model(self, **rules: Any) -> Any:
        return govo_model(self.theta, p=self._search_p, min_return=SEARCH_SHARE * self.best_mean, **rules)

    def _search_heading(self, title: str, key: str) -> None:
        _print(f"\n{title}; p = {self._search_p}, r = {SEARCH_SHARE} Theta")
        _print("The paper's method is local. Its seconds include the solves that led to its start.")
        _print(f"{key:>4}  {'Method':<22}{FIGURES}")

    def _searched_row(self, key: str, **rules: Any) -> Solution:
        answer = self._solve(self._search_model(**rules))
        _print(f"{key:>4}  {'branch and bound':<22}{_answer_cells(answer)}  {_note(answer)}")
        return answer


def _stages_that_moved(record: Record) -> Iterator[tuple[Stage, float]]:
    """The first κ, each κ that moved the weights, and the last stage; each with the seconds up to its end."""
    seconds, shown = 0.0, None
    for stage in record.stages:
        seconds += stage.seconds
        weights = stage.summary.weights if stage.summary and stage.kappa else None
        moved = weights is not None and (shown is None or (weights - shown).abs().max() > SAME)
        if moved or stage is record.stages[-1]:
            shown = weights
            yield stage, seconds


def _comparison(record: Record, best: Solution) -> str:
    last = record.stages[-1]
    if last.summary is None or not record.solved:
        return f"no portfolio found ({'too many assets' if last.summary else last.status})"
    if best.summary is None or not best.proved:
        return ""
    shortfall = best.summary.govo - last.summary.govo
    if abs(shortfall) <= SAME * max(1.0, best.summary.govo):
        return "reaches the optimum"
    return f"{abs(shortfall):.6f} {'below' if shortfall > 0 else 'above'} the optimum"


def _note(answer: Solution) -> str:
    return (
        verdict(answer.status, answer.proved, answer.gap) if answer.summary else f"no portfolio found ({answer.status})"
    )


def _answer_cells(answer: Solution) -> str:
    positions = None if answer.summary is None else int((answer.summary.weights > TOLERANCE).sum())
    return _cells(answer.summary, positions, answer.seconds)


def _print_stage(key: str, method: str, stage: Stage, seconds: float, note: str) -> None:
    _print(f"{key:>4}  {method:<22}{_cells(stage.summary, stage.positions, seconds)}  {note}")


def _cells(summary: Summary | None, positions: int | None, seconds: float) -> str:
    if summary is None:
        return f"{'-':>10}{'-':>11}{'-':>10}{'-':>8}{seconds:9.3f}"
    return f"{summary.govo:10.6f}{summary.var:11.6f}{summary.expected_return:10.6f}{positions:8}{seconds:9.3f}"


def _print(line: str) -> None:
    print(line.rstrip(), flush=True)
