"""Seeded random programs with integers and ordered sets.

Each kind writes into a Draft. Drawn twice from one seed, it gives twins that differ only in M, and admit the same
points. All numbers are multiples of a power of two, so that sums are exact and a planted point is feasible.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan import matvec

INF = np.inf


class Ordered(NamedTuple):
    columns: np.ndarray
    level: int
    reach: float  # no member is larger than this at a feasible point, whatever its bounds say


@dataclass(frozen=True)
class IntegerProgram:
    """Minimise cost @ x + |squares @ x|² / 2. The columns of `squares` for continuous variables are independent."""

    cost: np.ndarray
    squares: np.ndarray
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    sets: tuple[Ordered, ...]
    n_leading: int  # the first group of variables, over which the rows are dense

    def objective(self, x):
        return float(self.cost @ x + np.square(self.squares @ x).sum() / 2)

    def violation(self, x):
        """The largest violation of a row, over the size of its terms if that is above 1."""
        values = self.matrix @ x
        excess = np.maximum(self.row_lower - values, values - self.row_upper)
        return float((excess / np.maximum(1, abs(self.matrix) @ abs(x))).max(initial=0))

    def model(self, rng, digits, spelling):
        """Return a model with each row, continuous variable and the objective in a unit within 10^±digits.

        x is `model.units` times its variables, and its objective is `model.factor` times ours.
        `spelling` says which columns go into a `matvec`: "none", "leading" or "all".
        """
        rows, units, (factor,) = (
            2.0 ** np.round(rng.uniform(-digits, digits, k) * np.log2(10)) for k in (*self.matrix.shape, 1)
        )
        units[self.integer] = 1
        model = pyo.ConcreteModel()
        model.units, model.factor = units, float(factor * rng.choice([1, -1]))
        model.x = pyo.Var(range(len(units)), bounds=lambda _, j: (self.lower[j] / units[j], self.upper[j] / units[j]))
        x = list(model.x.values())
        for j in np.flatnonzero(self.integer):
            x[j].domain = pyo.Binary if (self.lower[j], self.upper[j]) == (0, 1) else pyo.Integers
        n_dense = {"none": 0, "leading": self.n_leading, "all": len(x)}[spelling]

        bodies = _products(self.matrix * rows[:, None] * units, x, n_dense)
        sides = (self.row_lower * rows).tolist(), (self.row_upper * rows).tolist()
        model.rows = pyo.Constraint(range(len(rows)), rule=lambda _, i: (sides[0][i], bodies[i], sides[1][i]))
        goal = sum(c * v for c, v in zip((self.cost * units).tolist(), x))
        goal += sum(form**2 for form in _products(self.squares * units, x, n_dense)) / 2
        model.goal = pyo.Objective(expr=model.factor * goal, sense=pyo.minimize if model.factor > 0 else pyo.maximize)
        for number, (columns, level, _) in enumerate(self.sets):
            order = rng.permutation(len(columns)).tolist()  # only the weights tell the true order
            items = [x[columns[place]] for place in order], [place + 1 for place in order]
            model.add_component(f"set{number}", pyo.SOSConstraint(rule=lambda _, items=items: items, sos=level))
        return model


def _products(matrix, x, n_dense):
    """The rows of `matrix @ x`, by `matvec` in the first `n_dense` columns of those with several entries there."""
    dense = np.flatnonzero(np.count_nonzero(matrix[:, :n_dense], axis=1) > 1).tolist()
    forms = dict(zip(dense, matvec(matrix[dense, :n_dense], x[:n_dense]))) if dense else {}
    return [
        sum(
            (float(row[j]) * x[j] for j in np.flatnonzero(row).tolist() or [0] if j >= n_dense or i not in forms),
            forms.get(i, 0),
        )
        for i, row in enumerate(matrix)
    ]


class Draft:
    """A program in the making. A *part* of a row is a pair of columns and their coefficients."""

    def __init__(self, rng, least_m):
        self.rng, self.least_m = rng, least_m
        self.columns, self.rows, self.squares, self.sets, self.n_leading = [], [], [], [], 0

    def big(self, tight):
        """An M for a row that needs no more than `tight`."""
        return max(float(tight), self.least_m)

    def count(self, least, most):
        return int(self.rng.integers(least, most + 1))

    def chance(self, probability):
        return self.rng.random() < probability

    def normal(self, *shape):
        return np.round(64 * self.rng.normal(size=shape)) / 64

    def uniform(self, low, high, *shape):
        return np.round(64 * self.rng.uniform(low, high, shape)) / 64

    def returns(self, m, n):
        """Correlated scenarios, at times with ties."""
        grain = self.rng.choice([16, 4096], p=[0.2, 0.8])
        return np.round(grain * 0.1 * (self.rng.normal(0.3, 1, (m, n)) + self.rng.normal(size=(m, 1)))) / grain

    def variables(self, n, lower=0, upper=INF, cost=0, integer=False):
        self.columns += zip(*(np.broadcast_to(numbers, n) for numbers in (cost, lower, upper, integer)))
        self.n_leading = self.n_leading or n
        return np.arange(len(self.columns) - n, len(self.columns))

    def binaries(self, n, cost=0):
        return self.variables(n, 0, 1, cost, True)

    def row(self, lower, upper, *parts):
        self.rows.append((parts, lower, upper))

    def program(self):
        cost, lower, upper, integer = np.array(self.columns, dtype=float).T
        parts, row_lower, row_upper = zip(*self.rows)
        sides = np.array(row_lower, dtype=float), np.array(row_upper, dtype=float)
        matrices = self._matrix(self.squares), self._matrix(parts)
        return IntegerProgram(cost, *matrices, *sides, lower, upper, integer > 0, tuple(self.sets), self.n_leading)

    def _matrix(self, rows):
        matrix = np.zeros((len(rows), len(self.columns)))
        for row, parts in zip(matrix, rows):
            for columns, coefficients in parts:
                row[columns] += coefficients
        return matrix


def _rows_around(d, x, point, m):
    """Rows that `point` meets. Equations have small whole coefficients, so that other points meet them too."""
    for _ in range(m):
        kind = d.rng.choice(["above", "below", "range", "equal"], p=[0.35, 0.35, 0.15, 0.15])
        entries = d.rng.integers(-3, 4, len(x)) if kind == "equal" or d.chance(0.3) else d.normal(len(x))
        entries = entries * (d.rng.random(len(x)) < d.rng.uniform(0.3, 1))
        below, above = abs(d.normal(2)) * (kind != "equal")
        value = entries @ point
        d.row(-INF if kind == "below" else value - below, INF if kind == "above" else value + above, (x, entries))


def _boxed(d, n, integer, width):
    """Variables and a point in their box. Some bounds of integers are fractional, and some variables are fixed."""
    binary = integer & (d.rng.random(n) < 0.4)
    point = np.where(binary, d.rng.integers(0, 2, n), np.where(integer, d.rng.integers(-3, 4, n), d.normal(n)))
    below, above = d.rng.integers(0, 2 * width + 1, (2, n)) / 2
    lower, upper = np.where(binary, 0, point - below), np.where(binary, 1, point + above)
    return d.variables(n, lower, upper, d.normal(n), integer), point


def general(d):
    n = d.count(1, 12)
    integer = (d.rng.random(n) < d.rng.choice([0.5, 1])) | (np.arange(n) == 0)
    x, point = _boxed(d, n, integer, 5)
    _rows_around(d, x, point, d.count(1, 8))
    return x, point, integer


def knapsack(d):
    """Packing or covering, by binaries or by integers without an upper bound."""
    n, sign = d.count(3, 14), d.rng.choice([1, -1])
    values = d.rng.integers(1, 20, n) if d.chance(0.5) else d.uniform(1, 20, n)
    x = d.variables(n, 0, d.rng.choice([1, INF]), -sign * values, True)
    for _ in range(d.count(1, 4)):
        sizes = d.rng.integers(1, 20, n)
        d.row(-INF, sign * np.round(sizes.sum() * d.rng.uniform(0.2, 0.6)), (x, sign * sizes))


def _parity(d, x, point, integer):
    """A row that the relaxation may meet, and no whole point does."""
    entries = 2 * d.rng.integers(1, 3, len(x)) * d.rng.choice([1, -1], len(x)) * integer
    entries[np.flatnonzero(integer)[4:]] = 0
    slack = d.rng.choice([0, 0.5, 1 - 2**-8])
    d.row(entries @ point + 1 - slack, entries @ point + 1 + slack, (x, entries))


def infeasible(d):
    x, point, integer = general(d)
    if d.chance(0.6):
        _parity(d, x, point, integer)
    else:  # these rows may leave a point
        _rows_around(d, x, point + d.normal(len(x)), d.count(1, 4))


def unbounded(d):
    """The relaxation has a ray, and may hold no whole point."""
    x, point, integer = general(d)
    ray = d.variables(2, d.rng.choice([0, -INF]), INF, [-1, 0.25], d.rng.random(2) < 0.6)
    d.row(-4, d.rng.choice([4, INF]), (ray, [-d.count(1, 3), d.count(1, 3)]), (x[0], 1))
    if d.chance(0.3):
        _parity(d, x, point, integer)


def _cvar(d, parts_of_scenarios):
    m = len(parts_of_scenarios)
    threshold, excess = d.variables(1, -INF, INF, 1), d.variables(m, cost=1 / 2 ** d.count(0, int(np.log2(m))))
    for part, z in zip(parts_of_scenarios, excess):
        d.row(0, INF, part, (threshold, 1), (z, 1))


def _switch(d, x, cap, fees):
    """Binaries that switch variables of at most `cap`, with minimum positions or a count or both."""
    on, floors = d.binaries(len(x), fees), d.rng.integers(0, 4, len(x)) / 8 * d.chance(0.6)
    for j, y, floor in zip(x, on, floors):
        d.row(-INF, 0, (j, 1), (y, -d.big(cap)))
        if floor:
            d.row(0, INF, (j, 1), (y, -floor))
    if d.chance(0.7):
        most = d.count(1, len(x))
        d.row(most if d.chance(0.2) else -INF, most, (on, 1))


def switches(d):
    """Least CVaR with few assets, and often with a fee for each."""
    n, cap = d.count(2, 9), d.rng.choice([0.5, 1])
    x = d.variables(n, 0, INF if cap == 1 else cap)
    d.row(1, 1, (x, 1))
    _cvar(d, [(x, scenario) for scenario in d.returns(d.count(4, 40), n)])
    _switch(d, x, cap, d.uniform(0, 1, n) / 32 * d.chance(0.6))


def buy_or_sell(d):
    """Each weight is zero, long by a minimum or short by one."""
    n, floor = d.count(2, 6), d.count(1, 3) / 8
    x = d.variables(n, -1, 1)
    long, short = d.binaries(n, d.chance(0.5) / 256), d.binaries(n)
    d.row(*2 * [d.rng.choice([0.25, 1])], (x, 1))
    for j, up, down in zip(x, long, short):
        d.row(-INF, 0, (j, 1), (up, -d.big(1)), (down, floor))
        d.row(0, INF, (j, 1), (up, -floor), (down, d.big(1)))
        d.row(-INF, 1, (up, 1), (down, 1))
    _cvar(d, [(x, scenario) for scenario in d.returns(d.count(4, 30), n)])


def fixed_costs(d):
    """Plants that cost to open serve demands, which may be more than they can."""
    n, m = d.count(2, 5), d.count(1, 5)
    flows = d.variables(n * m, cost=d.uniform(0, 2, n * m)).reshape(n, m)
    demands, opened = d.uniform(0.1, 2, m), d.binaries(n, d.uniform(0, 4, n))
    for column, demand in zip(flows.T, demands):
        d.row(demand, demand, (column, 1))
    for row, y in zip(flows, opened):
        d.row(-INF, 0, (row, 1), (y, -d.big(demands.sum())))
        if d.chance(0.6):
            d.row(-INF, d.uniform(0.2, 0.8) * demands.sum(), (row, 1))


def round_lots(d):
    n = d.count(2, 6)
    lots, prices = d.variables(n, integer=True), d.uniform(0.5, 2, n) / 8
    d.row(1 - d.rng.choice([2**-7, 2**-4]), 1, (lots, prices))
    _cvar(d, [(lots, scenario * prices) for scenario in d.returns(d.count(4, 30), n)])


def counted_rows(d):
    """Value at Risk as the objective or under a limit. A binary excuses its row when it is 1, or when it is 0."""
    n, m = d.count(2, 6), d.count(4, 22)
    returns, limited, short = d.returns(m, n), d.chance(0.4), d.chance(0.25)
    x = d.variables(
        n, -0.25 * short, d.rng.choice([INF, 0.75]), -np.round(returns.mean(axis=0) * 4096) / 4096 * limited
    )
    d.row(1, 1, (x, 1))
    reach = abs(returns).max() * (1 + short * n / 2) + 0.125
    edge = d.variables(1, -reach, d.uniform(-0.05, 0.12) if limited else INF, not limited)
    flags, inverted = d.binaries(m, d.chance(0.15) / 256), d.chance(0.3)
    for scenario, y in zip(returns, flags):
        big = d.big(2 * reach)
        d.row(-big * inverted, INF, (x, scenario), (edge, 1), (y, -big if inverted else big))
    weights = d.rng.integers(1, 3, m) if d.chance(0.2) else np.ones(m)
    most = d.count(0, 3)
    d.row(*((weights.sum() - most, INF) if inverted else (-INF, most)), (flags, weights))


def dense_block(d):
    """Scenarios enough to stay a dense block, with a few lots, switches or excused rows."""
    n, m, variant = 26, 200, d.count(0, 2)
    lots = (np.arange(n) < 3) & (variant == 0)
    prices = np.where(lots, 1 / 16, 1)
    x, returns = d.variables(n, 0, 0.5 / prices, integer=lots), d.returns(m, n) * prices
    d.row(1, 1, (x, prices))
    if variant < 2 and d.chance(0.5):
        _cvar(d, [(x, scenario) for scenario in returns])
    else:
        loss, flags = d.variables(1, -1, INF, 1), d.binaries(5 * (variant == 2))
        for i, scenario in enumerate(returns[np.argsort(returns.sum(axis=1))]):
            d.row(0, INF, (x, scenario), (loss, 1), (flags[i : i + 1], d.big(3)))
        d.row(-INF, 2, (flags, 1))
    if variant == 1:
        _switch(d, x[:4], 0.5, d.uniform(0, 1, 4) / 256)


def either_or(d):
    """Jobs on one machine, with due dates that may be too early."""
    n = d.count(2, 4)
    lengths = d.uniform(0.5, 3, n)
    horizon = np.round(64 * lengths.sum() * d.rng.uniform(0.8, 1.5)) / 64
    starts = d.variables(n, 0, np.maximum(horizon - lengths, 0), d.uniform(-0.5, 2, n), d.chance(0.2))
    for i, j in zip(*np.triu_indices(n, 1)):
        first, big = d.binaries(1), d.big(horizon + 3)
        d.row(-INF, big - lengths[i], (starts[[i, j]], [1, -1]), (first, big))
        d.row(-INF, -lengths[j], (starts[[j, i]], [1, -1]), (first, -big))


def _add_sets(d, x, reach):
    """Sets that may overlap."""
    for _ in range(d.count(1, 2)):
        d.sets.append(Ordered(d.rng.permutation(x)[: d.count(2, 6)], d.count(1, 2), reach))


def ordered_sets(d):
    """Members may be negative, whole, fixed, kept from zero, or in no row."""
    n = d.count(3, 10)
    lower, upper = -d.uniform(0, 3, n) * (d.rng.random(n) < 0.4), d.uniform(0.5, 4, n)
    lower = np.where(d.rng.random(n) < 0.06, np.where(d.rng.random(n) < 0.5, upper, 0.25), lower)
    x = d.variables(n, lower, upper, d.normal(n) * (d.rng.random(n) < 0.9), d.rng.random(n) < 0.15)
    _rows_around(d, x, d.uniform(0, 0.5, n) * (d.rng.random(n) < 0.4), d.count(1, 5))
    _add_sets(d, x, 4)


def open_sets(d):
    """Only the set keeps its members from growing together without end."""
    n, level = d.count(3, 6), d.count(1, 2)
    x = d.variables(n, d.rng.choice([0, -INF]), INF, -d.uniform(0.1, 2, n))
    for j in x:
        d.row(-d.uniform(1, 4), d.uniform(1, 4), (x, -1 / 8), (j, n / 8))
    d.sets.append(Ordered(x, level, 64))
    if d.chance(0.2):
        d.variables(1, cost=-1)


def piecewise(d):
    """A sum of broken lines, whose arguments share rows."""
    n = d.count(1, 4)
    x = d.variables(n, -INF, INF)
    for j in x:
        k = d.count(3, 7)
        shares = d.variables(k, cost=d.normal(k))
        d.row(1, 1, (shares, 1))
        d.row(0, 0, (j, -1), (shares, np.cumsum(d.uniform(0.25, 1, k)) - 1))
        d.sets.append(Ordered(shares, 2, 1))
    _rows_around(d, x, d.uniform(0, 0.75, n), d.count(1, 3))


def _add_squares(d, x):
    """A few factors and a diagonal."""
    d.squares += [[(x, row)] for row in d.normal(d.count(1, len(x) + 1), len(x))]
    d.squares += [[(j, size)] for j, size in zip(x, d.uniform(0.1, 1.5, len(x)))]


def quadratic_general(d):
    n = d.count(1, 6)
    integer = np.arange(n) < d.count(1, 3)
    x, point = _boxed(d, n, integer, 3)
    _rows_around(d, x, point, d.count(1, 3))
    _add_squares(d, x)
    if d.chance(0.1):
        _parity(d, x, point, integer)


def quadratic_switches(d):
    n, cap = d.count(2, 7), d.rng.choice([0.5, 1])
    x = d.variables(n, 0, INF if cap == 1 else cap, d.normal(n) / 2)
    d.row(d.rng.choice([1, -INF], p=[0.8, 0.2]), 1, (x, 1))
    _add_squares(d, x)
    _switch(d, x, cap, d.uniform(0, 0.25, n) * d.chance(0.5))


def quadratic_counted_rows(d):
    n, m = d.count(2, 4), d.count(3, 8)
    x, flags = d.variables(n, -2, 2, 2 * d.normal(n)), d.binaries(m)
    for entries, side, y in zip(d.normal(m, n), d.normal(m), flags):
        d.row(-INF, side, (x, entries), (y, -d.big(2 * abs(entries).sum() + abs(side) + 1)))
    d.row(-INF, d.count(1, 3), (flags, 1))
    _add_squares(d, x)


def quadratic_sets(d):
    n = d.count(3, 7)
    x = d.variables(n, d.rng.choice([0, -2, -INF]), d.rng.choice([2, INF]), 2 * d.normal(n))
    _rows_around(d, x, d.uniform(0, 1, n) * (d.rng.random(n) < 0.3), d.count(1, 2))
    _add_squares(d, x)
    _add_sets(d, x, INF)


KINDS = (
    *(general, knapsack, infeasible, unbounded, switches, buy_or_sell, fixed_costs, round_lots, counted_rows),
    *(dense_block, either_or, ordered_sets, open_sets, piecewise),
    *(quadratic_general, quadratic_switches, quadratic_counted_rows, quadratic_sets),
)


def integer_program(kind, seed, least_m=0):
    kind(draft := Draft(np.random.default_rng(seed), least_m))
    return draft.program()
