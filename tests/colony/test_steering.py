"""The steered coordinates leave the posterior as it is."""

from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from colony_support import position_in
from rates_support import rates_model

from demersus.analyses.colony.sampling import steered_region
from demersus.colony.region import Region
from demersus.colony.steering import SteeredRegion

YEARS = 5


@pytest.fixture(scope="module")
def model():
    changes = {
        "colony.first_year": None,
        "colony.demographic_noise": True,
        "rates.first_breeding": "beta(5, 5)",
        "rates.movement": 0.1,
        "observations.pairs": {"type": "breeding_pairs", "table": "counts", "column": "pairs", "sd": 0.1},
        "colonies": {"A": {}, "B": {"colony": {"initial_breeders": 300}}},
    }
    return rates_model(changes, counts=pd.DataFrame({"year": range(1996, 2001), "pairs": [400, 410, 450, 430, 470]}))


@pytest.fixture(scope="module")
def steered(model):
    def by_colony(*breeders):
        return [SimpleNamespace(series={"breeding_females": np.full(YEARS, number)}) for number in breeders]

    return steered_region(SimpleNamespace(model=model, values=by_colony(450.0, 350.0), errors=by_colony(10.0, 20.0)))


def test_energy_is_that_of_the_position(model, steered):
    coordinates = position_in(model)
    position = jax.jit(SteeredRegion.position)(steered, coordinates)
    assert np.abs(position - coordinates).max() > 0.5
    expected = jax.jit(Region.energy)(model.region, position)
    np.testing.assert_allclose(jax.jit(SteeredRegion.energy)(steered, coordinates), expected, rtol=1e-10)


def test_jacobian_is_one(model, steered):
    coordinates, position = position_in(model), jax.jit(SteeredRegion.position)
    steps = 1e-6 * np.eye(len(coordinates))
    slopes = [(position(steered, coordinates + step) - position(steered, coordinates - step)) / 2e-6 for step in steps]
    assert np.linalg.det(slopes) == pytest.approx(1, abs=1e-5)
