"""Problem 3 of Birgin and Martínez (2015): Problem 2, with each position either zero or at least ξ.

    minimise    (k/m)·z0 + (1/m)·Σ z_i
    subject to  the rows of Problem 2,  ξ·x_j − x_j² ≤ 0

The new rows are not convex. The paper's method (global_search=False) finds a local optimum that depends on the start,
and it tries two starts. By default the solver proves the global optimum.
"""

import numpy as np
import pyomo.environ as pyo

import problem2


def build(theta: np.ndarray, p: int, r: float, xi: float) -> pyo.ConcreteModel:
    model = problem2.build(theta, p, r)
    x = model.x
    model.least = pyo.Constraint(x.index_set(), rule=lambda _, j: xi * x[j] - x[j] ** 2 <= 0)
    return model


def solve_from_best_asset(model: pyo.ConcreteModel, theta: np.ndarray, p: int) -> None:
    """Everything starts in the asset with the best mean, which meets every row if any portfolio does."""
    best = theta.mean(axis=0).argmax()
    outcome = theta[:, best]
    z0 = -np.sort(outcome)[len(theta) - p - 1]

    model.x.set_values({j: float(j == best) for j in model.x})
    model.z0.value = z0
    model.z.set_values(dict(enumerate(np.maximum(0, -outcome - z0).tolist())))
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, global_search=False))


def solve_from_problem2(model: pyo.ConcreteModel) -> None:
    solver = pyo.SolverFactory("algencan_py")
    model.least.deactivate()
    pyo.assert_optimal_termination(solver.solve(model))
    model.least.activate()
    pyo.assert_optimal_termination(solver.solve(model, warmstart=True, global_search=False))


def positions(model: pyo.ConcreteModel, xi: float) -> dict[int, float]:
    """The rows hold to a tolerance, so a weight lies next to zero or next to [ξ, 1]; ξ/2 parts the two."""
    return {j: weight.value for j, weight in model.x.items() if weight.value > xi / 2}


if __name__ == "__main__":
    m, n, p, xi = 2000, 40, 1980, 0.05
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.2, n), np.linspace(0.05, 0.4, n), size=(m, n))
    r = 0.95 * theta.mean(axis=0).max()

    first, second, best = (build(theta, p, r, xi) for _ in range(3))
    solve_from_best_asset(first, theta, p)
    solve_from_problem2(second)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(best))

    for method, model in [("From the best asset", first), ("From Problem 2's solution", second), ("Global", best)]:
        print(f"{method}: GOVO {-m / (m - p) * pyo.value(model.risk):.6f}")
        print("Weights", {j: round(weight, 4) for j, weight in positions(model, xi).items()})
