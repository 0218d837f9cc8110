"""A portfolio of least Gaussian CVaR in which no asset carries more than 22.5% of the risk.

The problem is from the GenSA paper. The returns are SYNTHETIC: they describe no real asset.
"""

from statistics import NormalDist

import numpy as np

import mixanneal as ma

LARGEST_SHARE = 0.225
TAIL = NormalDist().pdf(NormalDist().inv_cdf(0.05)) / 0.05

random = np.random.default_rng(7)
market = random.normal(0.004, 0.04, size=(120, 1))
returns = market * [1.4, 1.0, 1.6, 1.1, 0.4] + random.normal(0, 0.045, size=(120, 5))
mean, covariance = returns.mean(axis=0), np.cov(returns.T)


def risks(holdings):
    """Each asset's part of the CVaR at the 95% level."""
    weights = holdings / holdings.sum()
    return weights * (TAIL * covariance @ weights / np.sqrt(weights @ covariance @ weights) - mean)


def spare_shares(holdings):
    parts = risks(holdings)
    return LARGEST_SHARE - parts / parts.sum()


result = ma.minimize(
    lambda holdings: risks(holdings).sum(),
    bounds=[(0.01, 1)] * 5,
    constraints={"type": "ineq", "fun": spare_shares},
    method="gsa",
    max_evaluations=3000,
    seed=1,
)

print(f"Synthetic monthly returns; CVaR {result.fun:.5f}")
for name, weight, risk in zip("ABCDE", result.x / result.x.sum(), risks(result.x), strict=True):
    print(f"  asset {name}: weight {weight:6.2%}, share of the risk {risk / result.fun:6.2%}")
