"""Seeded random linear programs of many kinds, as arrays and as Pyomo models."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan import matvec

KINDS = ("feasible", "degenerate", "arbitrary", "infeasible", "unbounded", "elastic", "portfolio", "limited")


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: np.ndarray
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def scaled(self, rng, digits, keep=()):
        """The same program with each row and column in its own unit, from 10^-digits to 10^digits, but for `keep`.

        The factors are powers of two, so no rounding makes it another program.
        """
        rows, columns = (2.0 ** np.round(rng.uniform(-digits, digits, k) * np.log2(10)) for k in self.matrix.shape)
        columns[list(keep)] = 1
        return Program(
            self.cost * columns,
            self.matrix * rows[:, None] * columns,
            self.row_lower * rows,
            self.row_upper * rows,
            self.lower / columns,
            self.upper / columns,
        )

    def model(self, dense=False):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(self.cost)), bounds=lambda _, j: (self.lower[j], self.upper[j]))
        if dense:
            bodies = matvec(self.matrix, model.x)
        else:
            bodies = [
                sum(float(row[j]) * model.x[j] for j in np.flatnonzero(row).tolist() or [0]) for row in self.matrix
            ]
        model.rows = pyo.Constraint(
            range(len(self.matrix)), rule=lambda _, i: (float(self.row_lower[i]), bodies[i], float(self.row_upper[i]))
        )
        model.objective = pyo.Objective(expr=sum(float(c) * model.x[j] for j, c in enumerate(self.cost)))
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model


def random_program(kind, rng, size=20):
    if kind == "portfolio":
        return _portfolio(rng, size)
    if kind == "limited":
        return _limited(rng, size)
    m, n = rng.integers(1, size + 1, 2)
    whole = kind == "degenerate" or rng.random() < 0.3

    # Multiples of 1/64 keep all sums exact, so that a program that is feasible by design is so in floating point.
    def draw(*shape):
        return rng.integers(-3, 4, shape).astype(float) if whole else np.round(64 * rng.normal(size=shape)) / 64

    matrix = draw(m, n) * (rng.random((m, n)) < rng.uniform(0.15, 1))
    if kind == "degenerate":
        matrix = np.vstack([matrix, matrix[rng.integers(m, size=2)], matrix[0] + matrix[-1]])
        matrix = np.hstack([matrix, matrix[:, rng.integers(n, size=2)]])
    if kind == "elastic":
        matrix = np.hstack([matrix, *(np.diag(draw(m)) for _ in range(rng.integers(1, 3)))])
    m, n = matrix.shape
    x = draw(n)
    tight = 0.7 if kind == "degenerate" else 0.3
    lower, upper, reduced = _around(x, rng, draw, tight, equal=0.05, free=0.15)
    row_lower, row_upper, duals = _around(matrix @ x, rng, draw, tight, equal=0.2, free=0)
    program = Program(reduced + duals @ matrix, matrix, row_lower, row_upper, lower, upper)
    if kind == "arbitrary":
        shift = draw(m) * (rng.random(m) < 0.2)
        return replace(program, cost=draw(n), row_lower=row_lower + shift, row_upper=row_upper + shift)
    if kind == "infeasible":
        return _contradicted(program, rng, draw)
    return _with_ray(program, draw) if kind == "unbounded" else program


def _around(values, rng, draw, tight, equal, free):
    """Return bounds that hold the values, and multipliers whose signs these bounds allow."""
    count = len(values)
    lower, upper = (values + sign * np.abs(draw(count)) * (rng.random(count) > tight) for sign in (-1, 1))
    kind = rng.choice(5, count, p=[(0.8 - equal - free) * 0.7, (0.8 - equal - free) * 0.3, 0.2, equal, free])
    upper[(kind == 0) | (kind == 4)], lower[(kind == 1) | (kind == 4)] = np.inf, -np.inf
    lower[kind == 3] = upper[kind == 3] = values[kind == 3]
    multipliers = draw(count) * (rng.random(count) > tight)
    allowed = np.where(multipliers > 0, np.isfinite(lower), np.isfinite(upper))
    return lower, upper, multipliers * allowed


def _contradicted(program, rng, draw):
    """Add a row that contradicts a combination of the others."""
    weights = draw(len(program.matrix))
    bounds = np.where(weights > 0, program.row_upper, program.row_lower)
    weights[np.isinf(bounds)] = 0
    most = weights @ np.where(weights != 0, bounds, 0)
    return replace(
        program,
        matrix=np.vstack([program.matrix, weights @ program.matrix]),
        row_lower=np.append(program.row_lower, most + 2.0 ** rng.integers(-10, 3)),
        row_upper=np.append(program.row_upper, np.inf),
    )


def _with_ray(program, draw):
    """Add a column that completes a direction along which no row changes and the cost falls."""
    ray = draw(len(program.cost))
    ray[np.isfinite(np.where(ray > 0, program.upper, program.lower))] = 0
    return replace(
        program,
        cost=np.append(program.cost, -program.cost @ ray - 0.25),
        matrix=np.column_stack([program.matrix, -program.matrix @ ray]),
        lower=np.append(program.lower, 0),
        upper=np.append(program.upper, np.inf),
    )


def _portfolio(rng, size):
    """Problem 2, with duplicate assets, tied scenarios, caps, and floors that may be out of reach."""
    m, n = rng.integers(2, 5 * size), rng.integers(1, size)
    theta = np.exp(rng.choice([0.01, 0.3]) * (rng.normal(0.2, 1, (m, n)) + rng.normal(size=(m, 1))))
    theta = np.round(theta * 2.0**20) / 2.0**20 if rng.random() < 0.7 else np.round(theta * 8) / 8
    if rng.random() < 0.5:
        theta = theta[rng.integers(m, size=m)][:, rng.integers(n, size=n)]
    k, mean = rng.choice([1, m, rng.integers(1, m + 1)]), theta.mean(axis=0)
    matrix = np.zeros((m + 2, n + 1 + m))
    matrix[:m] = np.hstack([theta, np.ones((m, 1)), np.eye(m)])
    matrix[m, :n], matrix[m + 1, :n] = 1, mean
    floor = rng.choice([0, mean.max(), mean.max() + 0.01, rng.uniform(mean.min(), mean.max())])
    return Program(
        np.r_[np.zeros(n), k, np.ones(m)],
        matrix,
        np.r_[np.zeros(m), 1, floor],
        np.r_[np.full(m, np.inf), 1, np.inf],
        np.r_[np.zeros(n), -np.inf, np.zeros(m)],
        np.r_[np.full(n, rng.choice([np.inf, 1, 0.25])), np.full(m + 1, np.inf)],
    )


def _limited(rng, size):
    """A linear reward under one or two limits on CVaR or on absolute deviations, which may also cost."""
    m, n = rng.integers(8, 3 * size + 8), rng.integers(1, size)
    theta = np.round(rng.normal(0.1, 1, (m, n)) * rng.choice([4, 1024])) / 1024
    rows, cost = [np.ones((1, n))], -np.round(theta.mean(axis=0) * 2**20) / 2**20
    row_lower, row_upper = [[1]], [[1]]
    lower = np.full(n, rng.choice([0, -1, -np.inf], p=[0.7, 0.2, 0.1]))
    for _ in range(rng.integers(1, 3)):
        level, price = rng.uniform(-0.2, 1.5) * np.abs(theta).mean(), rng.choice([0, 0, 2**-8])
        if rng.random() < 0.6:
            k = rng.integers(1, m)
            own, head, extra_lower = (
                np.hstack([np.ones((m, 1)), np.eye(m)]),
                np.r_[k, np.ones(m)],
                np.r_[-np.inf, [0] * m],
            )
            row_upper.append(np.r_[np.full(m, np.inf), level * k])
        else:
            own, head, extra_lower = np.hstack([np.eye(m), -np.eye(m)]), np.ones(2 * m), np.zeros(2 * m)
            row_upper.append(np.r_[np.zeros(m), level * m])
        row_lower.append(np.r_[np.zeros(m), -np.inf])
        gap = len(cost) - n
        rows += [np.hstack([theta, np.zeros((m, gap)), own]), np.r_[np.zeros(len(cost)), head][None]]
        cost, lower = np.r_[cost, price * head], np.r_[lower, extra_lower]
    matrix = np.vstack([np.pad(part, ((0, 0), (0, len(cost) - part.shape[1]))) for part in rows])
    return Program(
        cost,
        matrix,
        np.concatenate(row_lower) * 1.0,
        np.concatenate(row_upper) * 1.0,
        lower,
        np.full(len(cost), np.inf),
    )
