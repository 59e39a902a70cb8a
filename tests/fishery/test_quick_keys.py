"""Quick keys give the numbers of JAX's usual keys."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from demersus.fishery.quick_keys import quick_key


@pytest.mark.parametrize("kind", [jnp.uint32, jnp.uint64])
def test_bits_are_those_of_jax(kind):
    @jax.jit
    def bits(key):
        return jax.vmap(lambda part: jax.random.bits(part, (3, 5, 7), kind))(jax.random.split(key))

    with jax.enable_x64(True):
        np.testing.assert_array_equal(bits(quick_key(2**31 - 5)), bits(jax.random.key(2**31 - 5)))
