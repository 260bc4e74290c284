"""Scenarios, and the best GOVO on them by SciPy's HiGHS, independent of the product."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog


def random_theta(m=200, n=8, seed=0):
    """Later assets have higher means and more risk, so that a return floor binds."""
    return np.random.default_rng(seed).lognormal(np.linspace(0, 0.2, n), np.linspace(0.05, 0.4, n), size=(m, n))


def govo(theta, weights, p):
    return np.sort(theta @ weights)[: len(theta) - p].mean()


def best_govo(theta, p, floor=None):
    m, n = theta.shape
    result = linprog(
        np.r_[np.zeros(n), 1, np.full(m, 1 / (m - p))],
        A_ub=-sp.block_array(
            [[sp.csr_array(theta), np.ones((m, 1)), sp.eye_array(m)], [theta.mean(0)[None], None, None]]
        ),
        b_ub=np.r_[np.zeros(m), -(floor or 0)],
        A_eq=[np.r_[np.ones(n), np.zeros(m + 1)]],
        b_eq=[1],
        bounds=[(0, None)] * n + [(None, None)] + [(0, None)] * m,
    )
    assert result.success
    return govo(theta, result.x[:n], p)
