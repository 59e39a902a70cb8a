import numpy as np
from scipy import optimize

from demersus.inference.secant import descend_from_hessian
from demersus.inference.target import Box


def test_minimum_in_a_box_is_that_of_bounded_least_squares():
    random = np.random.default_rng(2)
    design, wanted = random.normal(size=(30, 8)) + 2 * random.normal(size=(30, 1)), 5 * random.normal(size=30)
    box, calls = Box(np.full(8, -0.4), np.full(8, 0.6)), []

    def squares(points):
        calls.extend(points)
        errors = points @ design.T - wanted
        return (errors**2).sum(axis=1) / 2, errors @ design

    rough = design.T @ design + 3 * np.eye(8)
    found = descend_from_hessian(squares, box, np.zeros(8), rough, np.diag(rough) ** -0.5)
    expected = optimize.lsq_linear(design, wanted, tuple(box), "bvls")
    assert 0 < np.count_nonzero(expected.active_mask) < 8
    np.testing.assert_allclose(found, expected.x, atol=1e-4)
    assert len(calls) < 20
