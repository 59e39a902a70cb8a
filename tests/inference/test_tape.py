"""Tapes against JAX itself: the same values, and the same gradients."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy import special

from demersus.inference.gathering import gathered
from demersus.inference.points import at_points
from demersus.inference.tape.recording import NotRecordable, with_gradient

POINTS = np.random.default_rng(1).uniform(0.2, 2, (11, 12))
ROWS = np.array([2, 0, 2, 1])


def scanned(x, reverse=False):
    return jax.lax.scan(lambda held, row: (held * row + 1, held), x[:3], x.reshape(4, 3), reverse=reverse)[1]


FUNCTIONS = {
    "arithmetic": lambda x: -(x[:6] - x[6:]) * x[6:] / x[:6] + x[:6] ** -2 + x[:6] ** x[6:] + jnp.square(x[6:]),
    "logarithms": lambda x: jnp.log(x) + jnp.log1p(x) * jnp.exp(x) + jnp.expm1(-x) + jnp.sqrt(x) + jax.lax.rsqrt(x),
    "links": lambda x: jax.nn.sigmoid(800 * (x - 1)) + jax.nn.log_sigmoid(x) + jax.nn.softmax(x) + jnp.tanh(x),
    "special": lambda x: special.gammaln(9 * x) + special.ndtr(x - 1) + special.xlogy(x, x[::-1]) + jnp.arcsinh(x),
    "choices": lambda x: jnp.where((x > 1) & ~(x >= 1.5), x, -x) + jnp.clip(x, 0.5, 1) + abs(x - 1) + jnp.floor(x),
    "ties": lambda x: jnp.maximum(x, x[::-1] * 0 + x) + jnp.logaddexp(x, x * 1),
    "held": lambda x: x * jax.lax.stop_gradient(x) + (3 * x - 3).astype(int),
    "reductions": lambda x: x.reshape(3, 4).sum(0) * x.reshape(4, 3).prod(1) + x.max() - x[:0].sum() + x.min(),
    "running": lambda x: jnp.cumsum(x.reshape(3, 4), 1) + jax.lax.cumprod(x.reshape(3, 4), reverse=True),
    "products": lambda x: jnp.einsum("bij,jbk->kbi", x.reshape(2, 3, 2), x.reshape(2, 2, 3)),
    "pads": lambda x: jax.lax.pad(x.reshape(3, 4), x[0], [(1, -1, 1), (-2, 2, 0)]),
    "joins": lambda x: jnp.stack([jnp.tile(x[::3], 3), jnp.concatenate(jnp.split(x, [5])[::-1])], 1).T,
    "gathers": lambda x: x.reshape(3, 4)[ROWS, 1:3] * x.reshape(4, 3)[:, ROWS[:2]] + gathered(x, ROWS)[:, None],
    "batched gathers": lambda x: jnp.take_along_axis(x.reshape(4, 3), jnp.asarray(ROWS)[:, None], 1),
    "scatters": lambda x: jax.ops.segment_sum(x.reshape(4, 3), ROWS + 1, 3) + jnp.ones((3, 3)).at[:, 1].add(x[:3]),
    "windows": lambda x: jax.lax.dynamic_update_slice(x, jax.lax.dynamic_slice(x, (11,), (3,)) ** 2, (2,)),
    "scans": lambda x: scanned(x) * scanned(x, reverse=True) + jax.lax.fori_loop(0, 3, lambda i, y: y * x[i], 1.0),
    "branches": lambda x: jax.lax.cond(jnp.asarray(ROWS)[0] > 1, jnp.exp, jnp.log, x),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_value_and_gradient_are_those_of_jax(name):
    def weighted(_, x):
        results = FUNCTIONS[name](x).ravel()
        return results @ np.linspace(1, 2, len(results))

    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(lambda x: weighted(None, x))))(POINTS)
    program = with_gradient(weighted, None, POINTS.shape[1])
    np.testing.assert_allclose(program(POINTS), np.column_stack([values, gradients]), rtol=1e-10, atol=1e-11)
    np.testing.assert_array_equal(program(POINTS[3:4]), program(POINTS)[3:4])


def test_zeros_and_repeats_of_the_data_cost_nothing():
    def with_design(design, x):
        return jnp.exp(design @ x).sum()

    design = np.zeros((1000, 12))
    design[:, 0] = 1
    assert len(with_gradient(with_design, design, 12)) < 100


def test_undefined_stays_undefined():
    program = with_gradient(lambda _, x: jnp.maximum(jnp.log(x[0]), 1.0) + 1 / x[1], None, 2)
    np.testing.assert_array_equal(program(np.array([[-1.0, 1], [1, 0]]))[:, 0], [np.nan, np.inf])


def halved_below(limit, x):
    return {"halved": jax.lax.while_loop(lambda y: y > limit, lambda y: y / 2, x["size"])}


def test_loop_that_depends_on_the_point_is_left_to_jax():
    with pytest.raises(NotRecordable, match="depends on the inputs"):
        with_gradient(lambda _, x: halved_below(1.0, {"size": x[0]})["halved"], None, 1)
    assert at_points(halved_below, 1.0, {"size": np.array([3.0, 0.5, 16])})["halved"].tolist() == [0.75, 0.5, 1]


def scaled_by_halves(sizes, x):
    return x * jax.vmap(lambda size: halved_below(1.0, {"size": size})["halved"])(sizes)


def test_known_loops_side_by_side_each_stop_in_their_own_turn():
    assert at_points(scaled_by_halves, np.array([3.0, 0.5, 16]), np.ones(2))[0].tolist() == [0.75, 0.5, 1]


def test_trees_of_points_give_trees_of_results():
    points = (POINTS.reshape(11, 3, 4), np.arange(11))
    results = at_points(
        lambda scale, point: [scale * point[0].T, {"same": point[1] * 1.0, "fixed": scale}], 2.0, points
    )
    np.testing.assert_array_equal(results[0], 2 * points[0].swapaxes(1, 2))
    assert results[1]["same"].tolist() == list(range(11))
    assert results[1]["fixed"].tolist() == [2] * 11
