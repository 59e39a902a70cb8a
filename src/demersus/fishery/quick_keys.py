"""Keys that give the very numbers of JAX's usual keys, several times sooner on a CPU.

The generator is Threefry-2x32, of Salmon and others (2011). On a CPU, JAX loops over its rounds, and each passes over
all the numbers in memory. Written out, the rounds compile to one pass.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import define_prng_impl, threefry_prng_impl
from jaxtyping import Array, UInt32

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)
_GROUPS_OF_ROUNDS = 5


def _bits(key: UInt32[Array, " 2"], width: int, shape: tuple[int, ...]) -> Array:
    """Each number is its own position, enciphered with the key."""
    words = (key[0], key[1], key[0] ^ key[1] ^ _PARITY)
    high, low = words[0], words[1] + jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
    for group in range(1, _GROUPS_OF_ROUNDS + 1):
        for rotation in _ROTATIONS[(group - 1) % 2]:
            high = high + low
            low = high ^ ((low << rotation) | (low >> (32 - rotation)))
        high, low = high + words[group % 3], low + words[(group + 1) % 3] + group
    if width == 64:
        return (high.astype(jnp.uint64) << 32) | low.astype(jnp.uint64)
    return (high ^ low).astype(f"uint{width}")


_WRITTEN_OUT = define_prng_impl(
    key_shape=threefry_prng_impl.key_shape,
    seed=threefry_prng_impl.seed,
    split=threefry_prng_impl.split,
    fold_in=threefry_prng_impl.fold_in,
    random_bits=_bits,
    name="threefry_written_out",
)


def quick_key(seed: int | Array) -> Array:
    """In place of `jax.random.key`, for arrays of under 2**32 numbers."""
    return jax.random.key(seed, impl=_WRITTEN_OUT)
