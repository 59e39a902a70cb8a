"""The model against slow, obvious versions of the paper's equations."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from colony_support import ROBBEN_INPUTS
from helpers import model_of, robben
from scipy import stats

from demersus.colony.ages import LifeTable, initial_numbers
from demersus.colony.chance import Birds
from demersus.colony.dynamics import Years, run_years
from demersus.colony.events import Immigration, Oiling, Shocks
from demersus.colony.mortality import log_effect_sd
from demersus.colony.rates import Rates
from demersus.colony.relationships import hinge_mortality, power_mortality
from demersus.colony.reproduction import MARGIN, beta_quantile
from demersus.colony.stacks import by_colony


def obvious_step(n, survival, success, first_breeding, deaths=0, month=0, chick_loss=0, immigrants=0, age=3):
    """Eqs. 2 and 3, with `n` a dict by age."""
    oldest = max(n)
    spared = {a: n[a] * (1 - deaths / (sum(n.values()) * survival ** (month / 12))) for a in n}
    breeders = sum(n[a] for a in n if a >= first_breeding)
    following = {1: 0.5 * success * breeders * survival ** (4 / 12) * (1 - chick_loss)}
    for a in range(2, oldest + 1):
        following[a] = spared[a - 1] * survival
    following[oldest] += spared[oldest] * survival
    following[age] += immigrants
    return following


def obvious_start(log_size, decay, oldest):
    n = {a: math.exp(log_size - a * decay) for a in range(1, oldest)}
    return n | {oldest: sum(math.exp(log_size - a * decay) for a in range(oldest, 2000))}


@pytest.mark.parametrize(("oldest", "first_breeding", "age"), [(2, 1, 2), (2, 2, 1), (3, 3, 3), (5, 4, 3), (12, 6, 7)])
def test_yearly_step(oldest, first_breeding, age):
    random = np.random.default_rng(oldest)
    survival = random.uniform(0.5, 0.95, 8)
    success = random.uniform(0.2, 1.5, 8)
    year = np.arange(8)
    maturity = 1.0 * (np.arange(1, oldest + 1) >= first_breeding)
    rates = Rates(*np.array([survival, survival ** (1 / 3), success, np.full(8, 0.5)])[..., None])
    spill = {"deaths": 200, "month": 5.7, "chick_loss": 0.3}
    shocks = Oiling(1.0 * (year == 3)).apply(spill, Shocks.none((8,), oldest), survival)
    shocks = Immigration(1.0 * (year >= 2), age).apply({"level": 50}, shocks, survival)
    first = Birds(initial_numbers(7.0, 0.2, oldest))
    trajectory, after = run_years(*jax.tree.map(lambda array: array[None], (first, Years(rates, shocks), maturity)))

    n = obvious_start(7.0, 0.2, oldest)
    for y in year:
        np.testing.assert_allclose(trajectory.numbers[0, y], list(n.values()), rtol=1e-12)
        oil = (200, 5.7, 0.3) if y == 3 else (0, 0, 0)
        n = obvious_step(n, survival[y], success[y], first_breeding, *oil, 50 * (y >= 2), age)
    np.testing.assert_allclose(after.all[0], list(n.values()), rtol=1e-12)


@pytest.mark.parametrize(("survival", "recruitment"), [(0.85, 0.43), (0.6, 0.01), (0.97, 0.05), (0.3, 8.0)])
@pytest.mark.parametrize(("plus_group", "first_breeding"), [(2, 1), (5, 4), (12, 12)])
def test_stable_growth_is_the_leading_eigenvalue(survival, recruitment, plus_group, first_breeding):
    maturity = 1.0 * (np.arange(1, plus_group + 1) >= first_breeding)
    matrix = survival * np.eye(plus_group, k=-1)
    matrix[-1, -1] = survival
    matrix[0] = recruitment * maturity
    table = LifeTable(np.full(plus_group, survival), maturity, recruitment * maturity)
    assert table.growth() == pytest.approx(np.linalg.eigvals(matrix).real.max())


def obvious_objective(colony, inputs, effects, success):
    """Eq. 24 in the paper's own coordinates, with the three priors that stand in for tags."""
    log_size, decay, m1, m2, m3, h, *levels, additional = inputs
    at_2, at_3 = m1 + 2 * m2 + m3, m1 + m2
    knots = [3 * at_2 - 2 * at_3, 2 * at_2 - at_3, at_2, at_3, m1, m1]
    n, total, gaps = obvious_start(log_size, decay, 5), 0.0, 0.0
    for y, year in enumerate(colony.years):
        f = np.interp(colony.prey["sardine"].values[year], [0, 0.1, 0.2, 0.3, 0.4, 1], knots)
        sd = math.sqrt(math.exp((0.1 / f) ** 2) - 1)
        survival = math.exp(-0.04 - f * math.exp(effects[y]))
        gaps += f * math.exp(effects[y]) - f
        kappa = h * (1 - h) / 0.1**2 - 1
        total += (
            math.log(sd)
            + 0.5 * (effects[y] / sd) ** 2
            - stats.beta.logpdf(success[y] / 1.8, h * kappa, (1 - h) * kappa)
        )
        count_sd = math.sqrt(colony.data["adult_moulters_cv"][y] ** 2 + 0.05**2 + additional**2)
        moulters = 0.9 * (sum(n.values()) - n[1]) * survival ** (11 / 12)
        total += math.log(count_sd) + 0.5 * (math.log(colony.data["adult_moulters"][y] / moulters) / count_sd) ** 2
        total += (
            math.log(0.1) + 0.5 * (math.log(colony.data["juvenile_proportion"][y] * sum(n.values()) / n[1]) / 0.1) ** 2
        )
        oil = {1994: (600, 5.7, 0.29), 2000: (750, 5.9, 0.38)}.get(year, (0, 0, 0))
        arriving = 0 if not 1989 <= year <= 1999 else levels[0 if year <= 1991 else 1 if year <= 1994 else 2]
        n = obvious_step(n, survival, success[y], 4, *oil, arriving)
    total += 1e5 * gaps**2 + 1e5 * (sum(success) - len(success) * 1.8 * h) ** 2
    return total + 0.5 * sum(((np.array(levels) - [567.6, 1024.5, 95.9]) / [172, 207, 80]) ** 2)


