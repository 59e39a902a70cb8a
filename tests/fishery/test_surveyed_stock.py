"""The state-space model of a stock, against the closed loop's own equations and against simulated stocks."""

import numpy as np
import pytest
from scipy import stats
from surveyed_support import BIOLOGY, RECRUIT_SURVEY_BIAS, SURVEY_BIAS, SURVEY_SD, simulated

from demersus.analyses.convergence import faults_of_draws
from demersus.fishery.recruitment import SHAPES
from demersus.fishery.state_space import LOG_SHAPES, States, _of_recruitment
from demersus.fishery.surveyed import Assumed, Effort, SurveyedStock, schedule_of
from demersus.inference.priors import parse_prior

NUMBERS, RECRUITS = np.array([30.0, 9, 11, 4]), 80.0


def steps_at(share):
    """Of both models, when each catch is this share of the fish present."""
    present = BIOLOGY.step(NUMBERS, RECRUITS, 0, 0)
    catches = 0.9 * share * present.juveniles, share * present.adults
    numbers, cuts = schedule_of(BIOLOGY).step(NUMBERS, RECRUITS, *catches)
    return np.asarray(numbers), np.asarray(cuts), BIOLOGY.step(NUMBERS, RECRUITS, *catches), np.array(catches)


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 3])
def test_yearly_step_is_that_of_the_loop(share):
    numbers, cuts, year, catches = steps_at(share)
    np.testing.assert_allclose(numbers, year.numbers, rtol=1e-6)
    np.testing.assert_allclose(catches * np.exp(-cuts), [year.juvenile_catch, year.adult_catch], rtol=1e-6)


def test_catch_near_the_most_is_cut_a_little_sooner_than_in_the_loop():
    numbers, cuts, year, _ = steps_at(BIOLOGY.most_harvested)
    assert (numbers > year.numbers).all()
    assert 0 < cuts.max() < 0.035


@pytest.mark.parametrize("shape", SHAPES)
def test_curves_are_those_of_the_loop(shape):
    spawners = np.array([0.01, 0.7, 1, 4])
    np.testing.assert_allclose(np.exp(LOG_SHAPES[shape](np.log(spawners))), SHAPES[shape](spawners))


def test_residuals_have_the_density_of_a_stationary_autoregression():
    logs, sd, rho = np.array([0.3, -0.8, 0.1, 0.9]), 0.7, 0.4
    states = States(*[None] * len(States._fields))._replace(residuals=logs / sd, sd=sd, autocorrelation=rho)
    normal = stats.multivariate_normal(cov=sd**2 * rho ** np.abs(np.subtract.outer(range(4), range(4))))
    assert float(_of_recruitment(states)) + 2 * np.log(2 * np.pi) == pytest.approx(-normal.logpdf(logs))


def covers(draws, truth, share=0.99):
    lower, upper = np.quantile(draws, [(1 - share) / 2, (1 + share) / 2], axis=-1)
    return (lower <= truth) & (truth <= upper)


@pytest.mark.parametrize(
    ("seed", "shape", "with_recruit_surveys", "bias"),
    [
        (0, "beverton-holt", False, SURVEY_BIAS),
        (1, "hockey-stick", True, SURVEY_BIAS),
        (2, "ricker", False, parse_prior("lognormal(1, 0.3)")),
    ],
)
def test_simulated_stock_is_recovered(seed, shape, with_recruit_surveys, bias):
    truth = simulated(seed, shape, with_recruit_surveys=with_recruit_surveys)
    model = SurveyedStock(truth.observed, Assumed(BIOLOGY, shape, bias))
    draws = model.in_units(model.sample(Effort(warmup=400, draws=400)))
    biomass = np.tensordot(BIOLOGY.weights, draws.numbers, 1)
    assert covers(biomass, truth.biomass, 0.9).mean() > 0.7
    for key, value in truth.recruitment.numbers.items():
        assert covers(draws.recruitment.numbers[key], value), key
    assert covers(draws.survey.sd, SURVEY_SD)
    if with_recruit_surveys:
        assert covers(draws.recruit_survey.bias, RECRUIT_SURVEY_BIAS)
        misses = np.log([np.median(biomass, axis=1), truth.observed.surveys / SURVEY_BIAS] / truth.biomass)
        assert np.mean(misses[0] ** 2) < np.nanmean(misses[1] ** 2)
    if bias != SURVEY_BIAS:
        assert covers(draws.survey.bias, SURVEY_BIAS)


def test_given_values_are_held_and_short_chains_are_found_out():
    given = {"survey_sd": 0.2, "recruit_survey_bias": 0.04, "recruit_survey_sd": 0.35, "kink": 300.0}
    assumed = Assumed(BIOLOGY, "ricker", parse_prior("uniform(0.5, 1.5)"), **given)
    model = SurveyedStock(simulated(3, "ricker", 12, with_recruit_surveys=True).observed, assumed)
    short = model.sample(Effort(warmup=80, draws=20))
    draws = model.in_units(short)
    for drawn, value in zip(
        [draws.survey.sd, *draws.recruit_survey, draws.recruitment.kink], given.values(), strict=True
    ):
        np.testing.assert_allclose(drawn, value, rtol=1e-5)
    assert "effective draws" in " ".join(faults_of_draws(short, model.names))
