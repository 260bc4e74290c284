"""Small random convex models, as users write them. Each kind takes a `Writer` and a generator.

Each has an optimum at which it is smooth, unless it sets the writer's `outcome`.
"""

import numpy as np
import pyomo.environ as pyo

from model_writer import dot

KINDS = {}


def kind(write):
    KINDS[write.__name__] = write
    return write


def _coin(rng):
    return bool(rng.integers(2))


def _market(rng, most=8):
    """Gross returns, a row for each scenario."""
    n, m = int(rng.integers(3, most + 1)), int(rng.integers(15, 31))
    own = rng.normal(rng.uniform(0.02, 0.1, n), rng.uniform(0.08, 0.3, n), (m, n))
    return np.exp(own + rng.normal(0, 0.05, (m, 1)))


def _weights(w, n, lower=0, upper=None):
    x = w.variables(n, lower, upper, 1 / n)
    w.equal(sum(x), 1)
    return x


def _capped_weights(w, rng, n):
    return _weights(w, n, upper=[None, 1, 2 / n][rng.integers(3)])


def _switched_weights(w, rng, n):
    x = _weights(w, n)
    most = int(rng.integers(2, 4)) if _coin(rng) else None
    w.switches(x, float(rng.uniform(0.1, 0.3)), float(rng.choice([0.7, 1])), most)
    return x


def _variance(w, rng, returns, x):
    spelling, covariance = rng.integers(3), np.cov(returns.T, bias=True)
    if spelling == 0:
        return sum(float(covariance[i, j]) * x[i] * x[j] for i in range(len(x)) for j in range(len(x)))
    if spelling == 1:
        return sum(a * b for a, b in zip(x, w.products(covariance, x, _coin(rng))))
    return sum(r**2 for r in w.products(returns - returns.mean(0), x, _coin(rng))) / len(returns)


def _growth(w, rng, returns, x):
    return sum(pyo.log(r) for r in w.products(returns, x, _coin(rng))) / len(returns)


def _residuals(w, rng, x, noise):
    """Those of a regression on `x`, and the observations."""
    matrix = rng.normal(size=(len(x) + int(rng.integers(3, 12)), len(x)))
    seen = matrix @ rng.normal(size=len(x)) + noise * rng.normal(size=len(matrix))
    return [fit - float(b) for fit, b in zip(w.products(matrix, x, _coin(rng)), seen)], seen


@kind
def kelly(w, rng):
    returns = _market(rng)
    w.maximize(_growth(w, rng, returns, _capped_weights(w, rng, returns.shape[1])), 0.1)


@kind
def power_utility(w, rng):
    returns, power = _market(rng), float(rng.choice([-4, -2, -1, 0.5]))
    wealth = w.products(returns, _capped_weights(w, rng, returns.shape[1]), _coin(rng))
    w.maximize(sum(r**power for r in wealth) / (power * len(wealth)), 0.1)


@kind
def exponential_utility(w, rng):
    returns, aversion = _market(rng), float(rng.uniform(1, 5))
    wealth = w.products(returns - 1, _weights(w, returns.shape[1], 0 if _coin(rng) else -1), _coin(rng))
    w.maximize(-sum(pyo.exp(-aversion * r) for r in wealth) / len(wealth), 0.1)


@kind
def consumer(w, rng):
    n = int(rng.integers(2, 9))
    prices, tastes = rng.uniform(0.5, 3, n), rng.uniform(0.2, 1, n)
    x, utility = w.variables(n, 0, None, 0.1), pyo.log if _coin(rng) else pyo.sqrt
    w.row(None, dot(prices, x), rng.uniform(3, 10))
    w.maximize(dot(tastes, map(utility, x)), 1)


@kind
def least_variance(w, rng):
    returns = _market(rng)
    x, means = _weights(w, returns.shape[1], 0 if _coin(rng) else None), returns.mean(0)
    w.row((means.mean() + means.max()) / 2, dot(means, x), None)
    w.minimize(_variance(w, rng, returns, x), 0.01)


@kind
def mean_variance(w, rng):
    returns = _market(rng)
    x = _weights(w, returns.shape[1], 0 if _coin(rng) else None)
    w.maximize(dot(returns.mean(0) - 1, x) - float(rng.uniform(1, 8)) * _variance(w, rng, returns, x), 0.1)


@kind
def variance_limit(w, rng):
    returns = _market(rng)
    x, limit = _weights(w, returns.shape[1], 0 if _coin(rng) else None), returns.mean(1).var() * rng.uniform(1.05, 2)
    w.row(None, _variance(w, rng, returns, x), limit, size=limit, degree=2)
    w.maximize(dot(returns.mean(0), x), 1)


