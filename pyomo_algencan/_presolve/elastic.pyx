"""A variable that appears linearly in one row and in the objective becomes a limit on that row's multiplier.

Let it add y to the row at a cost of g per unit of y. If y can grow without end, the multiplier is at least −g, and if
y can fall without end, at most −g. The variable stays at its finite bound, its *anchor*, until the row needs it.
"""

from libc.math cimport INFINITY

from dataclasses import replace

import numpy as np

from pyomo_algencan._problem import evaluation

ctypedef Py_ssize_t index

# With this many such variables that have two finite bounds, it pays to leave out the far bounds and check them later.
cdef index MANY_BOXED = 50


cdef class ElasticRows:
    cdef readonly object low, high
    cdef readonly bint relaxed
    cdef object problem
    # The entry of the cheapest variable that can move each row that way, or -1; empty if no row has one
    cdef index[::1] raiser, lowerer

    @staticmethod
    def find(problem, *, bint may_relax):
        """Return the reduction and the reduced problem, which it does not keep."""
        cdef ElasticRows elastic = ElasticRows.__new__(ElasticRows)
        return elastic, elastic.reduce(problem, may_relax)

    cdef object reduce(self, problem, bint may_relax):
        census, n = problem.census, problem.n_variables
        cdef const index[::1] lone = np.flatnonzero((census.counts[:n] == 1) & ~problem.pinned[:n])
        cdef const index[::1] entry_of = census.last_entry, row_of = census.last_row
        cdef const double[::1] cost = problem.cost, coefficient = problem.rows.data
        cdef const double[::1] row_lower = problem.row_lower, row_upper = problem.row_upper
        self.problem = replace(problem)  # without its census, which is large
        reduced = replace(problem, lower=problem.lower.copy(), upper=problem.upper.copy())
        self.low, self.high = np.full(problem.n_rows, -np.inf), np.full(problem.n_rows, np.inf)
        self.raiser, self.lowerer = np.full(problem.n_rows, -1, np.intp), np.full(problem.n_rows, -1, np.intp)
        cdef double[::1] lower = reduced.lower, upper = reduced.upper, low = self.low, high = self.high
        cdef index i, j, k, n_boxed = 0
        cdef bint can_rise, can_fall
        cdef double limit

        for k in range(lone.shape[0]):
            n_boxed += cost[lone[k]] != 0 and upper[lone[k]] - lower[lone[k]] < INFINITY
        self.relaxed = may_relax and n_boxed >= MANY_BOXED

        for k in range(lone.shape[0]):
            j = lone[k]
            i, limit = row_of[j], -cost[j] / coefficient[entry_of[j]]
            can_rise, can_fall = self.is_open(upper[j], lower[j], cost[j]), self.is_open(-lower[j], -upper[j], -cost[j])
            if coefficient[entry_of[j]] < 0:
                can_rise, can_fall = can_fall, can_rise
            if can_rise and limit > low[i]:
                low[i], self.raiser[i] = limit, entry_of[j]
            if can_fall and limit < high[i]:
                high[i], self.lowerer[i] = limit, entry_of[j]

        # Where no multiplier fits a row there is no optimum; it is left for the engine to find out which kind of none.
        for i in range(low.shape[0]):
            if (
                low[i] > high[i]
                or (low[i] > 0 and row_upper[i] == INFINITY)
                or (high[i] < 0 and row_lower[i] == -INFINITY)
            ):
                low[i], high[i], self.raiser[i], self.lowerer[i] = -INFINITY, INFINITY, -1, -1

        for k in range(lone.shape[0]):
            j = lone[k]
            if self.raiser[row_of[j]] >= 0 or self.lowerer[row_of[j]] >= 0:
                can_rise = self.is_open(upper[j], lower[j], cost[j])
                can_fall = self.is_open(-lower[j], -upper[j], -cost[j])
                if can_rise or can_fall:
                    lower[j] = upper[j] = 0 if can_rise and can_fall else lower[j] if can_rise else upper[j]
        if not (np.asarray(self.raiser) >= 0).any():
            self.raiser = np.empty(0, np.intp)
        if not (np.asarray(self.lowerer) >= 0).any():
            self.lowerer = np.empty(0, np.intp)
        return reduced

    cdef inline bint is_open(self, double far, double near, double cost) noexcept:
        """Whether a variable is taken to rise from `near` without end."""
        return far == INFINITY or (self.relaxed and cost > 0 and near > -INFINITY)

    def undo(self, double[::1] point, multipliers):
        """Move the cheapest variable of each row from its anchor, as far as the row needs."""
        if not self.raiser.shape[0] + self.lowerer.shape[0]:
            return
        cdef const double[::1] values = evaluation.row_values(self.problem, np.asarray(point))
        cdef const double[::1] row_lower = self.problem.row_lower, row_upper = self.problem.row_upper
        cdef const double[::1] low = self.low, high = self.high, coefficient = self.problem.rows.data
        cdef const index[::1] operand = self.problem.rows.indices
        cdef index i
        cdef double target
        # Where a variable earns by moving, it takes its row to the far bound.
        for i in range(self.raiser.shape[0]):
            target = row_upper[i] if low[i] > 0 else row_lower[i]
            if self.raiser[i] >= 0 and values[i] < target:
                point[operand[self.raiser[i]]] += (target - values[i]) / coefficient[self.raiser[i]]
        for i in range(self.lowerer.shape[0]):
            target = row_lower[i] if high[i] < 0 else row_upper[i]
            if self.lowerer[i] >= 0 and values[i] > target:
                point[operand[self.lowerer[i]]] += (target - values[i]) / coefficient[self.lowerer[i]]
