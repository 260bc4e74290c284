"""Rows of the table from what the scripts of the outside sets print, which is a line for each case."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from harness import Figure, duration, rounded

PROGRAM = re.compile(r"(?m)^(\w+)/\S+ +(\w+) +([\d.]+) s (\w+) +([\d.]+) s$")
SETS = {"netlib": "Netlib's {} linear programs", "maros_meszaros": "Maros and Mészáros's {} quadratic programs"}
SHIFT = 0.01

MODEL = re.compile(r"(?m)^(\w+) +(right|wrong|unsolved) +\S+ +([\d.]+) s +fastest peer +([\d.]+) s$")
KINDS = {
    "continuous": ("{} continuous portfolio models from the literature", "the fastest of HiGHS, Clarabel and PIQP"),
    "integer": ("{} portfolio models with discrete choices", "the faster of HiGHS and SCIP"),
}
# What a miss is charged, and what stands for a time that was printed as 0.00.
LIMIT, LEAST = 20.0, 0.005


def sparse_programs(log: str) -> Iterator[Figure]:
    for folder, name in SETS.items():
        if runs := [run for place, *run in PROGRAM.findall(log) if place == folder]:
            verdicts, _, their_verdicts, _ = zip(*runs)
            ratios = [(float(t) + SHIFT) / (float(s) + SHIFT) for ours, s, peer, t in runs if ours == peer == "right"]
            yield Figure(
                f"{name.format(len(runs))}, engine",
                _count(verdicts),
                f"PIQP: {their_verdicts.count('right')} solved",
                f"{rounded(geometric_mean(ratios))}×" if ratios else "",
            )


def portfolio_models(log: str, data: Path) -> Iterator[Figure]:
    if not (lines := MODEL.findall(log)):
        return
    with open(data / "portfolio_models" / "objectives.csv", encoding="utf-8") as file:
        kinds = {row["case"]: row["kind"] for row in csv.DictReader(file)}
    for kind, (name, peer) in KINDS.items():
        if runs := list({case: run for case, *run in lines if kinds[case] == kind}.values()):
            ours = geometric_mean(max(float(s), LEAST) if verdict == "right" else LIMIT for verdict, s, _ in runs)
            theirs = geometric_mean(max(float(t), LEAST) for *_, t in runs)
            yield Figure(
                f"{name.format(len(runs))}, `solve`",
                f"{_count(tuple(run[0] for run in runs))}, in {duration(ours)}",
                f"{peer}: {duration(theirs)}",
                f"{rounded(theirs / ours)}×",
            )


def _count(verdicts: tuple[str, ...]) -> str:
    wrong = verdicts.count("wrong")
    return f"{verdicts.count('right')} solved" + (f" and {wrong} wrong" if wrong else "")
