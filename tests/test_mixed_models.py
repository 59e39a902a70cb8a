"""REML, its posterior and the frailty likelihood against slow, obvious versions."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

from demersus.closures.design import Specification, build_design
from demersus.closures.frailty import score_and_information
from demersus.closures.structures import parse_structure
from demersus.closures.survival import lay_out
from demersus.inference import mixed_posterior
from demersus.inference.mixed import Layout, fit_reml

RANDOM = np.random.default_rng(0)
TERMS = [RANDOM.permutation(np.arange(70) % levels) for levels in (5, 14, 8)]
FIXED = np.column_stack([np.ones(70), RANDOM.normal(size=70)])
RESPONSES = np.array(
    [sum(RANDOM.normal(0, 0.4, 14)[codes] for codes in TERMS) + RANDOM.normal(size=70) for _ in range(6)]
)


def dense(y, sds, residual, terms=TERMS):
    """The log of the restricted likelihood, the estimates and their covariance, from the whole covariance matrix."""
    v = np.diag(np.ones(70) * residual**2) + sum(
        sd**2 * (codes[:, None] == codes) for sd, codes in zip(sds, terms, strict=True)
    )
    inverse = np.linalg.inv(v)
    covariance = np.linalg.inv(FIXED.T @ inverse @ FIXED)
    b = covariance @ FIXED.T @ inverse @ y
    gap = y - FIXED @ b
    return (np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(v)[1] - gap @ inverse @ gap) / 2, b, covariance


@pytest.mark.parametrize("errors", [None, RANDOM.uniform(0.5, 1.5, 70)])
def test_reml_of_crossed_terms(errors):
    fit = fit_reml(Layout(FIXED, TERMS, errors).products(RESPONSES))
    assert fit.converged.all()
    assert (fit.ratios == 0).any()
    for at, y in enumerate(RESPONSES):

        def at_sds(sds, y=y):
            return dense(y, sds[:3], sds[3] if errors is None else errors)

        best = optimize.minimize(lambda sds: -at_sds(sds)[0], [0.4, 0.4, 0.4, 1], tol=1e-8).x
        np.testing.assert_allclose(np.sqrt(fit.ratios[at] * fit.variance[at]), np.abs(best[:3]), atol=1e-4)
        np.testing.assert_allclose(fit.coefficients[at], at_sds(best)[1], atol=1e-5)
        np.testing.assert_allclose(fit.covariance[at], at_sds(best)[2], atol=1e-5)


def test_posterior_against_a_grid():
    terms, y = TERMS[1:], RESPONSES[0]
    grid = np.stack(np.meshgrid(*[np.linspace(0.06, 2.58, 22)] * 2, np.linspace(0.6, 1.6, 11)), -1).reshape(-1, 3)
    logs, centres, covariances = map(np.array, zip(*(dense(y, sds[:2], sds[2], terms) for sds in grid), strict=True))
    weights = special.softmax(logs)
    products = Layout(FIXED, terms).products(y[None])
    mixture = mixed_posterior.integrate(products, fit_reml(products), 0, 4096, 100)
    below = weights @ stats.norm.cdf([0.3, 0.1], centres, np.sqrt(np.diagonal(covariances, 0, 1, 2)))
    np.testing.assert_allclose(mixture.below(np.eye(2), np.array([0.3, 0.1])), below, atol=0.002)
    draws = mixed_posterior.draw(products, mixture, 20_000, 20_000, np.random.default_rng(0))
    np.testing.assert_allclose([*draws.sds.mean(0), draws.residual_sd.mean()], weights @ grid, atol=0.01)
    np.testing.assert_allclose((draws.coefficients < [0.3, 0.1]).mean(0), below, atol=0.01)
    fitted = draws.coefficients @ FIXED.T + sum(own[:, codes] for own, codes in zip(draws.effects, terms, strict=True))
    assert np.mean(((y - fitted) ** 2).sum(axis=1) / draws.residual_sd**2) == pytest.approx(69, abs=0.3)


@pytest.mark.parametrize("distribution", ["exponential", "lognormal"])
def test_frailty_that_spans_islands(distribution):
    random = np.random.default_rng(1)
    chicks = pd.DataFrame(
        {"year": np.arange(60) % 4, "island": np.arange(60) // 30, "nest_number": random.integers(0, 4, 60)}
    )
    chicks = chicks.assign(
        closure=chicks.year % 2 == chicks.island, response=random.uniform(1, 90, 60), died=random.random(60) < 0.5
    )
    design = build_design(chicks, Specification(parse_structure("year:nest_number"), (), False, distribution))
    model, lognormal = dataclasses.replace(lay_out(design).lifetimes, nodes=21), distribution == "lognormal"
    position = np.array([4.5, 0.3, -0.2, 1.1, 0.2] if lognormal else [-4.5, 0.3, -0.2, 1.1])

    def obvious(position):
        total, b = 0.0, np.linspace(-9, 9, 721)[:, None]
        for _, nest in chicks.assign(eta=design.fixed @ position[:3]).groupby(["year", "nest_number"]):
            eta, days = nest.eta.to_numpy() + b, nest.response.to_numpy()
            life = (
                stats.lognorm(np.exp(position[-1]), scale=np.exp(eta)) if lognormal else stats.expon(scale=np.exp(-eta))
            )
            chance = np.where(nest.died, life.pdf(days), life.sf(days)).prod(axis=1) * stats.norm.pdf(
                b[:, 0], 0, position[3]
            )
            total += np.log(integrate.trapezoid(chance, b[:, 0]))
        return total + lognormal * chicks.died.sum() * np.log(2 * np.pi) / 2

    assert model.log_likelihood((model.matrix @ position[:3])[model.cell], position[3:]) == pytest.approx(
        obvious(position), abs=1e-5
    )
    steps = 1e-4 * np.eye(len(position))
    score, information = score_and_information(model, position)
    np.testing.assert_allclose(
        score, [(obvious(position + h) - obvious(position - h)) / 2e-4 for h in steps], atol=2e-3
    )
    slopes = [
        (score_and_information(model, position - h)[0] - score_and_information(model, position + h)[0]) / 2e-4
        for h in steps
    ]
    np.testing.assert_allclose(information, slopes, atol=0.02)
