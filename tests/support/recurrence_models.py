"""Long linear and quadratic recurrences, and linear programs with huge penalties. Each is feasible and bounded."""

import numpy as np

from model_writer import dot


def _steps(rng, most=1000):
    return round(50 * (most / 50) ** rng.random())


def _retention(rng):
    return float(rng.uniform(0.3, 1.05) if rng.random() < 0.8 else rng.choice([0.3, 0.5, 1, 1.05]))


def _size(rng):
    return 10.0 ** int(rng.choice([0, 0, 3, 6]))


def _penalty(rng):
    return 10.0 ** int(rng.integers(3, 10))


def _store(w, rng, steps, size, most_bought):
    """A store that meets a demand from purchases. Return what is bought, and its level."""
    kept, efficiency = _retention(rng), float(rng.uniform(0.8, 1))
    bought, level = w.variables(steps, 0, most_bought), w.variables(steps, 0, 15 * size)
    for t, need in enumerate(size * rng.uniform(1, 4, steps)):
        w.equal(kept * (level[t - 1] if t else 4 * size) + efficiency * bought[t] - level[t], need, size)
    return bought, level


def _prices(rng, steps):
    return 40 + 15 * np.cos(np.arange(steps) * np.pi / 12) + rng.uniform(-8, 8, steps)


def storage(w, rng):
    steps, size = _steps(rng), _size(rng)
    bought, _ = _store(w, rng, steps, size, 7 * size)
    w.minimize(dot(_prices(rng, steps), bought), size)


def inventory(w, rng):
    """Neither orders nor stock have an upper bound, and the balance may waste stock."""
    steps, kept, size, wasteful = _steps(rng), _retention(rng), _size(rng), rng.integers(2)
    ordered, stock = w.variables(steps, 0), w.variables(steps, 0)
    for t, need in enumerate(size * rng.integers(0, 20, steps)):
        w.row(need, kept * (stock[t - 1] if t else 0) + ordered[t] - stock[t], None if wasteful else need, 10 * size)
    w.minimize(dot(rng.uniform(2, 6, steps), ordered) + float(rng.uniform(0.35, 1)) * sum(stock), size)


def cascade(w, rng):
    """Reservoirs in a line, each of which releases into the next, or spills."""
    steps, kept, above = _steps(rng, 400), _retention(rng), None
    income, prices = 0, _prices(rng, steps)
    for _ in range(rng.integers(2, 4)):
        level, released = w.variables(steps, 0, 50), w.variables(steps, 0, 6)
        for t, rain in enumerate(rng.uniform(0, 4, steps)):
            inflow = kept * (level[t - 1] if t else 20) + (above[t] if above else 0)
            w.row(None, level[t] + released[t] - inflow, rain, 10)
        income, above = income + dot(prices * rng.uniform(0.5, 1.5), released), released
    w.maximize(income, 1)


def smoothed_storage(w, rng):
    steps = _steps(rng)
    bought, level = _store(w, rng, steps, 1, None)
    w.minimize(dot(_prices(rng, steps), bought) + sum(2 * v**2 for v in bought) + 0.1 * sum(level), 1)


def _regulator(w, rng, states, bounded):
    """The bound on the controls leaves enough to hold an unstable state."""
    steps, gain = _steps(rng, 1000 if states == 1 else 400), float(rng.uniform(0.1, 1))
    turn = np.linalg.qr(rng.normal(size=(states, states)))[0]
    dynamics = turn * [_retention(rng) for _ in range(states)] @ turn.T
    most = float(rng.uniform(0.15, 0.4)) * states / gain if bounded else None
    targets = np.sin(np.arange(steps) / rng.uniform(3, 30)) * rng.choice([0, 2])
    before, effort, cost = rng.uniform(0.5, 1.5, states).tolist(), float(10 ** rng.uniform(-2, 1)), []
    for target in targets.tolist():
        now, push = w.variables(states), w.variables(states, most and -most, most)
        for i in range(states):
            w.equal(now[i] - dot(dynamics[i], before) - gain * push[i], 0)
        cost += [(v - target) ** 2 for v in now] + [effort * v**2 for v in push]
        before = now
    w.minimize(sum(cost), 1e-2)


def regulator(w, rng):
    _regulator(w, rng, 1, bounded=False)


def bounded_regulator(w, rng):
    _regulator(w, rng, 1, bounded=True)


def several_states(w, rng):
    _regulator(w, rng, int(rng.integers(2, 5)), bounded=bool(rng.integers(2)))


def heated_rod(w, rng):
    """The heat equation by implicit or explicit steps, with one end steered to warm the rod."""
    steps, cells, implicit = _steps(rng, 150), int(rng.integers(5, 14)), rng.integers(2)
    rate, target = float(rng.uniform(0.1, 5 if implicit else 0.45)), float(rng.uniform(0.3, 1))
    heater, before, cost = w.variables(steps, *((0, 1.5) if rng.integers(2) else ())), [0] * cells, []
    for end in heater:
        now = w.variables(cells)
        padded = [end, *(now if implicit else before), 0]
        for i in range(cells):
            w.equal(now[i] - before[i] - rate * (padded[i] - 2 * padded[i + 1] + padded[i + 2]), 0)
        cost += [(v - target) ** 2 for v in now] + [0.1 * end**2]
        before = now
    w.minimize(sum(cost), 1)


def transport_with_shortfall(w, rng):
    sources, sinks, size = int(rng.integers(2, 9)), int(rng.integers(2, 9)), _size(rng)
    shipped, short = [w.variables(sinks, 0) for _ in range(sources)], w.variables(sinks, 0)
    for routes in shipped:
        w.row(None, sum(routes), size * rng.integers(30, 160), 100 * size)
    for j in range(sinks):
        w.row(size * rng.integers(30, 130), sum(routes[j] for routes in shipped) + short[j], None, 100 * size)
    w.minimize(sum(dot(rng.uniform(0.02, 2, sinks), routes) for routes in shipped) + _penalty(rng) * sum(short), size)


def dispatch_with_lost_load(w, rng):
    steps, kept, size = _steps(rng, 300), _retention(rng), _size(rng)
    made, lost = w.variables(steps, 0, size * rng.uniform(3, 6)), w.variables(steps, 0)
    level = w.variables(steps, 0, 10 * size)
    for t, need in enumerate(size * rng.uniform(1, 5, steps)):
        w.equal(kept * (level[t - 1] if t else 0) + made[t] + lost[t] - level[t], need, size)
    w.minimize(dot(_prices(rng, steps), made) + _penalty(rng) * sum(lost), size)


def blend_with_soft_targets(w, rng):
    """Each target has a size of its own, and may be missed either way at a price."""
    foods, targets = int(rng.integers(4, 16)), int(rng.integers(2, 8))
    x, usual, cost = w.variables(foods, 0, 10), rng.uniform(0, rng.choice([8, 20]), foods), 0
    for _ in range(targets):
        size, (under, over) = _size(rng), w.variables(2, 0)
        content = size * rng.uniform(0.1, 1, foods) * (rng.random(foods) < 0.7)
        w.equal(dot(content, x) + under - over, content @ usual, 10 * size)
        cost += _penalty(rng) / size * (under + over)
    w.minimize(dot(rng.uniform(0.5, 5, foods), x) + cost, 1)


LINEAR = (storage, inventory, cascade, transport_with_shortfall, dispatch_with_lost_load, blend_with_soft_targets)
QUADRATIC = (smoothed_storage, regulator, bounded_regulator, several_states, heated_rod)
