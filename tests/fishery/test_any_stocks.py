"""The loop with one, two and three made-up stocks, against its own book-keeping and against formulas."""

import numpy as np
import pytest

from demersus.fishery.bycatch import Allowance, Bycatch
from demersus.fishery.conditioning import fit_recruitment
from demersus.fishery.loop import Fishery, Record, simulate
from demersus.fishery.recruitment import SHAPES, Recruitment, Regimes
from demersus.fishery.stocks import Biology, Error, Stock

NAMES = ("sprat", "smelt", "capelin")
EXACT = Error(1.0, 0.0)


def fishery_of(stocks, years, bycatches=None, correlations=None):
    nothing = np.zeros(0)
    records = dict.fromkeys(stocks, Record(nothing, nothing, nothing, np.full(years, np.nan), 0.0, 0.0))
    correlations = np.eye(len(stocks)) if correlations is None else correlations
    return Fishery(stocks, bycatches or {}, records, np.arange(2001, 2001 + years), correlations)


def stock_of(mortality=0.8, recruitment=None, **changes):
    """Every fish weighs 10, so that mass is lost only as fish are."""
    biology = Biology(np.full(3, 10.0), 10.0, 1.1, mortality, 2, 4, 8, 5, 0.95)
    recruitment = recruitment or Recruitment(300.0, 400.0, 0.6, 0.3)
    return Stock(biology, recruitment, Error(0.9, 0.4), EXACT, 0.3, np.array([90.0, 40, 30]), 0.0)._replace(**changes)


def run(fishery, rule, trajectories=200):
    return simulate(fishery, rule, fishery.luck(trajectories, np.random.default_rng(1)))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_every_kilogram_survives_dies_or_is_caught(count):
    stocks = {name: stock_of(0.6 + 0.2 * at, implementation=Error(1.1, 0.3)) for at, name in enumerate(NAMES[:count])}
    bycatches = {
        "sprat": Bycatch(Allowance(0.1, 0.2, 900, 200, 1), 0.8, "smelt"),
        "smelt": Bycatch(None, 0.4, "capelin"),
    }
    fishery = fishery_of(stocks, 12, dict(list(bycatches.items())[: count - 1]))
    paths = run(fishery, lambda seen: {name: 0.5 * survey for name, survey in seen.surveys.items()})
    for name, stock in stocks.items():
        mortality = stock.biology.adult_mortality
        adults = np.vstack([np.full(200, 1600.0), paths[name][:-1]]) * np.exp(-mortality * 5 / 12)
        juveniles = 10 * paths[f"{name}_recruits"] * np.exp(-1.1 * 4 / 12)
        of_adults, of_juveniles = (
            adults * paths[f"{name}_adult_harvest_rate"],
            juveniles * paths[f"{name}_juvenile_harvest_rate"],
        )
        left = (adults - of_adults) * np.exp(-mortality * 7 / 12) + (juveniles - of_juveniles) * np.exp(-1.1 * 4 / 12)
        np.testing.assert_allclose(paths[name], left, rtol=1e-10)
        caught = paths[f"{name}_catch"] + paths.get(f"{name}_bycatch", 0)
        np.testing.assert_allclose(caught, of_adults + of_juveniles, rtol=1e-10)
        assert (name in fishery.bycatches) == (np.min(paths.get(f"{name}_bycatch", 0)) > 0)
    assert paths["sprat_adult_harvest_rate"].max() == pytest.approx(0.95)


