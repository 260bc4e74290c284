"""The proof of convexity: what it must find, what it must not claim, and its agreement with numerical checks."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression, MinExpression
from pyomo.environ import exp, log, sqrt

from pyomo_algencan import matvec
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._translation import translate
from translated import Translated


def greatest(*terms):
    return MaxExpression(terms)


def model_of(function, size=3, bounds=(None, None)):
    """Minimise function(x, t), for t ≥ 0."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=bounds, initialize=1)
    model.t = pyo.Var(bounds=(0, None), initialize=1)
    model.goal = pyo.Objective(expr=function(model.x, model.t))
    return model


def proved(function, size=3, bounds=(None, None), **options):
    return is_convex(translate(model_of(function, size, bounds)).problem, **options)


def bowl(x):
    return x[0] ** 2 - x[0] * x[1] + x[1] * x[1]


def shifted(function, shift=lambda x, t: greatest(*x.values())):
    """Give the function a shift s, as its third argument."""
    return lambda x, t: function(x, t, shift(x, t))


def greatest_ratio(x, t):
    return greatest(*(x[j] / t for j in x))


def soft(x, exponent):
    return log(sum(0.3 * exp(exponent(x[j])) for j in x))


def entropic(x, t, s):
    return s + t * soft(x, lambda a: (a - s) / t)


