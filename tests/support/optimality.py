"""A check of a solved `Program`'s model against the optimality conditions, in plain NumPy."""

import numpy as np


def assert_optimal(program, model, tolerance=1e-7):
    x = np.array([variable.value or 0.0 for variable in model.x.values()])
    x = np.clip(x, program.lower, program.upper)  # a variable in no row is left without a value
    duals = np.array([model.dual.get(row, 0.0) for row in model.rows.values()])
    costs = program.cost - duals @ program.matrix
    values, sizes = program.matrix @ x, np.maximum(1, np.abs(program.matrix) @ np.abs(x))
    cost_sizes = np.maximum(1, np.abs(program.cost) + np.abs(duals) @ np.abs(program.matrix))
    assert np.all(values >= program.row_lower - tolerance * sizes)
    assert np.all(values <= program.row_upper + tolerance * sizes)
    reported = np.array([model.rc.get(variable, cost) for variable, cost in zip(model.x.values(), costs)])
    assert np.all(np.abs(reported - costs) <= tolerance * cost_sizes)

    # The duals prove a bound, which the objective must meet.
    costs[np.abs(costs) <= tolerance * cost_sizes] = 0
    gap = 0.0
    for prices, at, lower, upper in (
        (np.where(np.abs(duals) > 1e-9, duals, 0), values, program.row_lower, program.row_upper),
        (costs, x, program.lower, program.upper),
    ):
        priced = prices != 0
        gap += np.abs(prices[priced] * (at - np.where(prices > 0, lower, upper))[priced]).sum()
    assert gap <= 10 * tolerance * max(1, np.abs(program.cost) @ np.abs(x))
