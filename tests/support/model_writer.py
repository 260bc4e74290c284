"""Writes one Pyomo model in any units, so that a solver can be given a rescaled twin of what its peer solves."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan import matvec


@dataclass(frozen=True)
class Units:
    """Factors within 10^±spread, or else `money` for every variable and its powers for the rows.

    `constant` is added to the objective, as a multiple of the size that the model states for it.
    """

    spread: float = 0
    money: float | None = None
    constant: float = 0
    seed: int = 0

    def __str__(self):
        factors = f"money {self.money:.0e}" if self.money else f"spread {self.spread}"
        return f"{factors}, constant {self.constant:.0e}"


class Block(list):
    """Quantities in the model's natural units, each a multiple of one of `variables`."""

    def __init__(self, variables, units):
        super().__init__(v if unit == 1 else unit * v for v, unit in zip(variables, units))
        self.variables, self.units = variables, units


class Writer:
    """A model is written in its natural units, and `model` receives it in `units`.

    A peer's writer is `plain`, without `matvec`. Given a `support`, it gets bounds in place of the switches.
    """

    def __init__(self, units=None, starts=True, plain=False, support=None):
        self.units, self.starts, self.plain, self.support = units or Units(), starts, plain, support
        self.model = pyo.ConcreteModel()
        self.model.x, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.variable_units, self.row_sizes = [], []
        self.switched = None  # how many variables have a switch, and how many of them may be on
        self.outcome = "optimal"
        self._rng = np.random.default_rng(self.units.seed)

    def _factor(self, degree):
        if self.units.money:
            return self.units.money**degree
        return float(10 ** self._rng.uniform(-self.units.spread, self.units.spread))

    def variables(self, count, lower=None, upper=None, start=None):
        units = [1 / self._factor(1) for _ in range(count)]
        variables = [self.model.x.add() for _ in units]
        given = (np.broadcast_to(numbers, count) for numbers in (lower, upper, start if self.starts else None))
        for variable, unit, *numbers in zip(variables, units, *given):
            variable.lb, variable.ub, variable.value = (None if v is None else float(v) / unit for v in numbers)
        self.variable_units += units
        return Block(variables, units)

    def products(self, matrix, block, borrow=False):
        """The rows of `matrix @ block`, by `matvec` if `borrow`."""
        if borrow and not self.plain:
            return list(matvec(matrix * block.units, block.variables))
        return [dot(row * block.units, block.variables) for row in matrix]

    def row(self, lower, body, upper, size=1, degree=1):
        """`size` is what a violation is compared with, and `degree` the power of money in the row."""
        factor = self._factor(degree)
        body = body if factor == 1 else factor * body
        lower, upper = (None if side is None else float(side) * factor for side in (lower, upper))
        self.model.rows.add(body == lower if lower == upper else (lower, body, upper))
        self.row_sizes.append(size * factor)

    def equal(self, body, side, size=1):
        self.row(side, body, side, size)

    def minimize(self, expression, size, sense=pyo.minimize):
        """`size` is what an error is compared with, where the optimum itself is smaller."""
        self.objective_size, self.sign = float(size), 1 if sense == pyo.minimize else -1
        self.objective_unit = self._factor(int(self._rng.integers(2)))
        self.constant = self.units.constant * self.objective_size * self.objective_unit
        expression = expression if self.objective_unit == 1 else self.objective_unit * expression
        self.model.goal = pyo.Objective(expr=expression + self.constant, sense=sense)

    def maximize(self, expression, size):
        self.minimize(expression, size, pyo.maximize)

    def switches(self, block, floor, cap, most=None):
        """Each of `block` is 0 or in [floor, cap]: by binaries if `most` may be on, else by a quadratic row."""
        self.switched = len(block), most or len(block)
        if self.support is not None:
            for j, (variable, unit) in enumerate(zip(block.variables, block.units)):
                variable.bounds = (floor / unit, cap / unit) if j in self.support else (0, 0)
                variable.value = variable.lb
        elif most is None:
            for x, variable, unit in zip(block, block.variables, block.units):
                variable.ub = cap / unit if cap < 1 else variable.ub
                self.row(0, x * (x - floor), None, degree=2)
        else:
            binaries = [self.model.x.add() for _ in block]
            self.variable_units += [1] * len(block)
            for x, on in zip(block, binaries):
                on.domain = pyo.Binary
                self.row(0, x - floor * on, None)
                self.row(None, x - cap * on, 0)
            self.row(None, sum(binaries), most, degree=0)

    def point(self):
        """The variables' values in natural units."""
        return [
            None if v.value is None else v.value * unit for v, unit in zip(self.model.x.values(), self.variable_units)
        ]

    def load(self, point):
        for variable, unit, value in zip(self.model.x.values(), self.variable_units, point):
            variable.set_value(None if value is None else value / unit, skip_validation=True)

    def cost(self, objective):
        """A value of the model's objective in natural units, without the constant, and as if minimising."""
        return self.sign * (objective - self.constant) / self.objective_unit

    def violation(self):
        """The largest violation of a row, a bound or a binary's domain at the current values, beside its size."""
        excesses = [0.0]
        for row, size in zip(self.model.rows.values(), self.row_sizes):
            excesses.append(_outside(pyo.value(row.body), row) / size)
        for variable, unit in zip(self.model.x.values(), self.variable_units):
            if variable.value is not None:
                excesses.append(_outside(variable.value, variable) * unit / max(1, abs(variable.value * unit)))
                excesses.append(abs(variable.value - round(variable.value)) if variable.is_binary() else 0)
        return float(np.max(excesses))


def dot(numbers, terms):
    return sum(float(number) * term for number, term in zip(numbers, terms) if number)


def _outside(value, bounded):
    lower, upper = bounded.lb, bounded.ub
    return np.max([0, 0 if lower is None else lower - value, 0 if upper is None else value - upper])
