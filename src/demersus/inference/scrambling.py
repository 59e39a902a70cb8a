"""Random numbers that depend on a seed and their place alone, from the SplitMix64 generator.

JAX's generators take over 60 ns a number on a CPU, which was most of the time of a projection in whole birds. This one
is that of Steele, Lea and Flood (2014), Fast splittable pseudorandom number generators.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, UInt64

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_BITS_OF_A_NORMAL = 24


def seed_at(seed: UInt64[Any, "..."], place: Any) -> UInt64[Array, "..."]:
    """The number at this place in the seed's sequence. It can be the seed of another."""
    bits = seed + (jnp.asarray(place, jnp.uint64) + 1) * _STRIDE
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    mixed: Array = bits ^ (bits >> 31)
    return mixed


def seeds_from(seed: UInt64[Any, ""], shape: tuple[int, ...]) -> UInt64[Array, "..."]:
    return seed_at(seed, jnp.arange(math.prod(shape)).reshape(shape))


def normals_from(seed: UInt64[Any, ""], shape: tuple[int, ...]) -> Array:
    """They have single precision, and so lie within 5.4 of 0."""
    count = 2**_BITS_OF_A_NORMAL
    odd = 2 * (seeds_from(seed, shape) >> (64 - _BITS_OF_A_NORMAL)).astype(jnp.int32) + 1 - count
    return math.sqrt(2) * jax.lax.erf_inv(odd.astype(jnp.float32) / count).astype(float)
