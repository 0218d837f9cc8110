"""Identifying the shocks of a structural VAR: rotate its residuals until they are independent.

The problem is from the optim_sa paper. The residuals are SYNTHETIC, mixed from known shocks, so the
answer can be checked. The loss depends on ranks alone, so it has no slope to follow anywhere.
"""

from itertools import combinations

import numpy as np

import mixanneal as ma

ROWS, SERIES = 300, 3
PLANES = list(combinations(range(SERIES), 2))


def rotation(angles):
    """A product of Givens rotations, one per pair of series."""
    matrix = np.eye(SERIES)
    for plane, angle in zip(PLANES, angles, strict=True):
        matrix[:, plane] @= [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    return matrix


def dependence(columns):
    """The Cramer-von Mises distance from the columns' empirical copula to independence."""
    ranks = (columns.argsort(axis=0).argsort(axis=0) + 1) / ROWS
    pairs = np.ones((ROWS, ROWS))
    for above in 1 - ranks.T:
        pairs *= np.minimum.outer(above, above)
    return pairs.sum() / ROWS - 2 * np.prod((1 - ranks**2) / 2, axis=1).sum() + ROWS / 3**SERIES


shocks = np.random.default_rng(7).exponential(size=(ROWS, SERIES)) - 1
residuals = shocks @ rotation([0.7, 2.1, 4.0]).T

result = ma.minimize(
    lambda angles: dependence(residuals @ rotation(angles)),
    bounds=[(0, 2 * np.pi)] * len(PLANES),
    method=ma.OptimSA(t0=0.05, t_min=1e-4, r=0.7, t_return=1e-3, rf_min=0.05),
    seed=1,
)

# The shocks are identified only up to their order and sign.
correlations = np.corrcoef(shocks.T, (residuals @ rotation(result.x)).T)[:SERIES, SERIES:]
print(f"Synthetic residuals; dependence {dependence(residuals):.4f} before, {result.fun:.4f} after")
print("Each true shock's correlation with its estimate:", abs(correlations).max(axis=1).round(3))
