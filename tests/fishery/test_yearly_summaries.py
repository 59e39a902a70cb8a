"""Years that are summarised together are as NumPy finds each of them alone."""

import numpy as np
import pytest

from demersus.fishery.summaries import Sample, estimate, numbers_of


@pytest.mark.parametrize("weights", [(1.0,), (0.5, 0.31, 0.19)])
def test_each_year_has_numpys_quantiles_and_its_own_error(weights):
    values = np.random.default_rng(0).lognormal(size=(len(weights), 3001, 20)).round(2)
    values[:, :1000, 1], values[:, :, 2], values[:, :, 3] = np.nan, np.nan, 0
    found = np.array(numbers_of([Sample(one, "yearly median") for one in values], weights))
    assert np.isnan(found[:, 2]).all()
    for year in (0, 1, 3, 19):
        runs = values[..., year]
        kept = ~np.isnan(runs)
        mixed = {"weights": np.repeat(weights, 3001)[kept.ravel()], "method": "inverted_cdf"} if weights[1:] else {}
        np.testing.assert_allclose(found[[0, 2, 3], year], np.quantile(runs[kept], [0.5, 0.05, 0.95], **mixed))
        assert found[1, year] == pytest.approx(estimate([Sample(one, "median") for one in runs], weights).error)
