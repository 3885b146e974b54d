import numpy as np
from scipy.optimize import approx_fprime

from mmolab.engine.operators import gaussian_process


def wave(points):
    return 100 + np.sin(6 * points[:, 0]) * points[:, 1]


def test_it_predicts_a_smooth_function_whatever_the_unused_variables():
    known, new = np.random.default_rng(0).random((2, 80, 5))
    fit = gaussian_process.GaussianProcess(known, wave(known))
    assert abs(fit.mean(new) - wave(new)).max() < 0.03


def test_the_gradient_equals_finite_differences():
    rng = np.random.default_rng(1)
    points, logs = rng.random((30, 3)), np.log([0.3, 0.7, 2, 1e-3])
    fixed = points, wave(points) - 100, np.zeros(3)
    expected = approx_fprime(logs, lambda x: gaussian_process._cost(x, *fixed)[0], 1e-6)
    np.testing.assert_allclose(gaussian_process._cost(logs, *fixed)[1], expected, atol=1e-3)
