"""The loop of surveys, rules and catches."""

import functools

import numpy as np
import pytest
from fishery_support import coupled_of, paths_of, west_coast

from demersus.fishery.rules import harvest_fraction, no_catch
from demersus.fishery.stocks import Error


@pytest.fixture(scope="module")
def fishery():
    return coupled_of(west_coast()).trials.fish.fishery


def test_surveys_have_the_reference_bias_and_error(fishery):
    sardine, anchovy = fishery.stocks.values()
    assert np.round(sardine.survey, 2).tolist() == [0.75, 0.44]
    assert np.round(anchovy.survey, 2).tolist() == [1.37, 0.33]


def without_noise(stock):
    return stock._replace(
        recruitment=stock.recruitment._replace(sd=0), survey=Error(0.8, 0), recruit_survey=Error(1, 0)
    )


def catches_by_hand(fishery, numbers, recruits, is_recorded):
    """By species, the juvenile and the adult catch, under harvest fractions of 0.1 and 0.15."""
    sardine, anchovy = (stock.biology for stock in fishery.stocks.values())
    sardine_tac = 0.1 * 0.8 * sardine.weights @ numbers[0]
    anchovy_tac = 0.15 * 0.8 * anchovy.weights @ numbers[1]
    allowed = 3.5 + anchovy_tac * (0.1 + 0.1 / (1 + np.exp((2000 - sardine_tac / 0.1) / 400)))
    catches = np.array([(allowed, sardine_tac), (0.7 * anchovy_tac, 0.3 * anchovy_tac)])
    if is_recorded:
        young, whole = fishery.records["sardine"].bycatch[0], [record.catch[0] for record in fishery.records.values()]
        catches = np.array([(young, whole[0] - young), (0.7 * whole[1], 0.3 * whole[1])])
    young_anchovy = anchovy.juvenile_weight * recruits[1] * np.exp(-0.9 * 8.5 / 12)
    old_anchovy = anchovy.catch_weights @ numbers[1] * np.exp(-0.9 * 5 / 12)
    escaping = 1 - catches[1].sum() / (young_anchovy + old_anchovy)
    met = (
        sardine.juvenile_weight * recruits[0] * np.exp(-6.5 / 12) * (1 - escaping ** fishery.bycatches["sardine"].rate)
    )
    spared = max(catches[0, 0] - met, 0)
    catches[0] += [-spared, spared if is_recorded else 0]
    return catches


def test_zero_noise_is_the_deterministic_run(fishery):
    fishery = fishery._replace(stocks={name: without_noise(stock) for name, stock in fishery.stocks.items()})
    rule = functools.partial(harvest_fraction, sardine_fraction=0.1, anchovy_fraction=0.15)
    paths = paths_of(fishery, rule, trajectories=3)
    numbers = [stock.numbers for stock in fishery.stocks.values()]
    for year in range(len(fishery.years)):
        recruits = [
            stock.recruitment.most * min(stock.biology.spawners(by_age) / stock.recruitment.kink, 1)
            for stock, by_age in zip(fishery.stocks.values(), numbers, strict=True)
        ]
        catches = catches_by_hand(fishery, numbers, recruits, is_recorded=year == 0)
        for number, species in enumerate(("sardine", "anchovy")):
            biology = fishery.stocks[species].biology
            numbers[number] = biology.step(numbers[number], recruits[number], *catches[number]).numbers
            np.testing.assert_allclose(paths[species][year], biology.weights @ numbers[number], rtol=1e-12)


def test_rules_see_the_stock_with_the_bias_and_error_of_its_survey(fishery):
    seen_by_year = []

    def watching(seen):
        seen_by_year.append(seen)
        return no_catch(seen)

    unfished = paths_of(fishery, watching, trajectories=4000)
    errors = np.log(seen_by_year[-1].sardine / unfished["sardine"][-2])
    assert np.exp(errors.mean()) == pytest.approx(fishery.stocks["sardine"].survey.bias, rel=0.03)
    assert errors.std() == pytest.approx(fishery.stocks["sardine"].survey.sd, rel=0.03)


def test_greedy_rule_leaves_almost_no_fish_but_never_fewer_than_none(fishery):
    last_biomass = paths_of(fishery, lambda seen: (1e6, 1e6), trajectories=4000)["sardine"][-1]
    assert 0 < last_biomass.min() <= last_biomass.max() < 1


def test_no_catch_has_no_bycatch(fishery):
    assert paths_of(fishery, no_catch, trajectories=4000)["sardine_bycatch"][1:].max() == 0
