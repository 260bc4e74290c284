"""Seeded conic models in each spelling, built around a point and multipliers that are known to be optimal."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan import matvec

ROOTS = ("squares", "power", "forms", "algebra", "matvec")
ROWS = ("cone", "rotated")


class Planted(NamedTuple):
    model: pyo.ConcreteModel
    objective: float
    scale: float  # of the objective's terms
    x: np.ndarray
    units: np.ndarray


def _dot(a: np.ndarray, x: list[Any]) -> Any:
    return sum(float(c) * v for c, v in zip(a, x))


def _norm(
    spelling: str, m: pyo.ConcreteModel, x: list[Any], units: np.ndarray, G: np.ndarray, centre: np.ndarray
) -> Any:
    """The norm of G·(x − centre)."""
    shift, S = G @ centre, G.T @ G
    if spelling == "forms":
        return pyo.sqrt(sum((row - c) ** 2 for row, c in zip(matvec(G / units, m.x), shift)))
    if spelling == "algebra":
        active = [v - c for v, c in zip(x, centre)]
        return pyo.sqrt(sum(S[i, j] * a * b for i, a in enumerate(active) for j, b in enumerate(active)))
    if spelling == "matvec":
        return pyo.sqrt(sum((v - c) * (row - s) for v, c, row, s in zip(x, centre, matvec(S / units, m.x), S @ centre)))
    total = sum(4 * (_dot(g / 2, x) - c / 2) ** 2 for g, c in zip(G, shift))
    return pyo.sqrt(total) if spelling == "squares" else total**0.5


def planted(seed: int, spread: float = 0) -> Planted:
    """The variables, the rows and the objective are rescaled by up to ten to the power of ±`spread`."""
    rng, scaling = np.random.default_rng(seed), np.random.default_rng([seed, 1])

    def factor() -> float:
        return float(10 ** scaling.uniform(-spread, spread))

    n = int(rng.choice([2, 5, 12, 30]))
    units = factor() * np.array([factor() ** (0.5 * (seed % 2)) for _ in range(n)])
    held = rng.random(n) < 0.3
    best = np.where(held, 0, rng.uniform(0.2, 2, n))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=lambda _, j: (0 if held[j] or j % 2 else None, None))
    m.extra, m.rows = pyo.VarList(), pyo.ConstraintList()
    x = [m.x[j] / units[j] for j in range(n)]
    cost, terms, value = np.where(held, rng.uniform(0.2, 2, n), 0), [], 0.0

    for _ in range(rng.integers(3)):
        a, active = rng.normal(size=n), rng.random() < 0.6
        m.rows.add((row := factor()) * _dot(a, x) <= row * (a @ best + (not active)))
        cost -= active * rng.uniform(0.2, 2) * a
    for number in range(rng.integers(1, 4)):
        spelling, at_apex, weight = rng.choice(ROOTS + ROWS), rng.random() < 0.4, rng.uniform(0.5, 2)
        # The first norm has full rank, which keeps the set of solutions bounded.
        rank = n + 2 if number == 0 or spelling in ("algebra", "matvec") else int(rng.integers(1, n + 1))
        G, centre = rng.normal(size=(rank, n)) / np.sqrt(rank), best + (not at_apex) * rng.normal(size=n)
        image = rng.normal(size=rank) if at_apex else G @ (best - centre)
        size = 0.0 if at_apex else float(np.linalg.norm(image))
        slope = G.T @ image / np.linalg.norm(image) * (rng.uniform(0, 0.9) if at_apex else 1)
        if spelling in ROWS:
            row, own = factor(), factor()
            squares = sum((_dot(g, x) - g @ centre) ** 2 for g in G)
            s = t = m.extra.add()
            if spelling == "rotated":
                s = m.extra.add()
            s.setlb(0), t.setlb(0)
            m.rows.add(row * squares <= row * (t / own) ** 2 if s is t else row * squares <= row * s * t / own**2)
            terms.append(weight * (s + t) / (2 * own))
        elif at_apex or rng.random() < 0.5:
            terms.append(weight * _norm(spelling, m, x, units, G, centre))
        else:
            active = number == 0 or rng.random() < 0.7
            m.rows.add((row := factor()) * _norm(spelling, m, x, units, G, centre) <= row * (size + (not active)))
            weight, size = weight * active, 0.0
        cost, value = cost - weight * slope, value + weight * size
    if rng.random() < 0.5:
        terms.append(sum((v - c) ** 2 if seed % 4 else pyo.exp(v - c) - (v - c) - 1 for v, c in zip(x, best)))
    goal = factor()
    m.goal = pyo.Objective(expr=goal * (_dot(cost, x) + sum(terms)))
    return Planted(m, goal * (cost @ best + value), goal * (np.abs(cost) @ (best + 0.1) + value), best * units, units)
