"""OR-Library's mean-variance instances as Pyomo models, and their published efficient frontiers."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

POINTS = 50
LAST_DIGIT = 1e-10  # of the published means and variances


@dataclass(frozen=True)
class Point:
    mean: float
    variance: float
    tolerance: float


def instances(folder: Path) -> list[int]:
    return sorted(int(path.stem.removeprefix("portef")) for path in folder.glob("portef*.txt"))


def read_frontier(folder: Path, number: int) -> list[Point]:
    """Evenly spaced points, with both ends.

    The published mean is rounded too, so a variance is known to one unit of the last digit times 1 + the slope.
    """
    means, variances = np.loadtxt(folder / f"portef{number}.txt").T
    tolerances = LAST_DIGIT * (1 + np.abs(np.gradient(variances, means)))
    chosen = np.linspace(0, len(means) - 1, POINTS).round().astype(int)
    return [Point(*point) for point in np.column_stack([means, variances, tolerances])[chosen].tolist()]


def read_model(folder: Path, number: int) -> pyo.ConcreteModel:
    """Long-only Markowitz in plain algebra: the least `model.variance` at the mean `model.target`."""
    numbers = np.array((folder / f"port{number}.txt").read_text().split(), dtype=float)
    n = int(numbers[0])
    means, deviations = numbers[1 : 1 + 2 * n].reshape(n, 2).T.tolist()
    covariance = {}
    for first, second, correlation in numbers[1 + 2 * n :].reshape(-1, 3).tolist():
        i, j = int(first) - 1, int(second) - 1
        covariance[i, j] = covariance[j, i] = correlation * deviations[i] * deviations[j]

    model = pyo.ConcreteModel(name=f"port{number}")
    model.x = x = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    model.target = pyo.Param(initialize=0.0, mutable=True)
    model.variance = pyo.Objective(expr=sum(covariance[i, j] * x[i] * x[j] for i in range(n) for j in range(n)))
    model.budget = pyo.Constraint(expr=sum(x[j] for j in range(n)) == 1)
    model.mean = pyo.Constraint(expr=sum(means[j] * x[j] for j in range(n)) == model.target)
    return model