@pytest.mark.parametrize("shape", SHAPES)
def test_equilibrium_yield_is_that_of_its_formula(shape):
    most, kink, fraction, mortality = 900.0, 400.0, 0.2, 0.8
    stock = stock_of(recruitment=Recruitment(most, kink, 0.0, 0.0, shape), survey=EXACT, juvenile_share=0.0)
    paths = run(fishery_of({"sprat": stock}, 400), lambda seen: fraction * seen.sprat, 2)
    survival = np.exp(-mortality) * (1 - fraction * np.exp(mortality * 5 / 12))
    biomass_per_recruit = 10 * np.exp(-1.1) / (1 - survival)
    spawners_per_recruit = survival * biomass_per_recruit
    surplus = most * spawners_per_recruit / kink
    spawners = kink * {"hockey-stick": surplus, "beverton-holt": surplus - 1, "ricker": 1 + np.log(surplus)}[shape]
    assert paths["sprat_catch"][-1] == pytest.approx(fraction * spawners / survival, rel=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_curve_and_regimes_are_recovered(shape):
    random = np.random.default_rng(0)
    spawners, regimes = random.uniform(100, 3000, 2000), np.arange(2000) // 20 % 2
    truth = Recruitment(200, 900, 0.3, 0, shape)
    recruits = truth.median(spawners) * np.where(regimes, 1, 2.5) * random.lognormal(0, 0.3, 2000)
    fitted, _ = fit_recruitment(spawners, recruits, shape=shape, regimes=regimes)
    assert fitted[:3] == pytest.approx(truth[:3], rel=0.07)
    assert [*fitted.regimes.levels, fitted.regimes.chance_of_ending] == pytest.approx([2.5, 1, 1 / 20], rel=0.03)


def test_luck_has_its_regimes_correlation_and_implementation_error():
    switching = Recruitment(300.0, 400.0, 0.0, 0.0, regimes=Regimes(np.array([1, 2.0, 4]), 0, 0.1))
    stocks = {
        "sprat": stock_of(),
        "smelt": stock_of(implementation=Error(1.2, 0.5)),
        "capelin": stock_of(0.8, switching),
    }
    correlations = np.array([[1, -0.6, 0], [-0.6, 1, 0], [0, 0, 1]])
    luck = fishery_of(stocks, 60, correlations=correlations).luck(3000, np.random.default_rng(2))
    sprat, smelt = (np.log(luck[name].recruitment[10:]).ravel() for name in NAMES[:2])
    assert [sprat.std(), np.corrcoef(sprat, smelt)[0, 1]] == pytest.approx([0.6, -0.6], abs=0.01)
    assert [luck["smelt"].catch.mean(), np.log(luck["smelt"].catch).std()] == pytest.approx([1.2, 0.5], abs=0.01)
    levels = luck["capelin"].recruitment
    assert np.mean(np.diff(levels, axis=0) != 0) == pytest.approx(0.1, abs=0.005)
    assert [np.mean(levels[0] == 1), np.mean(levels[-1] == 4)] == pytest.approx([0.9, 1 / 3], abs=0.025)


def test_models_that_begin_in_different_years_share_the_luck_of_each_year():
    surveys = [
        fishery_of({"sprat": stock_of()}, years).luck(5, np.random.default_rng(3))["sprat"].survey for years in (4, 9)
    ]
    np.testing.assert_array_equal(surveys[0], surveys[1][-5:])


def test_census_that_opens_a_year_comes_before_its_catch():
    late, early = (
        run(fishery_of({"sprat": stock_of(census_opens_year=opens)}, 5), lambda seen: 100) for opens in (False, True)
    )
    np.testing.assert_array_equal(early["sprat"], np.vstack([np.full(200, 1600), late["sprat"][:-1]]))


def test_each_trajectory_has_its_draw_of_an_uncertain_stock():
    recruitment = Recruitment(np.array([100.0, 200, 300]), 1.0, 0.0, 0.0)
    stock = stock_of(recruitment=recruitment, numbers=np.ones((3, 3)), last_residual=np.zeros(3))
    paths = run(fishery_of({"sprat": stock}, 2).for_rows(range(2, 6)), lambda seen: 0, 4)
    assert paths["sprat_recruits"][0] / np.exp(-1.1 * 4 / 12) == pytest.approx([300, 100, 200, 300])
