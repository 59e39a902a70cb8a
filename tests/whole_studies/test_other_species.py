"""Published analyses of other birds, from their study files as written.

The intervals are the 95% ones of Schaub and Kéry (2022), Integrated Population Models. The kittiwake's inputs are a
case study of Natural England's PVA tool, and its ratios are those of matrix algebra.
"""

import pytest
from helpers import one

import demersus

PUBLISHED = {
    "woodchat": {
        "mean_survival_age=0": (0.275, 0.327),
        "mean_survival_age=1": (0.511, 0.573),
        "mean_fledging_age=1": (2.502, 2.829),
        "mean_fledging_age=2": (3.468, 3.900),
        "pairs_sd": (7.3, 21.2),
    },
    "peregrine": {
        "mean_survival_age=0": (0.501, 0.692),
        "mean_survival_age=1": (0.748, 0.810),
        "mean_fledging_age=3": (1.330, 1.521),
    },
}


@pytest.mark.parametrize("species", PUBLISHED)
def test_medians_lie_in_the_published_intervals(species, data, tmp_path):
    result = demersus.run(data / species, tmp_path, quick=True)
    assert result.converged
    for quantity, (lower, upper) in PUBLISHED[species].items():
        assert lower < one(result, "posterior", quantity).estimate < upper, quantity


def test_kittiwakes_and_a_wind_farm(data, tmp_path):
    result = demersus.run(data / "kittiwake", tmp_path)
    assert one(result, "projection", "breeding_females", year=2045).estimate == pytest.approx(201_390, abs=1)
    assert one(result, "impact", "counterfactual_size", "wind_farm", 2045).estimate == pytest.approx(0.86104, abs=0.002)
    of_growth = one(result, "impact", "counterfactual_growth_rate", "wind_farm", 2045).estimate
    assert of_growth == pytest.approx(0.99426, abs=0.0001)
