"""A variable that is elastic but for one more row, which it shares with many like it, is removed too.

In "z0 + Σ z_i / k ≤ limit" each z_i is in its own row and in this *head*. Given the head's multiplier η, z_i costs
η / k more, and is elastic again: the limit on its row's multiplier grows with η.
"""

from libc.math cimport INFINITY, fabs

from dataclasses import replace

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.multiplier_bounds import Limits, Nesting

ctypedef Py_ssize_t index

# The engine's work for a head pays only if it removes this many variables.
cdef index FEWEST_MEMBERS = 8
cdef index MANY_OWN = 100


cdef class NestedRows:
    cdef readonly object reduced, limits
    cdef object problem
    cdef index[::1] raiser, lowerer  # the entry of the variable that can move each row that way, or -1

    @staticmethod
    def find(problem, limits):
        n = problem.n_variables
        twice = ~problem.pinned
        twice[:n] &= np.isinf(problem.lower) != np.isinf(problem.upper)
        if np.count_nonzero(twice) >= FEWEST_MEMBERS:  # or the census would be for nothing
            twice &= problem.census.counts == 2
        if np.count_nonzero(twice) < FEWEST_MEMBERS:
            return None
        cdef NestedRows nested = NestedRows.__new__(NestedRows)
        return nested if nested.reduce(problem, limits, twice) else None

    cdef bint reduce(self, problem, limits, twice) except -1:
        cdef const index[::1] start = problem.rows.indptr, operand = problem.rows.indices
        cdef const double[::1] coefficient = problem.rows.data, cost = problem.cost
        cdef const double[::1] row_lower = problem.row_lower, row_upper = problem.row_upper
        cdef const unsigned char[::1] live = problem.live, wanted = twice
        cdef index i, j, k, h, m = problem.n_rows, count = 0
        cdef double way, weight, price
        nesting = Nesting(np.full(m, -1, np.intp), np.zeros(m), np.zeros(m))
        self.problem, self.limits = problem, Limits(limits.low.copy(), limits.high.copy(), nesting)
        self.reduced = replace(problem, lower=problem.lower.copy(), upper=problem.upper.copy())
        self.raiser, self.lowerer = np.full(m, -1, np.intp), np.full(m, -1, np.intp)
        cdef double[::1] lower = self.reduced.lower, upper = self.reduced.upper
        cdef double[::1] low = self.limits.low, high = self.limits.high
        cdef double[::1] low_rate = nesting.low_rate, high_rate = nesting.high_rate
        cdef index[::1] head = nesting.head, head_of = np.full(problem.n_variables, -1, np.intp)
        cdef double[::1] sign = np.zeros(m), weight_of = np.zeros(problem.n_variables)

        # A head has many such variables, and a multiplier of one sign.
        for i in range(m):
            if live[i] and start[i + 1] - start[i] >= FEWEST_MEMBERS:
                way = (row_upper[i] < INFINITY and high[i] > 0) - (row_lower[i] > -INFINITY and low[i] < 0)
                count = 0
                for k in range(start[i], start[i + 1]):
                    count += wanted[operand[k]]
                if way and count >= FEWEST_MEMBERS:
                    sign[i] = way
                    for k in range(start[i], start[i + 1]):
                        if wanted[operand[k]]:
                            head_of[operand[k]], weight_of[operand[k]] = i, way * coefficient[k]

        count = 0
        for i in range(m):
            if not live[i] or sign[i] or low[i] > 0 or high[i] < 0:
                continue
            for k in range(start[i], start[i + 1]):
                j = operand[k]
                if not wanted[j] or head_of[j] < 0 or head[i] not in (-1, head_of[j]):
                    continue
                # Per unit by which it moves its row, the variable costs `price` and takes up `weight` of its head.
                h, way = head_of[j], 1 if upper[j] == INFINITY else -1
                weight, price = way * weight_of[j] / fabs(coefficient[k]), way * cost[j] / fabs(coefficient[k])
                if weight <= 0 or price < 0:
                    continue
                if way * coefficient[k] > 0 and low[i] == -INFINITY and row_lower[i] > -INFINITY:
                    low[i], low_rate[i], self.raiser[i] = -price, weight, k
                elif way * coefficient[k] < 0 and high[i] == INFINITY and row_upper[i] < INFINITY:
                    high[i], high_rate[i], self.lowerer[i] = price, weight, k
                else:
                    continue
                head[i] = h
                lower[j] = upper[j] = lower[j] if way > 0 else upper[j]
                count += 1
        # Where each member's row keeps a variable of its own, as in a chain, interior steps do better without a head.
        own = np.count_nonzero((self.reduced.lower < self.reduced.upper) & ~problem.pinned[: problem.n_variables])
        return count >= FEWEST_MEMBERS and not (problem.dense and own >= max(MANY_OWN, count / 2))

    def undo(self, point, multipliers):
        """Move each variable from its bound, as far as its own row needs."""
        problem, values = self.problem, evaluation.row_values(self.problem, point)
        for entries, targets, clip in (
            (np.asarray(self.raiser), problem.row_lower, np.maximum),
            (np.asarray(self.lowerer), problem.row_upper, np.minimum),
        ):
            rows = np.flatnonzero(entries >= 0)
            moves = clip(targets[rows] - values[rows], 0) / problem.rows.data[entries[rows]]
            point[problem.rows.indices[entries[rows]]] += moves
