"""Counts and broods, from a table with any number of rows a year to their likelihood."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import CASES, colony_of
from scipy import stats

import demersus
from demersus import InputError

YEARS = np.arange(2012, 2022)
RANDOM = np.random.default_rng(4)
BROODS = pd.DataFrame(
    {
        "year": np.repeat(YEARS, 30),
        "age": RANDOM.choice([2, 3, 4, 7, np.nan], 300),
        "nests": RANDOM.integers(2, 5, 300),
        "chicks": RANDOM.binomial(2, 0.4, 300),
    }
)
BY_AGE = RANDOM.uniform(0.2, 0.4, (10, 4))
COLONY = SimpleNamespace(fledged=RANDOM.uniform(0.2, 0.4, 10), fledging_by_age=BY_AGE)
TWICE = pd.DataFrame({"year": np.repeat(YEARS, 2), "pairs": RANDOM.integers(380, 420, 20)})


def study(table, **settings):
    rows = {"type": "fledging", "table": "rows", "column": "chicks"} | settings
    changes = {"tables.rows": {}, "observations.success": None, "observations.rows": rows}
    changes |= {"colony.first_breeding_age": 2, "reproduction.maximum": 4}
    return demersus.load_study(CASES / "zero-fledging" / "study.toml", set=changes, tables={"rows": table})


def counts(table, **settings):
    return study(table, **{"type": "breeding_pairs", "column": "pairs", "sd": 0.1} | settings)


def index_of(study):
    return colony_of(study).model.observations["observations.rows"]


def cautions(study):
    return " ".join(demersus.check(study).warnings)


@pytest.mark.parametrize("age_column", [None, "age"])
@pytest.mark.parametrize(
    ("family", "log_likelihood"),
    [
        ("poisson", lambda chicks, nests, mean: stats.poisson.logpmf(chicks, 2 * mean * nests)),
        ("binomial", lambda chicks, nests, mean: stats.binom.logpmf(chicks, nests, 2 * mean)),
        ("negative-binomial", lambda chicks, nests, mean: stats.nbinom.logpmf(chicks, 4, 4 / (4 + 2 * mean * nests))),
        ("normal", lambda chicks, nests, mean: stats.norm.logpdf(0.5 * chicks / nests, mean, 0.5)),
    ],
)
def test_likelihood_is_that_of_every_row(family, log_likelihood, age_column):
    by_age = {"age_column": age_column} if age_column else {}
    index = index_of(study(BROODS, family=family, per="nests", scale=0.5, **by_age))
    year = BROODS.year - 2012
    mean = COLONY.fledged[year]
    if age_column:
        mean = np.where(BROODS.age.isna(), mean, BY_AGE[year, BROODS.age.fillna(1).clip(upper=4).astype(int) - 1])
    found = index.negative_log_likelihood({"sd": 0.5, "additional_sd": 0.0}, COLONY) + index.log_constant
    assert found == pytest.approx(-log_likelihood(BROODS.chicks, BROODS.nests, mean).sum(), abs=1e-7)
    assert index.sample_size == 300


def test_poisson_rows_are_pooled_by_age_and_shown_for_a_unit_of_exposure():
    broods = study(BROODS, family="poisson", per="nests", age_column="age")
    totals = BROODS.groupby("year").sum()
    assert index_of(broods).observed.shape == (4, 10)
    np.testing.assert_allclose(colony_of(broods).data["rows"], totals.chicks / totals.nests)
    assert "by the mother's age in 10 years (300 values), with Poisson error" in str(demersus.check(broods))
    assert cautions(broods) == ""


@pytest.mark.parametrize("family", ["normal", "poisson", "negative-binomial", "binomial"])
def test_simulated_years_have_standard_residuals(family):
    index, random = index_of(study(BROODS, family=family, per="nests", age_column="age")), np.random.default_rng(0)
    inputs = {"sd": 0.5, "additional_sd": 0.0}
    drawn = [index.simulate(inputs, COLONY, random) for _ in range(40)]
    series = [each.series(inputs, COLONY) for each in drawn]
    residuals = np.array([each["_standardised_residual"] for each in series])
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.15)
    np.testing.assert_allclose(series[0]["_residual"], drawn[0].counts - series[0][""], atol=1e-12)


def test_rows_more_variable_than_poisson_get_a_caution():
    clumped = BROODS.assign(chicks=3 * (BROODS.chicks == 2))
    assert "times the variance within a year" in cautions(study(clumped, family="poisson"))
    assert cautions(study(clumped, family="negative-binomial")) == ""


@pytest.mark.parametrize(("family", "prior"), [("negative-binomial", "0.3"), ("normal", "120")])
def test_missing_sd_gets_a_prior_that_is_printed(family, prior):
    pairs = study(TWICE, type="breeding_pairs", column="pairs", family=family)
    assert f"lognormal({prior}, 1)" in str(demersus.check(pairs))
    assert "rows_sd" in [parameter.name for parameter in colony_of(pairs).estimated]


def test_fixed_sd_beside_poisson_gets_a_caution():
    assert "observations.rows.sd is not used" in cautions(counts(TWICE, family="poisson"))


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (BROODS, {"sd": 0.1}, r'cannot take a zero.*family = "negative-binomial"'),
        (BROODS.assign(chicks=BROODS.chicks + 1), {}, "no observation error"),
        (BROODS, {"family": "poisson", "sd": "uniform(0, 1)"}, r"rows\.sd.*cannot be estimated"),
        (BROODS.assign(chicks=BROODS.chicks / 2), {"family": "poisson"}, "'0.5' is not a whole number"),
        (BROODS, {"family": "binomial"}, "'2' is more than 1"),
        (BROODS.assign(nests=2.5), {"family": "binomial", "per": "nests"}, "whole number of trials"),
        (BROODS.assign(age=1), {"family": "poisson", "age_column": "age"}, "'1' is below colony.first_breeding_age"),
        (BROODS.assign(age=2.5), {"family": "poisson", "age_column": "age"}, "whole number of years"),
        (BROODS.assign(nests=0, chicks=0), {"family": "poisson", "per": "nests", "repeats": True}, "no value to fit"),
        (BROODS, {"type": "breeding_pairs", "family": "poisson", "age_column": "age"}, "only fledging"),
        (BROODS, {"type": "breeding_pairs", "family": "binomial"}, "a binomial is for a share"),
    ],
)
def test_values_that_do_not_suit_the_settings_are_refused(table, settings, message):
    with pytest.raises(InputError, match=message):
        demersus.check(study(table, **settings))


@pytest.mark.parametrize(
    "columns",
    [{}, {"visit": [1, 2] * 10}, {"Observer": ["Ann", "Bo"] * 10}, {"CountNo": [1, 2] * 10, "wind": ["N", "S"] * 10}],
)
def test_repeated_counts_are_all_fitted(columns):
    repeated = counts(TWICE.assign(**columns))
    assert index_of(repeated).sample_size == 20
    np.testing.assert_allclose(colony_of(repeated).data["rows"], TWICE.groupby("year").pairs.mean())
    assert ("'wind'" in cautions(repeated)) if "wind" in columns else cautions(repeated) == ""


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        (TWICE.assign(place=["North", "South"] * 10), '"place" = "North"'),
        (TWICE.assign(code=[11, 12] * 10), '"code" = "11"'),
        (pd.concat([TWICE.assign(visit=[1, 2] * 10, Species=name) for name in "AB"]), '"Species" = "A"'),
        (pd.concat([TWICE.assign(visit=[1, 2] * 10, colony_name=name) for name in "AB"]), '"colony_name" = "A"'),
        (TWICE.assign(pairs=TWICE.year - 1600), "repeated_years = true"),
        (pd.concat([TWICE.assign(nest_id=[1, 2] * 10)] * 2), "Give each brood one row"),
    ],
)
def test_rows_that_may_not_be_repeats_are_refused_until_the_study_says_so(table, remedy):
    table = table.reset_index(drop=True)
    with pytest.raises(InputError, match=r"observations\.rows\.repeats = true") as refusal:
        demersus.check(counts(table))
    assert remedy in refusal.value.remedy
    assert index_of(counts(table, repeats=True)).sample_size == len(table)


def test_an_only_repeat_beside_a_missing_year_is_refused():
    table = pd.DataFrame({"year": [2012, 2013, 2013, 2015, 2016], "pairs": [300, 310, 320, 330, 340]})
    with pytest.raises(InputError, match="The year beside it is missing"):
        demersus.check(counts(table))
    assert index_of(counts(table, repeats=True)).sample_size == 5


@pytest.mark.parametrize(("table", "row", "year"), [(TWICE[::2], 9, 2020), (BROODS, 45, 2019)])
def test_likely_mistyped_year_gets_a_caution(table, row, year):
    table = table.reset_index(drop=True).assign(pairs=lambda table: 300 + table.index % 50)
    table.loc[row, "year"] = year
    assert "not mistyped. If each row is a separate count" in cautions(counts(table))
    assert "If each row" not in cautions(counts(table, repeats=True))


def test_rows_that_look_like_parts_of_a_count_get_a_caution():
    assert "add them up" in cautions(counts(TWICE.assign(pairs=TWICE.pairs // ([1, 3] * 10))))


def test_slipped_digit_in_one_of_two_counts_gets_a_caution():
    slipped = TWICE.assign(pairs=TWICE.pairs.mask(TWICE.index == 7, 40))
    assert "'40' is 1/10 of" in cautions(counts(slipped))


def test_each_repeat_has_its_own_cv_which_a_normal_takes_as_a_share_of_the_value():
    table = TWICE.assign(cv=[0.1, 0.2] * 10)
    errors = index_of(counts(table, family="normal", cv="cv", year_offset=0)).errors
    np.testing.assert_allclose(errors.T.ravel(), table.cv * table.pairs)
