"""A rate that rises with the colony's size stays a number, however large the colony."""

import jax.numpy as jnp
import pytest

from demersus.colony.covariates import SIZE, Covariate
from demersus.colony.rates import Density


@pytest.mark.parametrize(("room", "least"), [(0.0, 1e6), (0.5, 1.999)])
def test_rate_stays_finite_and_within_its_maximum(room, least):
    density = Density("fledging", Covariate("", SIZE, "", 0.0, 1.0), jnp.array([0.003]), room)
    (rate,) = density.applied(jnp.array([0.8]), jnp.array(1e9))
    assert jnp.isfinite(rate)
    assert rate > least
    assert rate * room <= 1
