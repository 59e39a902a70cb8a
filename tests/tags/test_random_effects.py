"""Random terms in formulas, and their Laplace approximation against quadrature."""

import jax
import numpy as np
import pandas as pd
import pytest
from helpers import one
from scipy import optimize, special, stats
from tags_support import simulated_tags

import demersus
from demersus.analyses.runner import prepare
from demersus.analyses.shortcuts import tag_study
from demersus.tags.estimates import fit_tags
from demersus.tags.formulas import FormulaError, parse_formula
from demersus.tags.histories import simulate_histories


def design_of(tags, **settings):
    return prepare(tag_study(tags, {"p": "~1"} | settings)).setup.designs[0]


@pytest.mark.parametrize("text", ["~(1|year) + mass", "~mass + (1 | year)", "mass+(1|year)+(1|year)"])
def test_random_term_may_stand_anywhere(text):
    formula = parse_formula(text)
    assert [atom.variable for atom in formula.atoms] == ["mass"]
    assert [[atom.variable for atom in term] for term in formula.random] == [["time"]]


@pytest.mark.parametrize("text", ["~(mass | year)", "~mass * (1 | year)", "~(1 | year):mass", "~(1 | )"])
def test_other_random_terms_are_refused(text):
    with pytest.raises(FormulaError):
        parse_formula(text)


def test_random_term_that_a_fixed_one_repeats_is_refused():
    with pytest.raises(demersus.InputError, match="its own value"):
        design_of(simulated_tags([30] * 6, 0.7, 0.6, seed=1), phi="~time + (1 | year)")


def sure_to_be_seen(sd):
    """Histories, and each year's birds at risk and survivors, which are binomial."""
    survival = special.expit(1 + sd * np.random.default_rng(4).normal(size=13))
    histories = simulate_histories(np.full(13, 200), survival, survival, np.ones(13), np.random.default_rng(2))
    tags = pd.DataFrame({"ch": ["".join(map(str, row)) for row in histories.seen.astype(int)], "freq": histories.birds})
    at_risk = histories.birds @ histories.seen[:, :-1]
    return tags, at_risk, histories.birds @ (histories.seen[:, :-1] & histories.seen[:, 1:])


def fitted(sd):
    tags, at_risk, survivors = sure_to_be_seen(sd)
    return fit_tags(design_of(tags, phi="~(1 | year)"), 1, 1.0, 0.95, np.random.default_rng(0)), at_risk, survivors


@pytest.fixture(scope="module")
def varying():
    return fitted(0.6)


@pytest.fixture(scope="module")
def steady():
    return fitted(0.0)


def exact_misfit(mean, sd, at_risk, survivors, points=4001):
    """Minus the log of the binomial likelihood of each year, integrated on a grid."""
    grid = np.linspace(-8, 8, points)[:, None]
    logits = mean + sd * grid
    logs = survivors * special.log_expit(logits) + (at_risk - survivors) * special.log_expit(-logits)
    return -np.sum(special.logsumexp(logs + stats.norm.logpdf(grid), axis=0) + np.log(grid[1] - grid[0]))


def exact_fit(*counts):
    options = {"xatol": 1e-6, "fatol": 1e-8}
    return optimize.minimize(lambda pair: exact_misfit(*pair, *counts), [1, 0.5], method="Nelder-Mead", options=options)


def test_marginal_likelihood_is_near_the_exact_integral(varying):
    fit, at_risk, survivors = varying
    assert fit.mode.objective == pytest.approx(exact_fit(at_risk, survivors).fun, abs=0.02)


def test_mean_and_sd_are_those_of_the_exact_integral(varying):
    fit, at_risk, survivors = varying
    ours = [fit.coefficients.estimate[0], fit.sds.estimate[0]]
    assert ours == pytest.approx(exact_fit(at_risk, survivors).x, abs=0.002)


def test_typical_year_is_the_mean_logit_with_an_error_that_allows_for_few_years(varying):
    fit, *counts = varying
    mean, sd = exact_fit(*counts).x
    below, at, above = (exact_misfit(mean + step, sd, *counts) for step in (-0.01, 0, 0.01))
    error = 0.01 / (below - 2 * at + above) ** 0.5
    ours = fit.rates.set_index("rate").loc["typical_survival", ["estimate", "lower", "upper"]]
    assert ours.tolist() == pytest.approx(special.expit(mean + 1.96 * error * np.array([0, -1, 1])), abs=0.001)


