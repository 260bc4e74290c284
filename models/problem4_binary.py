"""Problem 4 of Birgin and Martínez (2015) with binaries: at most q positions, each of at least ξ.

    minimise    (k/m)·z0 + (1/m)·Σ z_i
    subject to  the rows of Problem 2,  ξ·y_j ≤ x_j ≤ y_j,  Σ y_j ≤ q,  y_j ∈ {0, 1}

Any mixed-integer solver reads this form. algencan_py proves its global optimum by branch and bound.
"""

import numpy as np
import pyomo.environ as pyo

import problem2


def build(theta: np.ndarray, p: int, r: float, xi: float, q: int) -> pyo.ConcreteModel:
    model = problem2.build(theta, p, r)
    x, assets = model.x, range(theta.shape[1])
    model.y = y = pyo.Var(assets, domain=pyo.Binary)
    model.least = pyo.Constraint(assets, rule=lambda _, j: xi * y[j] <= x[j])
    model.most = pyo.Constraint(assets, rule=lambda _, j: x[j] <= y[j])
    model.count = pyo.Constraint(expr=sum(y[j] for j in assets) <= q)
    return model


if __name__ == "__main__":
    m, n, p, xi, q = 2000, 40, 1980, 0.05, 5
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.2, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, p, 0.95 * theta.mean(axis=0).max(), xi, q)
    results = pyo.SolverFactory("algencan_py").solve(model, time_limit=5)

    info = results.extra_info
    print(f"GOVO {-m / (m - p) * pyo.value(model.risk):.6f}")
    print("Proved optimal" if info.proved else f"Within {info.gap:.2%} of the optimum", f"after {info.nodes} nodes")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if weight.value > 0})
