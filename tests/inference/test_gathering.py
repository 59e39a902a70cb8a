"""Indexing with a loop for its gradient, against JAX's own."""

import jax
import numpy as np

from demersus.inference.gathering import gathered

INDEX = np.array([[2, 0, 2], [3, 2, 0]])
ROWS = np.arange(10.0).reshape(5, 2) / 7
WEIGHTS = np.arange(12.0).reshape(2, 3, 2)


def ours(rows):
    return (WEIGHTS * gathered(rows, INDEX) ** 3).sum()


def plain(rows):
    return (WEIGHTS * rows[INDEX] ** 3).sum()


def test_value_gradient_and_curvature_are_those_of_plain_indexing():
    for derivative in (lambda function: function, jax.grad, jax.hessian):
        np.testing.assert_allclose(jax.jit(derivative(ours))(ROWS), jax.jit(derivative(plain))(ROWS), rtol=1e-12)


def test_gradient_has_no_scatter():
    assert "scatter" not in str(jax.make_jaxpr(jax.grad(ours))(ROWS))