def test_sd_near_zero_has_the_profile_limits_of_the_exact_integral(steady):
    fit, *counts = steady
    sd = fit.sds.iloc[0]
    at_limit = optimize.minimize_scalar(exact_misfit, (0, 2), args=(sd.upper, *counts)).fun
    assert sd.lower == 0
    assert 2 * (at_limit - exact_fit(*counts).fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.1)


def test_rate_at_a_bound_has_its_profile_limit_beside_random_effects():
    """Every one of 40 females lives through 3 years, and is seen. The males' survival varies by year."""
    males = simulated_tags([60] * 6, [0.5, 0.8, 0.4, 0.9, 0.6, 0.6], 0.7, seed=1).assign(sex="M")
    tags = pd.concat([males, pd.DataFrame({"ch": ["001111"], "freq": 40, "sex": "F"})], ignore_index=True)
    fit = fit_tags(design_of(tags, phi="~sex + (1 | year)", p="~sex"), 1, 1.0, 0.95, np.random.default_rng(0))
    ours = fit.rates.set_index(["rate", "birds"]).sort_index()
    limit = np.exp(-stats.chi2.ppf(0.95, 1) / 2 / 120)
    seen = ours.loc[[("resighting", "sex=F")], ["estimate", "lower", "upper"]]
    assert seen.to_numpy()[0] == pytest.approx([1, limit, 1], abs=5e-4)
    survival = ours.loc[[("survival", "sex=F"), ("typical_survival", "sex=F")]]
    assert (survival.status == "at bound").all()
    assert survival.lower.between(0.9, 0.999).all()


def test_posterior_is_that_of_quadrature():
    tags, *counts = sure_to_be_seen(0.6)
    result = demersus.analyse_tags(tags, phi="~(1 | year)", p="~1", bayesian=True, interval=0.8)
    means, sds = np.linspace(0, 2, 51), np.linspace(0.2, 1.8, 51)
    logs = -np.array([[exact_misfit(mean, sd, *counts, points=401) for sd in sds] for mean in means])
    density = special.softmax(logs + stats.logistic.logpdf(means)[:, None] + stats.halfnorm.logpdf(sds, scale=1.5))
    for quantity, values, mass, tolerance in (
        ("typical_survival", special.expit(means), density.sum(axis=1), 0.01),
        ("sd_survival_year", sds, density.sum(axis=0), 0.04),
    ):
        ours = one(result, "posterior", quantity)
        exact = np.interp([0.1, 0.5, 0.9], mass.cumsum() - mass / 2, values)
        assert [ours.lower, ours.estimate, ours.upper] == pytest.approx(exact, abs=tolerance)
    assert result.converged
    assert "In a typical year, survival is" in result.summary[1]


def test_sd_counts_as_one_parameter(varying):
    assert varying[0].parameters == 3


def test_curve_of_a_covariate_has_no_random_effect():
    yearly = pd.DataFrame({"occasion": range(1, 7), "sst": [0.3, -1.0, 0.5, 1.2, -0.4, 0.1]})
    rate = design_of(simulated_tags([30] * 6, 0.7, 0.6, seed=1), phi="~sst + (1 | year)", yearly=yearly).rates[
        "survival"
    ]
    on_curve = (rate.cases.covariate == "sst").to_numpy()
    assert on_curve.any()
    assert not rate.rows[on_curve, len(rate.names) :].any()


def test_models_that_read_a_column_in_two_ways_are_fitted_but_not_averaged():
    tags = simulated_tags([30] * 6, 0.7, 0.6, seed=1)
    tags["size"] = np.resize([1, 2, 3], len(tags))
    description = demersus.check(tag_study(tags, {"phi": ["~size", "~factor(size)"], "p": "~1"}))
    assert any("not averaged" in note for note in description.notes)


def test_prior_is_uniform_on_rates_that_pool_several_ages():
    model = design_of(simulated_tags([30] * 6, 0.7, 0.6, seed=1), phi="~bins(age, 1)").model
    logits = np.array([-1.3, 0.4])
    prior = jax.device_get(model.rates["survival"].log_prior(logits))
    assert prior == pytest.approx(stats.logistic.logpdf(logits).sum())
