"""Projections from a marginal fit to simulated counts, against a loop in NumPy."""

import numpy as np
import pandas as pd
import pytest
from helpers import one
from rates_support import rates_study
from scipy.special import expit, logit

import demersus

YEARS, AHEAD = np.arange(2001, 2021), 20
SURVIVAL, SD, FIRST_YEAR, FLEDGING = 0.93, 1.5, 0.7, 0.4


def breeders(effects):
    """By year, of birds that breed from age 2. A year's effect is on the logit of survival at every age."""
    young, old, path = 0.14, np.ones(effects.shape[1:]), []
    for effect in effects:
        path.append(old)
        recruits = old * FLEDGING * 0.5 * expit(logit(FIRST_YEAR) + effect)
        young, old = recruits, (young + old) * expit(logit(SURVIVAL) + effect)
    return np.array(path)


@pytest.fixture(scope="module")
def result():
    random = np.random.default_rng(3)
    pairs = 5000 * breeders(SD * random.normal(size=len(YEARS))) * random.lognormal(0, 0.03, len(YEARS))
    counts = pd.DataFrame({"year": YEARS, "pairs": pairs})
    changes = {
        "colony": {"name": "A", "first_year": 2001, "plus_group": 2, "first_breeding_age": 2},
        "colony.initial_breeders": "uniform(3000, 8000)",
        "colony.initial_ages": "stable",
        "rates": {"survival": "~ bins(age, 1) + (1 | year)", "fledging": FLEDGING},
        "priors": {"survival_level_age<1": FIRST_YEAR, "survival_level_age>=1": SURVIVAL, "survival_sd_year": SD},
        "observations.pairs": {"type": "breeding_pairs", "table": "counts", "column": "pairs", "sd": 0.03},
        "projection": {"last_year": 2020 + AHEAD},
        "mode": {"method": "laplace", "starts": 1},
        "sensitivities.calmer": {"set": ["priors.survival_sd_year = 0.6"]},
    }
    return demersus.run(rates_study(changes, counts=counts), only=["projection", "sensitivity"])


def growth_by_loop(sd):
    """From the tenth projected year to the last, by when the first ages are forgotten."""
    path = breeders(sd * np.random.default_rng(1).normal(size=(AHEAD, 100_000)))
    return np.median(path[-1]) / np.median(path[9])


def growth_of(result, analysis, quantity="pairs", scenario="base"):
    last, tenth = (one(result, analysis, quantity, scenario, year).estimate for year in (2020 + AHEAD, 2030))
    return last / tenth


def test_simulated_futures_lose_what_bad_years_cost(result):
    assert growth_by_loop(SD) < 0.8 * growth_by_loop(0)
    assert growth_of(result, "simulated_projection") == pytest.approx(growth_by_loop(SD), rel=0.05)


def test_projection_keeps_its_random_effects_at_zero(result):
    assert growth_of(result, "projection") == pytest.approx(growth_by_loop(0), rel=1e-4)


def test_gap_gets_a_caution(result):
    typical, median = (
        one(result, name, "pairs", year=2040).estimate for name in ("projection", "simulated_projection")
    )
    assert any(f"{typical / median:.2f} times the median with them" in text for text in result.record["warnings"])


def test_sensitivity_to_the_sd_shows_only_in_simulated_futures(result):
    without, simulated = (
        growth_of(result, "sensitivity", f"{prefix}pairs_base", "calmer") for prefix in ("", "simulated_")
    )
    assert without == pytest.approx(growth_by_loop(0), rel=1e-4)
    assert simulated == pytest.approx(growth_by_loop(0.6), rel=0.04)
    assert one(result, "sensitivity", "simulated_ratio_to_base_base", "calmer").estimate > 1.3


def test_report_leads_with_the_simulated_futures(result, tmp_path):
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "as medians of simulated futures" in page
    assert "projected as the median of simulated futures" in page