def positions(count):
    random = np.random.default_rng(1)
    return [np.append(ROBBEN_INPUTS * random.uniform(0.8, 1.2, 10), random.normal(0, 0.7, 46)) for _ in range(count)]


def test_objective_is_equation_24():
    model = model_of(robben())
    region = model.region
    objective_and_series = jax.jit(lambda position: (region.energy(position)[0], region.series(region.state(position))))
    for position in positions(5):
        objective, labelled = objective_and_series(position)
        (series,) = by_colony(labelled, 1)
        expected = obvious_objective(
            model.colonies[0], position[:10], series["mortality_effect"], series["reproduction"]
        )
        assert objective == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("weight", [1e5, 0])
def test_change_of_variables_leaves_the_posterior_alone(weight):
    region = model_of(robben({"survival.balance_weight": weight, "reproduction.balance_weight": weight})).region

    def natural(position):
        mortality, reproduction = region.state(position).processes[0]
        return jnp.concatenate([position[:10], mortality.series["mortality_effect"][0], reproduction.rate[0] / 1.8])

    both = jax.jit(lambda position: (jax.jacrev(natural)(position), region.energy(position)[1]))
    gaps = [np.linalg.slogdet(jacobian)[1] - claimed for jacobian, claimed in map(both, positions(4))]
    assert np.ptp(gaps) < 1e-8


def test_power_curve_is_equations_11_to_13():
    u, v, n, prey = 0.08, 0.3, 2.5, np.linspace(0.05, 1, 9)
    b = 0.9 / ((u - 0.02) ** (-1 / n) - (u + v - 0.02) ** (-1 / n))
    a = (u - 0.02) ** (-1 / n) - 1 / b
    np.testing.assert_allclose(power_mortality(prey, u, v, n), 0.02 + (a + prey / b) ** -n)
    np.testing.assert_allclose(power_mortality(np.array([1, 0.1]), u, v, n), [u, u + v])


def test_hinge_curve_at_its_knots():
    np.testing.assert_allclose(
        hinge_mortality(np.array([1, 0.4, 0.3, 0.2, 0.1]), 0.1, 0.02, 0.05), [0.1, 0.1, 0.12, 0.19, 0.26]
    )


def test_constant_form_has_a_constant_sd():
    excess = np.array([0.02, 0.1, 0.6])
    sigma = np.exp(log_effect_sd(0.1, excess, "constant"))
    np.testing.assert_allclose(stats.lognorm(sigma, scale=excess).std(), 0.1)


def test_published_form_does_not_overflow():
    assert log_effect_sd(0.1, 1e-4, "published") == pytest.approx(0.5 * 1e6)


@pytest.mark.parametrize(("alpha", "beta"), [(13, 11), (2, 40), (0.5, 0.7), (3000, 900)])
def test_beta_quantile(alpha, beta):
    z = np.linspace(-3, 3, 25)
    exact = stats.beta(alpha, beta)
    quantiles = beta_quantile(jnp.asarray(z), jnp.asarray(1.0 * alpha), jnp.asarray(1.0 * beta), cut=True)
    low, high = exact.cdf([MARGIN, 1 - MARGIN])
    np.testing.assert_allclose(quantiles, exact.ppf(low + (high - low) * stats.norm.cdf(z)), atol=0.01 * exact.std())
