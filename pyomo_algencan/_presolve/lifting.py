"""A wide sum inside a curved function becomes a variable, with a row that defines it.

The Hessian of f(Σ gᵢ) holds the outer product of the sum's gradient. That of f(s) with Σ gᵢ = s does not: the gradient
borders the Newton system instead. The new variables and the new rows come after the others.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity.composition import find_shapes
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Nonlinear, Problem

from .definitions import Definition, exponential_definition, plain_definition
from .tape_draft import TapeDraft, input_box
from .wide_sums import Pressure, find_wide_sums, spread_pressures

# A sum or a form is wide from this many terms.
_WIDE = 200
# The Hessian must shrink this many times, counting the new rows' entries.
_GAIN = 4
# A block's forms are few if it has this many times as many columns.
_FEW_FORMS = 3


@dataclass(frozen=True)
class Lifting:
    problem: Problem
    reduced: Problem
    nodes: Indices  # of the problem's tape, one for each new variable

    @classmethod
    def find(cls, problem: Problem, *, plainly: bool = False) -> Lifting | None:
        """Lifted `plainly`, each variable is free and held by an equality, so that curvatures agree as well."""
        terms = problem.nonlinear
        if terms is None or not isinstance(tape := terms.oracle, Tape) or problem.cones:
            return None
        sums, forms = _wide_sums(tape), _wide_forms(problem, terms)
        for nodes in (np.append(forms, sums), forms) if len(sums) else (forms,):
            if not len(nodes):
                break
            lifting = cls._of(problem, terms, tape, nodes)
            left = lifting.reduced.nonlinear
            if nodes is forms or left is None or _GAIN * left.oracle.hessian_size <= tape.hessian_size:
                return lifting if plainly else lifting._loosened(tape)._started()
        return None

    @classmethod
    def _of(cls, problem: Problem, terms: Nonlinear, tape: Tape, nodes: Indices) -> Lifting:
        draft, low = TapeDraft(tape), input_box(problem, terms, tape.n_inputs)[0]
        variables = draft.add_inputs(len(nodes))
        uses = np.bincount(np.append(tape.arguments, tape.outputs), minlength=len(tape.operations))
        definitions = [
            exponential_definition(tape, draft, node, variable, low, uses)
            or plain_definition(tape, draft, node, variable)
            for node, variable in zip(nodes.tolist(), variables.tolist())
        ]
        nodes = np.array([each.node for each in definitions])
        outputs, lifted = tape.outputs.copy(), np.isin(tape.outputs, nodes)
        outputs[lifted] = draft.add(Operation.SUM, (outputs[lifted], 1.0, 0.0))  # an input cannot be an output
        curved = np.flatnonzero([each.output is not None for each in definitions])
        outputs = np.append(outputs, [definitions[k].output for k in curved]).astype(np.intp)
        new_tape, inputs = draft.finish(outputs, nodes, variables)
        new_tape.count_hessian()  # an estimate could keep the engine from forming what lifting has made sparse

        n, count = problem.n_variables, len(nodes)
        operands = np.zeros(draft.n_nodes, np.intp)
        operands[: tape.n_inputs], operands[variables] = _moved(terms.inputs, n, count), n + np.arange(count)
        new_terms = Nonlinear(new_tape, operands[inputs], np.append(terms.rows, problem.n_rows + curved))
        return cls(problem, replace(_with_rows(problem, definitions, operands), nonlinear=new_terms), nodes)

    def _loosened(self, tape: Tape) -> Lifting:
        """Keep each variable's known sign, and where it is pressed one way only, let its row hold it from that side."""
        problem, reduced, n, m = self.problem, self.reduced, self.problem.n_variables, self.problem.n_rows
        assert problem.nonlinear is not None
        low, high = (ends[self.nodes] for ends in _ranges(problem, problem.nonlinear, tape))
        lower, upper = reduced.lower.copy(), reduced.upper.copy()
        lower[n:], upper[n:] = np.where(low >= 0, low, -np.inf), np.where(high <= 0, high, np.inf)
        reduced = replace(reduced, lower=lower, upper=upper)
        pressures = _pressures(reduced, m)[n : len(lower)]
        pressures[_in_other_rows(reduced, n, m)] = Pressure.BOTH
        row_lower, row_upper = reduced.row_lower.copy(), reduced.row_upper.copy()
        row_lower[m:][pressures == Pressure.DOWN], row_upper[m:][pressures == Pressure.UP] = -np.inf, np.inf
        return replace(self, reduced=replace(reduced, row_lower=row_lower, row_upper=row_upper))

    def _started(self) -> Lifting:
        problem = self.problem
        given = np.isfinite(problem.start)
        x = np.clip(np.where(given, problem.start, 0), problem.lower, problem.upper)
        warm = problem.multipliers
        values, prices = self.at(evaluation.operands(problem, x), np.zeros(problem.n_rows) if warm is None else warm)
        start = np.append(problem.start, np.where(np.isfinite(values) & given.any(), values, np.nan))
        multipliers = None if warm is None else np.append(warm, np.where(np.isfinite(prices), prices, 0))
        return replace(self, reduced=replace(self.reduced, start=start, multipliers=multipliers))

    def at(self, point: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """The new variables and the new rows' multipliers that go with these operands and multipliers."""
        terms = self.problem.nonlinear
        assert terms is not None and isinstance(terms.oracle, Tape)
        values, adjoints = terms.oracle.nodes_at(point[terms.inputs], np.append(multipliers, 1)[terms.rows])
        return values[self.nodes], adjoints[self.nodes]

    def without(self, point: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """The operands and the multipliers of the problem, from those of the lifted one."""
        added = slice(self.problem.n_variables, self.reduced.n_variables)
        return np.delete(point, added), multipliers[: self.problem.n_rows]


def _wide_sums(tape: Tape) -> Indices:
    entries = min(tape.hessian_size, tape.n_inputs**2 // 2)
    if entries < _WIDE**2 // 4:
        return np.empty(0, np.intp)
    nodes, widths = find_wide_sums(tape, _WIDE)
    return nodes if _GAIN * widths.sum() <= entries else nodes[:0]


def _wide_forms(problem: Problem, terms: Nonlinear) -> Indices:
    """The inputs that are forms of a block with few rows and many columns."""
    wide = np.zeros(problem.n_operands, dtype=bool)
    for block, forms in problem.dense_forms():
        wide[forms] = len(block.columns) >= max(_WIDE, _FEW_FORMS * len(block.matrix))
    return np.flatnonzero(wide[terms.inputs])


def _moved(operands: Indices, n_variables: int, count: int) -> Indices:
    return operands + count * (operands >= n_variables)


def _with_rows(problem: Problem, definitions: list[Definition], operands: Indices) -> Problem:
    """Add free variables, and the linear parts of their definitions. `operands` are those of the tape's inputs."""
    n, count, old = problem.n_variables, len(definitions), problem.rows
    width, room = problem.n_operands + count, (0, count)
    owners = np.repeat(np.arange(count), [len(each.inputs) for each in definitions])
    places = owners, operands[np.concatenate([each.inputs for each in definitions])]
    new = csr_array((np.concatenate([each.coefficients for each in definitions]), places), shape=(count, width))
    new.eliminate_zeros()
    old = csr_array((old.data, _moved(old.indices, n, count), old.indptr), shape=(problem.n_rows, width))
    sides = [-each.constant for each in definitions]
    return replace(
        problem,
        lower=np.pad(problem.lower, room, constant_values=-np.inf),
        upper=np.pad(problem.upper, room, constant_values=np.inf),
        start=np.pad(problem.start, room, constant_values=np.nan),
        cost=np.insert(problem.cost, n, np.zeros(count)),
        rows=csr_array(vstack([old, new], format="csr")),
        row_lower=np.append(problem.row_lower, sides),
        row_upper=np.append(problem.row_upper, sides),
        integer=None if problem.integer is None else np.pad(problem.integer, room),
        multipliers=None,
    )


def _ranges(problem: Problem, terms: Nonlinear, tape: Tape) -> tuple[Floats, Floats]:
    low, high = input_box(problem, terms, len(tape.operations))
    find_shapes(tape, low, high)
    return low, high


def _pressures(problem: Problem, n_rows: int) -> np.ndarray:
    """The ways in which the objective and the first `n_rows` press each operand, from anywhere in the box."""
    terms = problem.nonlinear
    assert terms is not None and isinstance(terms.oracle, Tape)
    tape = terms.oracle
    capped, floored = np.append(problem.row_upper < np.inf, True), np.append(problem.row_lower > -np.inf, False)
    nodes, operands = np.zeros(len(tape.operations), np.uint8), np.zeros(problem.n_operands, np.uint8)
    ways = int(Pressure.DOWN) * capped + int(Pressure.UP) * floored
    ways[n_rows:-1] = 0
    np.bitwise_or.at(nodes, tape.outputs, ways[terms.rows].astype(np.uint8))
    spread_pressures(tape, *_ranges(problem, terms, tape), nodes)
    operands[terms.inputs] = nodes[: tape.n_inputs]
    return operands


def _in_other_rows(problem: Problem, n_variables: int, n_rows: int) -> Indices:
    """The new variables that are in the definition of another."""
    terms = problem.nonlinear
    assert terms is not None
    rows = terms.rows[terms.oracle.jacobian_outputs] - n_rows
    variables = terms.inputs[terms.oracle.jacobian_inputs] - n_variables
    return variables[(rows >= 0) & (variables >= 0) & (variables < problem.n_rows - n_rows) & (rows != variables)]
