"""The steered coordinates leave the posterior as it is."""

from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from colony_support import position_in
from rates_support import rates_model

from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.quantities import evaluate
from demersus.analyses.colony.steering import steered_region
from demersus.colony.region import Region
from demersus.colony.steering import SteeredRegion
from demersus.inference.tape.recording import with_gradient
from demersus.inference.target import objectives


@pytest.fixture(scope="module")
def model():
    changes = {
        "colony.first_year": None,
        "colony.demographic_noise": True,
        "rates.first_breeding": "beta(5, 5)",
        "rates.movement": 0.1,
        "rates.survival": {"formula": "~ log(size) + (1 | year) + ar1(1 | year:colony:bins(age, 1))", "maximum": 0.95},
        "observations.pairs": {"type": "breeding_pairs", "table": "counts", "column": "pairs", "sd": 0.1},
        "colonies": {"A": {}, "B": {"colony": {"initial_breeders": 300}}},
    }
    return rates_model(changes, counts=pd.DataFrame({"year": range(1996, 2001), "pairs": [400, 410, 450, 430, 470]}))


@pytest.fixture(scope="module")
def steered(model):
    position = position_in(model)
    values = jax.tree.map(lambda array: array[0], evaluate(model, position[None]))
    errors = jax.tree.map(lambda array: 0.05 * array, values)
    return steered_region(Fit(model, SimpleNamespace(position=position), values, errors))


def test_energy_is_that_of_the_position(model, steered):
    coordinates = 1.1 * position_in(model)
    position = jax.jit(SteeredRegion.position)(steered, coordinates)
    pushed = [label for label, push in zip(model.labels, position - coordinates, strict=True) if abs(push) > 0.001]
    assert {"B: luck_of_on_time_4[1998]", "A: survival_ar1_local_age>=1_year_effect[1999]"} <= set(pushed)
    expected = jax.jit(Region.energy)(model.region, position)
    np.testing.assert_allclose(jax.jit(SteeredRegion.energy)(steered, coordinates), expected, rtol=1e-10)


def test_jacobian_is_one(model, steered):
    coordinates, position = 1.1 * position_in(model), jax.jit(SteeredRegion.position)
    steps = 1e-6 * np.eye(len(coordinates))
    slopes = [(position(steered, coordinates + step) - position(steered, coordinates - step)) / 2e-6 for step in steps]
    assert np.linalg.det(slopes) == pytest.approx(1, abs=1e-5)


def test_tape_of_the_whole_model_has_the_gradient_that_jax_gives(model, steered):
    points = np.outer([1, 1.1], position_in(model))
    values, gradients = objectives(steered)(points)
    program = with_gradient(lambda given, point: given.energy(point)[0], steered, points.shape[1])
    np.testing.assert_allclose(program(points), np.column_stack([values, gradients]), rtol=1e-8, atol=1e-8)