@kind
def volatility(w, rng):
    returns = _market(rng)
    x, limit = _capped_weights(w, rng, returns.shape[1]), returns.mean(1).std() * rng.uniform(1.05, 1.5)
    risk, gain = pyo.sqrt(_variance(w, rng, returns, x)), dot(returns.mean(0) - 1, x)
    if _coin(rng):
        w.row(None, risk, limit, size=limit)
        w.maximize(gain, 0.1)
    else:
        w.maximize(gain - float(rng.uniform(0.5, 2)) * risk, 0.1)


@kind
def risk_parity(w, rng):
    returns = _market(rng)
    x = w.variables(returns.shape[1], 0, None, 1)
    w.minimize(_variance(w, rng, returns, x) / 2 - sum(map(pyo.log, x)) / len(x), 1)


@kind
def market_impact(w, rng):
    n = int(rng.integers(3, 10))
    x = w.variables(n, 0, None, 1 / n)
    w.row(1 if _coin(rng) else None, sum(x), 1)
    w.maximize(dot(rng.uniform(0.02, 0.1, n), x) - dot(rng.uniform(0.03, 0.2, n), (v**1.5 for v in x)), 0.05)


@kind
def residual_norm(w, rng):
    x = w.variables(int(rng.integers(2, 7)), start=0.5)
    residuals, _ = _residuals(w, rng, x, 1)
    if _coin(rng):
        w.equal(sum(x), 1)
    w.minimize(pyo.sqrt(sum(r**2 for r in residuals)), 1)


@kind
def facility(w, rng):
    """The customers lie on the ground and the mast has a height, so that no distance is zero."""
    places = rng.uniform(-5, 10, (int(rng.integers(3, 9)), 2)).tolist()
    (x, y), height = w.variables(2, start=1), float(rng.uniform(0.3, 2))
    distances = (pyo.sqrt((x - a) ** 2 + (y - b) ** 2 + height**2) for a, b in places)
    w.minimize(dot(rng.uniform(0.5, 2, len(places)), distances), 1)


@kind
def ellipsoid(w, rng):
    n = int(rng.integers(2, 8))
    x, centre = w.variables(n, start=0.1), rng.normal(size=n).tolist()
    w.row(None, dot(rng.uniform(0.3, 3, n), ((v - c) ** 2 for v, c in zip(x, centre))), 1, degree=2)
    w.minimize(dot(rng.normal(size=n), x), 1)


@kind
def entropy(w, rng):
    n = int(rng.integers(4, 12))
    p = _weights(w, n, lower=0 if _coin(rng) else 1e-9)
    features, inside = rng.normal(size=(int(rng.integers(1, 3)), n)), rng.dirichlet(np.full(n, 4))
    for moment, target in zip(w.products(features, p, _coin(rng)), features @ inside):
        w.equal(moment, target)
    if _coin(rng):
        w.maximize(-sum(v * pyo.log(v) for v in p), 1)
    else:
        w.minimize(sum(v * pyo.log(v / q) for v, q in zip(p, rng.dirichlet(np.full(n, 3)).tolist())), 0.1)


@kind
def least_squares(w, rng):
    x = w.variables(int(rng.integers(2, 8)), 0 if _coin(rng) else None, start=1)
    w.minimize(sum(r**2 for r in _residuals(w, rng, x, 0.5)[0]), 0.1)


@kind
def exact_fit(w, rng):
    bound = 10 if _coin(rng) else None
    x = w.variables(int(rng.integers(2, 8)), bound and -bound, bound, 1)
    residuals, seen = _residuals(w, rng, x, 0)
    w.minimize(sum(r**2 for r in residuals), 1e-3 * seen @ seen)


@kind
def logistic(w, rng):
    n = int(rng.integers(2, 6))
    x, signed = w.variables(n, start=0), rng.normal(0.4, 1, (20, n))
    loss = sum(pyo.log(1 + pyo.exp(-margin)) for margin in w.products(signed, x, _coin(rng)))
    w.minimize(loss + float(rng.uniform(0.05, 1)) * sum(v**2 for v in x), 1)


@kind
def log_sum_exp(w, rng):
    n = int(rng.integers(2, 6))
    x, half = w.variables(n, start=0.2), rng.normal(size=(n + 3, n))
    powers = w.products(np.r_[half, -half * rng.uniform(0.5, 1.5, (n + 3, 1))], x, _coin(rng))
    soft = pyo.log(sum(pyo.exp(power + float(rng.normal(0, 0.5))) for power in powers))
    if _coin(rng):
        w.minimize(soft, 1)
    else:
        w.row(None, soft, np.log(len(powers)) + 2, degree=0)
        w.minimize(dot(rng.normal(size=n), x), 1)