CONVEX = [
    lambda x, t: x[0] + t,
    lambda x, t: bowl(x) + exp(x[2]) - log(t),
    lambda x, t: x[0] * (x[0] - 3),
    lambda x, t: (x[0] + x[1]) * (x[1] + x[0] + 1),
    lambda x, t: 1e-20 * x[0] ** 2 - 2 * x[0] * x[1] + 1e20 * x[1] ** 2,
    lambda x, t: 2 * x[0] ** 2 + 2 * x[1] ** 2 - (x[0] + x[1]) ** 2,
    lambda x, t: sqrt(bowl(x)),
    lambda x, t: (bowl(x) + 2 * x[0] + 5) ** 0.5,
    lambda x, t: sqrt(x[0] ** 2 + (x[1] - t) ** 2 + 1),
    lambda x, t: bowl(x) ** 2 + exp(bowl(x)) - log(1 - bowl(x)),
    lambda x, t: greatest(bowl(x), t, abs(x[2])),
    lambda x, t: greatest(x[0] - t, 0) ** 2,
    lambda x, t: x[0] ** 4 + t**3 + t**1.5 - t**0.3 + t**-2 + 1 / t,
    lambda x, t: t * log(t) + (1 - x[0]) * log(1 - x[0]) + log(t / 3) * t,
    lambda x, t: x[0] * log(x[0] / t),
    lambda x, t: log(1 + exp(x[0]) + 2 * exp(x[1] ** 2)),
    lambda x, t: t * log(sum(exp(-x[j] / t) for j in x) / 3),
    lambda x, t: t * (log(sum(exp(-x[j] * (1 / t)) for j in x)) - 4),
    lambda x, t: (x[0] ** 2 + x[1] ** 2) / t,
]
# These need x ≥ 0, or are spellings that rescaling puts through rounding.
USUAL = {
    "entropy": lambda x, t: sum(x[j] * log(x[j]) + x[j] * log(x[j] / 0.3) for j in x),
    "guarded entropy": lambda x, t: x[0] * log(x[0] + 1e-9) + (x[1] + 0.013) * log((x[1] + 0.013) / 0.7),
    "entropy of a sum": lambda x, t: 0.3 * (x[0] + x[1]) * log((x[0] + x[1]) / 0.7),
    "divergence": lambda x, t: x[0] * (log(x[0]) - log(t)) + x[1] * log(x[1] / t) - x[2] * log(0.3 / x[2]),
    "log-sum-exp": lambda x, t: 0.3 * log(sum(0.2 * exp(3 * x[j] - 1) for j in x)),
    "power utility": lambda x, t: (1 + x[0]) ** -2 / 2 - (x[1] ** 0.3 - 1) / 0.3 + 1 / (x[0] + x[2]) ** 2,
    "exponential utility": lambda x, t: -(1 - exp(-3 * (x[0] + x[1]))) / 3 + 1 / exp(x[2] + t),
    "market impact": lambda x, t: 0.3 * x[0] ** 1.5 + x[1] * sqrt(x[1]) + abs(x[2] - t) ** 1.5 + t * t * t,
    "reciprocals": lambda x, t: 3 / x[0] + 1 / sqrt(x[1]) + 1 / (x[2] * t) - log(x[0] * x[1]),
    "square over linear": lambda x, t: 0.7 * (x[0] - 0.3) * (x[0] - 0.3) / (t + 1) + x[1] ** 2 * t**-1,
    "variance over linear": lambda x, t: bowl(x) / t,
    "perspective": lambda x, t: (t + 0.3) * exp(x[0] / (t + 0.3)),
    "perspective of a convex term": lambda x, t: t * exp((x[0] ** 2 - log(x[1])) / t) + t * exp(-sqrt(x[2]) * t**-1),
    "entropic risk": lambda x, t: t * soft(x, lambda a: -a / t) - t * log(0.05),
    "with a linear shift": shifted(entropic, lambda x, t: x[0] + 0.3),
    "with the greatest as its shift": shifted(entropic),
    "with the least outcome": shifted(
        lambda x, t, s: t * (soft(x, lambda a: (s - a) / t) + 3) - s, lambda x, t: MinExpression(tuple(x.values()))
    ),
    "with the shift divided apart": shifted(lambda x, t, s: s + t * soft(x, lambda a: a / t - s / t)),
    "with a reciprocal": shifted(lambda x, t, s: s + t * soft(x, lambda a: (a - s) * (1 / t))),
    "with a shift of ratios": shifted(lambda x, t, s: t * (s + soft(x, lambda a: a / t - s)), greatest_ratio),
    "multiplied out": shifted(lambda x, t, s: t * s + t * soft(x, lambda a: a / t - s), greatest_ratio),
    "shifted log-sum-exp": shifted(lambda x, t, s: s + soft(x, lambda a: 3 * (a - s)) / 3),
    "2-norms": lambda x, t: sqrt(bowl(x)) + sqrt(sum(0.7 * (x[j] - 0.3) * (x[j] - 0.3) for j in x)),
    "3-norm": lambda x, t: sum(x[j] ** 3 for j in x) ** (1 / 3),
    "1.5-norm": lambda x, t: sum(abs(x[j] - t) ** 1.5 for j in x) ** (1 / 1.5),
    "lower moment": lambda x, t: sum(greatest(t - x[j], 0) ** 4 for j in x) ** 0.25,
}
NEARLY_USUAL = [
    shifted(lambda x, t, s: entropic(x, t, s) - 1e-6 * s),
    shifted(lambda x, t, s: s + t * soft(x, lambda a: (a - 1.000001 * s) / t)),
    shifted(lambda x, t, s: s + (t + 1e-6) * soft(x, lambda a: (a - s) / t)),
    shifted(lambda x, t, s: s + t * soft(x, lambda a: a / t - s / (t + 1e-6))),
    shifted(lambda x, t, s: s + t * soft(x, lambda a: a / t - s)),
    shifted(lambda x, t, s: s + t * log(exp((x[0] - s) / t) + 1e-6)),
    shifted(lambda x, t, s: s + t * log(exp((x[0] - s) / t) + exp(x[1] / t))),
    shifted(lambda x, t, s: s + t * log(exp((x[0] - s) / t) + exp((x[1] - 2 * s) / t))),
    shifted(lambda x, t, s: s + t * pyo.log10(exp((x[0] - s) / t) + exp((x[1] - s) / t))),
    shifted(lambda x, t, s: s + t * soft(x, lambda a: (-(a**2) - s) / t)),
    shifted(lambda x, t, s: -entropic(x, t, s)),
    shifted(entropic, lambda x, t: greatest(x[0], sqrt((x[1] - 0.5) ** 2 - 0.01))),  # a gap in the domain
    lambda x, t: t * exp(sqrt(x[0]) / t),
    lambda x, t: t * exp(x[0] ** 2 * (-1 / t)),
    lambda x, t: x[0] * log(x[0] - 1e-6),
    lambda x, t: (x[0] + 1.000001 * x[1]) * log(x[0] + x[1]),
    lambda x, t: x[0] * (log(x[0]) - 1.000001 * log(t)),
    lambda x, t: x[0] * (log(t) - log(x[0])),
    lambda x, t: (x[0] + 1e-6) * sqrt(x[0]),
    lambda x, t: 1 / (x[0] ** 2 + x[1] ** 2),
    lambda x, t: 1 / (x[0] * x[1] + 1),
    lambda x, t: bowl(x) / (t**2 + 1),
    lambda x, t: (bowl(x) - 1e-6) / t,
    lambda x, t: (x[0] ** 3 + x[1] ** 3) ** 0.3333,
    lambda x, t: (x[0] ** 3 + x[1] ** 2) ** (1 / 3),
    lambda x, t: (x[0] ** 4 + x[1] ** 4 - 1e-6) ** 0.25,
    lambda x, t: ((x[0] - t) ** 3 + x[1] ** 3) ** (1 / 3),
]
NOT_CONVEX = [
    lambda x, t: x[0] * x[1],
    lambda x, t: x[0] * (3 - x[0]),
    lambda x, t: 1e-20 * x[0] ** 2 - 2.000001 * x[0] * x[1] + 1e20 * x[1] ** 2,
    lambda x, t: 1e12 * x[0] ** 2 - 1e-12 * x[1] ** 2,
    lambda x, t: sqrt(bowl(x) - 1),
    lambda x, t: sqrt(bowl(x) + x[2]),
    lambda x, t: (bowl(x) - 1) ** 2,
    lambda x, t: (x[0] ** 2 - 1) ** 1.5,
    lambda x, t: x[0] ** 3,
    lambda x, t: 1 / x[0],
    lambda x, t: x[0] ** -2,
    lambda x, t: -abs(x[0]),
    lambda x, t: t * log(x[0]),
    lambda x, t: log(exp(x[0]) - 1),
    lambda x, t: x[2] * log(exp(x[0] / x[2]) + exp(x[1] / x[2])),
    lambda x, t: t * log(exp(x[0] / t) + exp(x[1])),
    lambda x, t: (t + 1) * exp(x[0] / t),
    lambda x, t: pyo.floor(x[0]),
    lambda x, t: t * greatest(x[0] / -t, 0),  # the tape jumps at t = 0
    lambda x, t: greatest(-1 / -t, 1),
]


