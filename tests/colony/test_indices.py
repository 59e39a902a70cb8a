"""Yearly indices of a colony."""

import numpy as np

from demersus.colony.indices import Index, breeding_pairs


def test_trend_goes_on_from_the_last_value():
    index = Index(breeding_pairs, np.array([[True, True, False]]), np.ones((1, 3)), np.zeros((1, 3)))
    np.testing.assert_allclose(index.drift({"trend": -0.1}, 2), np.exp([-0.2, -0.3]))
