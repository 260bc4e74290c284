"""Seeded random augmented Lagrangians, each both in plain NumPy and as the engine holds it."""

import numpy as np
from scipy.sparse import csr_array

from cython_core import probe
from cython_core.functions.callbacks import Callbacks
from cython_core.functions.model import Model
from cython_core.lagrangian.penalty import Penalty
from cython_core.records import Units


class Quadratics:
    """The functions z·Q·z/2, one for each matrix, as the source of `Callbacks`. Past `reach` they are undefined."""

    def __init__(self, matrices, reach):
        self.matrices, self.reach = matrices, reach
        self.pattern = np.nonzero(np.triu(np.abs(matrices).sum(axis=0)))

    def jacobian_pattern(self):
        return np.indices(self.matrices.shape[:2]).reshape(2, -1)

    def hessian_pattern(self):
        return self.pattern

    def hessian_size(self):
        return len(self.pattern[0])

    def evaluate(self, z):
        self.z = z
        return self.matrices @ z @ z / 2 + (0 if np.abs(z).max() <= self.reach else np.nan)

    def jacobian(self):
        return (self.matrices @ self.z).ravel()

    def weigh(self, weights):
        self.weighted = np.tensordot(weights, self.matrices, 1)

    def hessian(self):
        return self.weighted[self.pattern]

    def hessian_product(self, vector):
        return self.weighted @ vector


class Subproblem:
    """The rows are equalities, ranges, one-sided and elastic; some are short and some long. The objective is last.

    `forms` adds a dense block over some variables. `curved` is "nothing", "objective" or "rows", which curves the
    objective too. Only a `convex` objective is sure to be so. The functions are undefined once their
    largest argument has grown by `reach`.
    """

    def __init__(self, seed, *, forms=False, curved="nothing", convex=True, reach=np.inf, stiffness=1):
        self.rng = rng = np.random.default_rng(seed)
        self.n, self.m = n, m = int(rng.integers(3, 40)), int(rng.integers(1, 25))
        self.x = rng.uniform(-1, 1, n)
        room = np.where(rng.random((2, n)) < 0.3, np.inf, 10 ** rng.uniform(-1, 1, (2, n)))
        self.lower, self.upper = self.x - room[0], self.x + room[1]
        self.centre, self.proximity = rng.normal(size=n), rng.uniform(0.1, 1, n)
        self.multipliers, self.rho = rng.normal(size=m), stiffness * 10 ** rng.uniform(-1, 1, m)
        self.units = Units(2 ** rng.uniform(-1, 1, n), np.ones(m), 2 ** rng.uniform(-1, 1))

        # The operands are the variables and then the dense block's rows.
        variables = np.sort(rng.choice(n, rng.integers(1, n), replace=False))
        block = rng.normal(size=(rng.integers(1, 6) if forms else 0, len(variables))) / len(variables) ** 0.5
        self.operands = np.eye(n + len(block), n)
        self.operands[n:, variables] = block
        shape = (m + 1, len(self.operands))
        self.linear = rng.normal(size=shape) * (rng.random(shape) < rng.choice([0.1, 0.3, 0.9], (m + 1, 1)))
        dense = [(block, variables, np.ones(len(block)), np.ones(len(variables)))] if forms else []

        self.quadratic = np.zeros((m + 1, shape[1], shape[1]))
        nonlinear = self._curve(curved, convex, reach) if curved != "nothing" else None
        model = Model(n, self.linear[m], 0, csr_array(self.linear[:m]), dense, nonlinear)
        self.compiled = probe.Subproblem(model, self._penalty(), self.units, self)
        self.compiled.go_to(self.x)

    def _curve(self, curved, convex, reach):
        count = len(self.operands)
        inputs = np.sort(self.rng.choice(count, min(count, 6), replace=False))
        rows = np.append(np.arange(min(self.m, 3) if curved == "rows" else 0), -1)
        halves = self.rng.normal(size=(len(rows), len(inputs), len(inputs)))
        matrices = halves + halves.transpose(0, 2, 1)
        matrices[-1] = halves[-1] @ halves[-1].T if convex else 10 * matrices[-1]
        self.quadratic[np.ix_(rows, inputs, inputs)] = matrices
        self.inputs, self.reach = inputs, np.abs(self.operands @ self.x)[inputs].max() + reach
        return Callbacks(Quadratics(matrices, self.reach), len(inputs), len(rows)), inputs, rows

    def _penalty(self):
        rng, m = self.rng, self.m
        kind, middle = rng.integers(4, size=m), self.values(self.x)[:m] + rng.normal(size=m) / self.rho
        self.row_lower = middle - np.choose(kind, [0, 1, 0, np.inf])
        self.row_upper = middle + np.choose(kind, [0, 1, np.inf, 0])
        self.low, self.high = np.where(rng.random((2, m)) < 0.7, np.inf, rng.uniform(0.5, 3, (2, m))) * [[-1], [1]]
        return Penalty(self.row_lower, self.row_upper, self.low, self.high)

    def is_defined(self, x):
        return np.abs(self.operands @ x)[self.inputs].max() <= self.reach

    def values(self, x):
        z = self.operands @ x
        return self.linear @ z + self.quadratic @ z @ z / 2

    def jacobian(self, x):
        return (self.linear + self.quadratic @ (self.operands @ x)) @ self.operands

    def _shifted(self, x):
        return self.values(x)[:-1] + self.multipliers / self.rho

    def estimates(self, x):
        shifted = self._shifted(x)
        return np.clip(self.rho * (shifted - np.clip(shifted, self.row_lower, self.row_upper)), self.low, self.high)

    def value(self, x):
        """Up to a constant. Each row costs Huber's function of its shifted value's distance from its range."""
        shifted, estimates = self._shifted(x), self.estimates(x)
        distance = shifted - np.clip(shifted, self.row_lower, self.row_upper)
        rows = estimates @ (distance - estimates / (2 * self.rho))
        return self.values(x)[-1] + rows + self.proximity @ (x - self.centre) ** 2 / 2

    def gradient(self, x):
        return np.append(self.estimates(x), 1) @ self.jacobian(x) + self.proximity * (x - self.centre)

    def hessian(self, x):
        estimates, rows = self.estimates(x), self.jacobian(x)[:-1]
        stiffness = self.rho * ((estimates != 0) & (self.low < estimates) & (estimates < self.high))
        curvature = self.operands.T @ np.tensordot(np.append(estimates, 1), self.quadratic, 1) @ self.operands
        return curvature + rows.T * stiffness @ rows + np.diag(self.proximity)

    def descent(self):
        """A random direction downhill from `x`, of any length."""
        direction = self.rng.normal(size=self.n) * 10 ** self.rng.uniform(-2, 1)
        return -np.sign(self.gradient(self.x) @ direction) * direction

    def longest_step(self, direction):
        return np.min((np.where(direction > 0, self.upper, self.lower) - self.x) / direction)