@kind
def queues(w, rng):
    n = int(rng.integers(2, 8))
    capacity = rng.uniform(1, 4, n)
    spare = w.variables(n, 0.01, capacity, capacity / 2)
    w.equal(sum(spare), capacity.sum() * rng.uniform(0.2, 0.7))
    w.minimize(sum(c / s for c, s in zip(capacity.tolist(), spare)), 1)


@kind
def savings_chain(w, rng):
    steps, growth, patience = int(rng.integers(5, 31)), float(rng.uniform(0.7, 1.08)), rng.uniform(0.9, 1)
    spent, saved = w.variables(steps, 0, None, 0.3), w.variables(steps, 0, None, 1)
    for t in range(steps):
        w.equal(saved[t] + spent[t] - growth * (saved[t - 1] if t else 3), rng.uniform(0.2, 1))
    w.maximize(dot(patience ** np.arange(steps), map(pyo.log if _coin(rng) else pyo.sqrt, spent)), 3)


@kind
def storage_chain(w, rng):
    steps, kept, power = int(rng.integers(5, 41)), float(rng.uniform(0.3, 1)), float(rng.choice([1.5, 2, 3]))
    made, level = w.variables(steps, 0, 6, 1), w.variables(steps, 0, 10, 2)
    for t in range(steps):
        w.equal(made[t] + kept * (level[t - 1] if t else 2) - level[t], rng.uniform(0.5, 4))
    w.minimize(dot(rng.uniform(0.5, 3, steps), (v**power for v in made)) + 0.05 * sum(level), 1)


@kind
def control_chain(w, rng):
    steps, kept = int(rng.integers(5, 31)), float(rng.uniform(0.3, 1.05))
    push, state = w.variables(steps, start=0), w.variables(steps, start=1)
    for t in range(steps):
        w.equal(state[t] - kept * (state[t - 1] if t else 2) - 0.5 * push[t], rng.normal(0, 0.3))
    effort = sum(v**2 + v**4 for v in push) if _coin(rng) else sum(pyo.exp(v) - v for v in push)
    w.minimize(sum(v**2 for v in state) + effort, 1)


@kind
def switched_kelly(w, rng):
    returns = _market(rng, 4)
    w.maximize(_growth(w, rng, returns, _switched_weights(w, rng, returns.shape[1])), 0.1)


@kind
def switched_variance(w, rng):
    returns = _market(rng, 5)
    x = _switched_weights(w, rng, returns.shape[1])
    w.minimize(_variance(w, rng, returns, x) - float(rng.uniform(0, 0.3)) * dot(returns.mean(0) - 1, x), 0.02)


@kind
def switched_limit(w, rng):
    """Equal parts of the first two assets meet the limit."""
    returns = _market(rng, 4)
    x, limit = _switched_weights(w, rng, returns.shape[1]), returns[:, :2].mean(1).var() * rng.uniform(1.05, 1.4)
    w.row(None, _variance(w, rng, returns, x), limit, size=limit, degree=2)
    w.maximize(dot(returns.mean(0), x), 1)


@kind
def no_optimum(w, rng):
    [_variance_too_low, _ball_beyond_a_plane, _open_ray, _open_parabola][rng.integers(4)](w, rng)


def _variance_too_low(w, rng):
    returns = _market(rng)
    x = _weights(w, returns.shape[1])
    limit = rng.uniform(0.3, 0.9) / np.linalg.inv(np.cov(returns.T, bias=True)).sum()
    w.row(None, _variance(w, rng, returns, x), limit, size=limit, degree=2)
    w.maximize(dot(returns.mean(0), x), 1)
    w.outcome = "infeasible"


def _ball_beyond_a_plane(w, rng):
    n = int(rng.integers(2, 7))
    x, normal = w.variables(n, start=0.1), rng.normal(size=n)
    w.row(None, sum(v**2 for v in x), 1, degree=2)
    w.row(np.linalg.norm(normal) * rng.uniform(1.1, 2), dot(normal, x), None)
    w.minimize(sum(map(pyo.exp, x)), 1)
    w.outcome = "infeasible"


def _open_ray(w, rng):
    """Borrowing costs less than lending earns, and neither has a limit."""
    n = int(rng.integers(2, 6))
    x, (lent, borrowed) = w.variables(n, 0, 2, 0.5), w.variables(2, 0, None, 1)
    w.equal(sum(x) + lent - borrowed, 1)
    w.maximize(sum(pyo.log(1 + v) for v in x) + float(rng.uniform(0.1, 0.5)) * lent - 0.05 * borrowed, 1)
    w.outcome = "unbounded"


def _open_parabola(w, rng):
    x, y, z = w.variables(3, start=1)
    w.row(None, x - z, 2)
    w.minimize((x - 1) ** 2 + float(rng.uniform(0.5, 2)) * (y - x) ** 2 - float(rng.uniform(0.1, 2)) * z, 1)
    w.outcome = "unbounded"