@pytest.mark.parametrize("function", CONVEX)
def test_convex_objectives(function):
    assert proved(function)
    assert not proved(lambda x, t: -function(x, t) - bowl(x))


@pytest.mark.parametrize("function", NOT_CONVEX)
def test_other_objectives(function):
    assert not proved(function)


def verdicts_in_other_units(function):
    """With the function as the objective and as a limit, as written and with everything rescaled by up to 1e±9."""
    random, verdicts = np.random.default_rng(0), set()
    limited = model_of(lambda x, t: t, bounds=(0, 1))
    limited.row = pyo.Constraint(expr=function(limited.x, limited.t) <= 2)
    for model in (model_of(function, bounds=(0, 1)), limited):
        verdicts.add(is_convex(translate(model).problem, quick=True))
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        for _ in range(8):
            for component in model.component_data_objects((pyo.Var, pyo.Constraint, pyo.Objective)):
                model.scaling_factor[component] = 10 ** random.uniform(-9, 9)
            scaled = pyo.TransformationFactory("core.scale_model").create_using(model)
            verdicts.add(is_convex(translate(scaled).problem, quick=True))
    return verdicts


@pytest.mark.parametrize("name", USUAL)
def test_usual_spellings_in_any_units(name):
    assert verdicts_in_other_units(USUAL[name]) == {True}


@pytest.mark.parametrize("function", NEARLY_USUAL)
def test_near_misses_in_any_units(function):
    assert verdicts_in_other_units(function) == {False}


def test_a_shift_that_a_row_needs_is_kept():
    model = model_of(lambda x, t: t)
    model.shift = pyo.Expression(expr=greatest(*model.x.values()))
    model.goal.expr = entropic(model.x, model.t, model.shift)
    assert is_convex(translate(model).problem)
    model.row = pyo.Constraint(expr=model.shift >= 1)
    assert not is_convex(translate(model).problem)


@pytest.mark.parametrize(
    ("lower", "sign", "upper", "expected"),
    [(None, 1, 1, True), (-1, -1, None, True), (1, 1, None, False), (1, 1, 1, False), (None, -1, 1, False)],
)
def test_sides_of_a_row(lower, sign, upper, expected):
    model = model_of(lambda x, t: t)
    model.row = pyo.Constraint(expr=(lower, sign * bowl(model.x), upper))
    problem = translate(model).problem
    assert is_convex(problem) == expected
    problem.row_lower[:], problem.row_upper[:] = -np.inf, np.inf
    assert is_convex(problem)


