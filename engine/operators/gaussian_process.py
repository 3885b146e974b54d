"""Gaussian process regression with a Matérn 5/2 kernel and a length for each variable.

Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), sections 2.2, 4.2 and 5.4.
"""

import math

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from ..base.arrays import Floats

_MOST_TUNED = 200
"""The lengths and the noise are fitted to at most this many points, as the cost is cubic."""
_LENGTHS, _NOISE = (0.02, 100.0), (1e-10, 1.0)
_PRIOR_WIDTH = 2.0
"""The deviation of the normal prior on the logarithm of each length."""


class GaussianProcess:
    """A model of one output. Its points should lie in about the unit box."""

    def __init__(self, points: Floats, values: Floats) -> None:
        self._centre, self._scale = float(values.mean()), float(values.std()) or 1.0
        targets = (values - self._centre) / self._scale
        tuned = np.random.default_rng(0).permutation(len(points))[:_MOST_TUNED]
        self._lengths, noise = _likeliest(points[tuned], targets[tuned])
        self._points = points / self._lengths
        covariance = _matern(cdist(self._points, self._points)) + noise * np.eye(len(points))
        self._weights = linalg.cho_solve(linalg.cho_factor(covariance), targets)

    def mean(self, points: Floats) -> Floats:
        """Predict the output at some points."""
        covariance = _matern(cdist(points / self._lengths, self._points))
        return self._centre + self._scale * (covariance @ self._weights)


def _matern(distances: Floats) -> Floats:
    r = math.sqrt(5) * distances
    return (1 + r + r * r / 3) * np.exp(-r)


def _likeliest(points: Floats, targets: Floats) -> tuple[Floats, float]:
    """Find the most probable lengths, and the noise as a share of the signal's variance."""
    n_var = points.shape[1]
    usual = np.full(n_var, math.log(math.sqrt(n_var) / 2))
    if not targets.any():
        return np.exp(usual), 1e-6
    bounds = optimize.Bounds(*np.log([*[_LENGTHS] * n_var, _NOISE]).T)
    found = optimize.minimize(
        _cost,
        np.r_[usual, math.log(1e-4)],
        (points, targets, usual),
        method="L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"maxfun": 40, "ftol": 1e-4},
    )
    return np.exp(found.x[:-1]), math.exp(found.x[-1])


def _cost(logs: Floats, points: Floats, targets: Floats, usual: Floats) -> tuple[float, Floats]:
    """Give the negative log posterior and its gradient. The signal's variance is at its best."""
    count, scaled, noise = len(points), points / np.exp(logs[:-1]), math.exp(logs[-1])
    distances = cdist(scaled, scaled)
    factor = linalg.cho_factor(_matern(distances) + noise * np.eye(count))
    inverse = linalg.cho_solve(factor, np.eye(count))
    weights = inverse @ targets
    variance = max(float(targets @ weights) / count, 1e-300)
    from_usual = (logs[:-1] - usual) / _PRIOR_WIDTH
    cost = count / 2 * math.log(variance) + np.log(np.diag(factor[0])).sum()

    by_covariance = (inverse - np.outer(weights, weights) / variance) / 2
    r = math.sqrt(5) * distances
    by_square = by_covariance * (5 / 3 * (1 + r) * np.exp(-r))
    cross = (scaled * (by_square @ scaled)).sum(axis=0)
    by_length = 2 * (by_square.sum(axis=1) @ scaled**2 - cross)
    gradient = np.r_[by_length + from_usual / _PRIOR_WIDTH, noise * np.trace(by_covariance)]
    return float(cost + from_usual @ from_usual / 2), gradient
