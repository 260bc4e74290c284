"""Netlib's linear programs as Pyomo models."""

from __future__ import annotations

import csv
from pathlib import Path

import highspy
import pyomo.environ as pyo
import scipy.sparse as sp

TOLERANCE = 1e-7  # relative


def optima(folder: Path) -> dict[str, float]:
    with open(folder / "objectives.csv") as file:
        return {row["name"]: float(row["objective"]) for row in csv.DictReader(file)}


def read_model(path: Path) -> pyo.ConcreteModel:
    """HiGHS only reads the file. The objective is `model.cost`."""
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    if reader.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"{path} cannot be read as an MPS file.")
    lp = reader.getLp()
    entries = lp.a_matrix_
    matrix = sp.csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)).tocsr()

    model = pyo.ConcreteModel(name=path.stem)
    model.x = x = pyo.Var(range(lp.num_col_), bounds=dict(enumerate(zip(lp.col_lower_, lp.col_upper_))))
    model.cost = pyo.Objective(expr=lp.offset_ + sum(float(cost) * x[j] for j, cost in enumerate(lp.col_cost_)))
    model.rows = pyo.ConstraintList()
    for i, (lower, upper) in enumerate(zip(lp.row_lower_, lp.row_upper_)):
        span = slice(matrix.indptr[i], matrix.indptr[i + 1])
        body = sum(a * x[j] for j, a in zip(matrix.indices[span].tolist(), matrix.data[span].tolist()))
        if span.start == span.stop:
            model.rows.add(pyo.Constraint.Feasible if lower <= 0 <= upper else pyo.Constraint.Infeasible)
        else:
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    return model
