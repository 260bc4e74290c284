"""A translated model's functions and derivatives in its variables, as dense arrays. The objective comes last."""

import numpy as np

from pyomo_algencan._translation import translate


class Translated:
    def __init__(self, model):
        self.translation = translate(model)
        self.problem = problem = self.translation.problem
        self.variables = self.translation.variables
        self.tape = problem.nonlinear and problem.nonlinear.oracle
        self.operands = np.eye(problem.n_operands, problem.n_variables)
        for block, forms in problem.dense_forms():
            self.operands[forms, block.columns] = block.matrix
        self.linear = np.vstack([problem.rows.toarray(), problem.cost]) @ self.operands
        if self.tape:
            self.rows, self.inputs = problem.nonlinear.rows, self.operands[problem.nonlinear.inputs]
            self.point = self.inputs @ problem.start

    def values(self):
        """The objective, after each row less its upper bound."""
        values = self.linear @ self.problem.start + np.append(-self.problem.row_upper, self.problem.constant)
        if self.tape:
            values[self.rows] += self.tape.values_at(self.point)
        return values

    def jacobian(self):
        jacobian = self.linear.copy()
        if self.tape:
            jacobian[self.rows] += self.tape.jacobian_at(self.point) @ self.inputs
        return jacobian

    def hessian(self, weights):
        if not self.tape:
            return np.zeros((self.problem.n_variables,) * 2)
        return self.inputs.T @ (self.tape.hessian_at(self.point, np.array(weights)[self.rows]) @ self.inputs)

    def hessian_product(self, weights, vector):
        if not self.tape:
            return np.zeros(self.problem.n_variables)
        product = self.tape.hessian_product_at(self.point, np.array(weights)[self.rows], self.inputs @ vector)
        return self.inputs.T @ product