def by_matvec(matrix, x, shift):
    rows, offsets = matvec(matrix, x), matrix.sum(axis=1) * shift
    return sum((x[i] - shift) * (rows[i] - offsets[i]) for i in x)


def by_entries(matrix, x, shift):
    return sum(matrix[i, j] * (x[i] - shift) * (x[j] - shift) for i in x for j in x)


def by_rows(matrix, x, shift):
    return sum((x[i] - shift) * sum(matrix[i, j] * (x[j] - shift) for j in x) for i in x)


@pytest.mark.parametrize("spelling", [by_matvec, by_entries, by_rows])
@pytest.mark.parametrize("size", [8, 70])
@pytest.mark.parametrize("shift", [0, 0.1])
@pytest.mark.parametrize("outer", [lambda form: form, sqrt])
def test_singular_covariances(spelling, size, shift, outer):
    random = np.random.default_rng(size)
    matrix = np.cov(random.normal(size=(size // 2, size)) * 10 ** random.uniform(-4, 2, size), rowvar=False)
    assert proved(lambda x, t: outer(spelling(matrix, x, shift)) + t**2 - log(x[0]), size)
    matrix -= 1e-8 * np.diag(matrix.diagonal())
    assert not proved(lambda x, t: outer(spelling(matrix, x, shift)), size)


@pytest.mark.long
@pytest.mark.parametrize(("spelling", "size"), [(by_entries, 500), (by_matvec, 500), (by_matvec, 2000)])
def test_a_quick_proof_covers_a_large_covariance(spelling, size):
    random = np.random.default_rng(size)
    matrix = np.cov(random.normal(size=(size // 2, size)) * 10 ** random.uniform(-9, 9, size), rowvar=False)
    model = model_of(lambda x, t: spelling(matrix, x, 0), size)
    assert is_convex(translate(model).problem, quick=True)
    model.row = pyo.Constraint(expr=model.goal.expr <= 1)
    model.goal.expr = model.t
    assert is_convex(translate(model).problem, quick=True)


def test_a_quick_proof_counts_the_fill_of_a_sparse_form():
    pairs = np.random.default_rng(0).integers(3000, size=(9000, 3))

    def tangled(x, t):
        return sum(x[i] * x[j] + x[j] * x[k] + x[k] * x[i] + x[i] ** 2 + x[j] ** 2 + x[k] ** 2 for i, j, k in pairs)

    problem = translate(model_of(lambda x, t: tangled(x, t) - 0.01 * x[pairs[0, 0]] ** 2, 3000)).problem
    assert not is_convex(problem, quick=True)
    assert is_convex(problem, quick=True, passes=1000)


def test_functions_of_scenarios():
    theta = np.random.default_rng(0).uniform(0.5, 1.5, (300, 20))

    def total(function, x):
        rows = matvec(theta, x)
        return sum(function(rows[i]) for i in range(len(theta)))

    assert proved(lambda x, t: -total(log, x), 20, quick=True)
    assert proved(lambda x, t: t * log(total(lambda row: exp(-row / t), x)), 20, quick=True)
    assert proved(lambda x, t: sqrt(total(lambda row: (row - t) ** 2, x)), 20, quick=True)
    assert proved(lambda x, t: total(lambda row: 1 / row, x), 20, (0, None))
    assert not proved(lambda x, t: total(lambda row: 1 / row, x), 20, (-1, None))
    least = np.linalg.eigvalsh(theta.T @ theta)[0]
    for share in (0.999, 1.001):
        less = share * least
        found = proved(lambda x, t, less=less: total(lambda row: row**2, x) - less * sum(x[j] ** 2 for j in x), 20)
        assert found == (share < 1)


@pytest.mark.parametrize(("diagonal", "expected"), [(6, True), (5.999, False)])
def test_a_long_band_that_is_not_diagonally_dominant(diagonal, expected):
    def band(x, t):
        return sum(diagonal * x[j] ** 2 - 8 * x[j] * x[(j + 1) % 5000] + 2 * x[j] * x[(j + 2) % 5000] for j in x)

    assert proved(band, 5000) == expected
    assert proved(band, 5000, quick=True) == expected


def test_deep_and_shared_expressions():
    def nested(x, t):
        total = bowl(x)
        for _ in range(500):
            total = greatest(total, t) + 1
        return total

    def doubled(x, t):
        first, second = bowl(x), x[2] ** 2
        for _ in range(60):
            first, second = first + 0.5 * second, 0.5 * first + second
        return first

    assert proved(doubled)
    assert proved(nested) and not proved(nested, quick=True)


def random_tree(random, variables, depth):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def linear():
        return pick(1, 1, -1, 2) * pick(*variables) + pick(0, 0, 0, 1, -1, pick(*variables))

    def inner():
        return pick(1, 1, -1, 0.5) * random_tree(random, variables, depth - 1) + pick(0, 0, 0, 1, -1)

    if depth == 0 or random.random() < 0.15:
        return linear()
    t = linear()
    return pick(
        lambda: inner() + inner(),
        lambda: inner() * inner(),
        lambda: inner() / inner(),
        lambda: inner() ** pick(2, 2, 3, 4, -1, -2, -3, 0.5, 0.3, 0.7, 1.5, -0.5),
        lambda: pick(exp, log, sqrt, abs, pyo.cosh)(inner()),
        lambda: pick(MaxExpression, MinExpression)((inner(), pick(0, 1, inner()))),
        lambda: pick(log, sqrt)(exp(inner()) + inner() ** 2 * pick(0, 1) + pick(0, 1, -1)),
        lambda: pick(t, -t, linear()) * log(pick(t, -t, t / linear(), linear() / t)),
        lambda: pick(t, -t, t + 1) * random_tree(random, [variable / t for variable in variables], depth - 1),
        lambda: pick(t, -t, 2 * t + 1, t - 1) * pick(log(t), log(t) - log(linear()), sqrt(t), t**2, t**3, t**1.5),
        lambda: (inner() ** (p := pick(1.5, 3, 4)) + inner() ** pick(p, p, 2) + pick(0, 1, -1)) ** (1 / pick(p, p, 5)),
        lambda: pick(log, lambda u: 1 / u)(pick(t, exp(inner()), inner() ** 2) * inner() + pick(0, 0, 1)),
        lambda: (t**2 + t * linear() + linear() ** 2) * pick(1, -1) / inner(),
        lambda: inner() ** 2 * inner() ** -1,
        lambda: pick(t, -t) * pick(exp, abs, log, sqrt, lambda u: u**2)(pick(inner() / t, inner() * (-1 / t))),
        lambda: (
            pick(1, 1, 1, 0.5, -1) * (s := pick(MaxExpression, MinExpression)((inner(), linear())))
            + pick(t, t, -t, 1) * log(exp((inner() - s) / t) + exp((linear() - pick(s, s, 0)) / t) + pick(0, 0, 1))
        ),
        lambda: t**2 + t * linear() + linear() ** 2 + pick(0, 1, linear()),
    )()


def check_midpoints(model, random):
    """Between two points where the objective is defined, it is defined, under its chord and over its tangents."""
    translated = Translated(model)
    problem, tape = translated.problem, translated.tape
    for _ in range(40):
        ends = random.uniform(problem.lower - 0.3, problem.upper + 0.3, (2, problem.n_variables))
        start, end = (translated.inputs @ point for point in ends.clip(problem.lower, problem.upper))
        first, middle, last = (tape.values_at(point)[0] for point in (start, (start + end) / 2, end))
        if max(abs(first), abs(last)) < 1e9 and np.isfinite([first, last]).all():
            slack = 1e-9 * (1 + abs(first) + abs(last))
            assert middle <= (first + last) / 2 + slack, (str(model.goal.expr), start, end)
            slopes = tape.jacobian_at(start).toarray()[0]
            if np.abs(slopes).max() < 1e6:
                assert first + slopes @ (end - start) <= last + slack, (str(model.goal.expr), start, end)


def count_proofs(seed, n_trees):
    random, count = np.random.default_rng(seed), 0
    boxes = [(-2, 2), (0, 2), (0.1, 3), (-2, 0), (-3, -0.1)]
    for _ in range(n_trees):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(2), bounds=lambda _, j: boxes[random.integers(len(boxes))])
        try:
            tree = random_tree(random, list(model.x.values()), random.integers(1, 4))
            model.goal = pyo.Objective(expr=tree if random.random() < 0.6 else -tree)
            problem = translate(model).problem
        except (ValueError, ZeroDivisionError):  # variables cancelled, and left an undefined constant
            continue
        if problem.nonlinear and not problem.n_rows and is_convex(problem):
            check_midpoints(model, random)
            count += 1
    return count


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_random_trees_that_are_proved_pass_numerical_checks(seed):
    assert count_proofs(seed, 400) > 40
