"""A seeded linear model in two spellings, with arrays and row by row, and the ways in which a user may touch it."""

import pickle

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from pyomo_algencan import ArrayConstraint, ArrayVar, matvec


def build(seed, arrays):
    rng = np.random.default_rng(seed)
    m, n = int(rng.integers(5, 30)), int(rng.integers(2, 12))
    keys = [range(m), range(1, m + 1), [f"s{i}" for i in range(m)]][seed % 3]
    A, weights, caps = rng.normal(1, 0.2, (m, n)), rng.uniform(0.5, 2, m), rng.uniform(1, 3, m)
    steps = sp.csr_array(sp.eye_array(m) - sp.eye_array(m, k=-1))

    model = pyo.ConcreteModel()
    model.rows = rows = pyo.Set(initialize=list(keys))
    model.x = x = pyo.Var(range(n), bounds=(0, 1))
    model.t, model.y = pyo.Var(bounds=(-5, 5)), pyo.Var(rows, bounds=(-4, 4))
    model.scale = pyo.Param(initialize=1.0, mutable=True)
    model.floors = pyo.Param(rows, initialize=dict(zip(keys, rng.normal(0, 0.1, m).tolist())), mutable=True)
    model.mean = pyo.Expression(expr=sum(a * x[j] for j, a in enumerate(A.mean(axis=0).tolist())))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    if arrays:
        model.z = z = ArrayVar(rows, domain=pyo.NonNegativeReals, bounds=(None, caps))
        model.w = w = ArrayVar(rows, bounds=(-3, model.scale * 3), initialize=0.5)
    else:
        limits = dict(zip(keys, caps.tolist()))
        model.z = z = pyo.Var(rows, domain=pyo.NonNegativeReals, bounds={k: (None, limits[k]) for k in keys})
        model.w = w = pyo.Var(rows, bounds=(-3, model.scale * 3), initialize=0.5)
    product, moves = matvec(A, x), matvec(steps, w)

    relations = {
        "tail": lambda at: at(product) + at(z) >= model.t,
        "floor": lambda at: model.scale * at(w) - at(product) / 2 >= at(model.floors),
        "smooth": lambda at: (-1.5, at(moves), at(caps)),
        "link": lambda at: at(w) * at(weights) + at(model.y) == at(model.floors),
        "spread": lambda at: at(product) - model.mean <= at(z) + 0.5,
        "cap": lambda at: -at(z) >= -2.5 * model.scale,
    }
    for name, relation in relations.items():
        if name == "tail" or rng.random() < 0.7:
            model.add_component(name, _rows(rows, relation, arrays))

    def total(expression):
        return expression(_whole).sum() if arrays else sum(expression(_at(i, key)) for i, key in enumerate(keys))

    if rng.random() < 0.5:
        model.limit = pyo.Constraint(expr=total(lambda at: at(z) + 0.1) + model.t <= 0.3 * m + 1)
    shortfall = weights @ z if arrays else total(lambda at: at(weights) * at(z))
    cost = 4 * shortfall / m - model.t + total(lambda at: at(weights) * at(w) - at(product)) / (3 * m)
    model.cost = pyo.Objective(expr=cost) if seed % 2 else pyo.Objective(expr=-cost, sense=pyo.maximize)
    return model


def _whole(thing):
    return thing


def _at(position, key):
    def at(thing):
        entry = thing[key if hasattr(thing, "index_set") else position]
        return float(entry) if isinstance(entry, np.floating) else entry

    return at


def _rows(index, relation, arrays):
    if arrays:
        return ArrayConstraint(index, expr=relation(_whole))
    rows = {key: relation(_at(position, key)) for position, key in enumerate(index)}
    return pyo.Constraint(index, rule=rows)


def touch(model, seed):
    """Do one thing to the model, the same for each spelling, and return the model to go on with."""
    rng = np.random.default_rng(seed)
    key, number = model.rows.at(int(rng.integers(len(model.rows))) + 1), float(rng.uniform(0.1, 0.6))
    names = [each.name for each in model.component_objects(pyo.Constraint) if each.is_indexed()]
    rows, variables = model.component(names[rng.integers(len(names))]), [model.z, model.w][rng.integers(2)]
    match rng.integers(15):
        case 0:
            variables[key].fix(max(number, variables[key].lb))
        case 1:
            variables[key].unfix()
        case 2 if not variables[key].fixed:
            variables[key].setlb(number)
        case 3 if key in rows:
            rows[key].deactivate()
        case 4 if key in rows:
            rows[key].activate()
        case 5:
            rows.deactivate()
        case 6:
            rows.activate()
        case 7:
            rows[key] = model.z[key] + model.x[0] >= number
        case 8 if key in rows:
            del rows[key]
        case 9:
            model.scale = 1 + number
        case 10:
            model.floors[key] = number
        case 11:
            model.add_component(f"extra{seed}", pyo.Constraint(expr=variables[key] + model.t <= 1 + number))
        case 12:
            return model.clone()
        case 13:
            return pickle.loads(pickle.dumps(model))
        case 14:
            model.x[0].fix(number / 2)
    return model
