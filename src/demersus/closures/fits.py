"""Fits of a design by REML or from its posterior, in one shape whatever the response."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from demersus.closures.design import Design
from demersus.closures.frailty import SurvivalPosterior
from demersus.closures.structures import Term
from demersus.closures.survival import Survival, fit_survival
from demersus.inference import mixed_posterior
from demersus.inference.mixed import Layout, Products, Reml, fit_reml
from demersus.inference.nuts import Draws, sample
from demersus.inference.target import Box

WITH_EFFECTS = 1000
OFFERED_TILT = 0.5
"""The offered interval's prior on each SD is 1/sqrt(SD). With a dozen years, a uniform one gives too wide an interval.
"""
_NODES = 1000


class Parameters(NamedTuple):
    """Draws, or a single estimate."""

    coefficients: Float[np.ndarray, "draw fixed"]
    sds: dict[Term, Float[np.ndarray, " draw"]]
    residual_sd: Float[np.ndarray, " draw"]
    """Of the response or of the log lifetime. It is 1 where it has no meaning."""

    def take(self, draws: Any) -> "Parameters":
        return Parameters(
            self.coefficients[draws], {k: sd[draws] for k, sd in self.sds.items()}, self.residual_sd[draws]
        )


class Estimate(NamedTuple):
    """A fit by REML."""

    design: Design
    products: Products
    reml: Reml
    survival: Survival | None

    @property
    def point(self) -> Parameters:
        sd = np.sqrt(self.reml.variance)
        return self.parameters(self.reml.coefficients, np.sqrt(self.reml.ratios) * sd[:, None], sd)

    @property
    def largest_sd(self) -> float:
        """Where the uniform priors on SDs end: the paper's 100, but in units of the response's own SD."""
        return 100.0 if self.design.survival else 100 * float(self.design.chicks.response.std())

    def parameters(self, coefficients: np.ndarray, sds: np.ndarray, residual_sd: np.ndarray) -> Parameters:
        """From the linear mixed model, among whose coefficients a survival model has its extras."""
        design, fixed = self.design, self.design.fixed.shape[1]
        named = dict(zip([term for term in design.levels if term != design.frailty], sds.T, strict=True))
        if design.frailty is not None:
            named[design.frailty] = np.abs(coefficients[:, fixed])
        if design.specification.distribution == "lognormal":
            residual_sd = np.exp(coefficients[:, -1])
        return Parameters(coefficients[:, :fixed], named, residual_sd)

    def approximate_draws(self, count: int, random: np.random.Generator) -> Parameters:
        """Normal about the estimates, with the ratios of SDs held."""
        reml, point = self.reml, self.point
        noise = random.standard_normal((count, reml.covariance.shape[1])) @ np.linalg.cholesky(reml.covariance[0]).T
        sds = np.sqrt(reml.ratios * reml.variance[:, None]).repeat(count, axis=0)
        return self.parameters(reml.coefficients + noise, sds, point.residual_sd.repeat(count))


class Posterior(NamedTuple):
    draws: Parameters
    effects: dict[Term, Float[np.ndarray, "some level"]]
    """For the first `WITH_EFFECTS` draws; a frailty has none."""
    chains: Draws | None = None
    effective_nodes: float = np.inf


def estimate(design: Design) -> Estimate:
    if design.survival:
        survival, products, reml = fit_survival(design)
        return Estimate(design, products, reml, survival)
    products = layout_of(design).products(design.chicks.response.to_numpy()[None])
    return Estimate(design, products, fit_reml(products), None)


def layout_of(design: Design) -> Layout:
    return Layout(design.fixed, list(design.levels.values()), design.errors)


def integrated_posterior(fit: Estimate, count: int, random: np.random.Generator, tilt: float = 0) -> Posterior:
    """Exact for a normal response. For survival it is that of the quadratic approximation."""
    mixture = mixed_posterior.integrate(fit.products, fit.reml, 0, _NODES, fit.largest_sd, tilt)
    found = mixed_posterior.draw(fit.products, mixture, count, WITH_EFFECTS, random)
    terms = [term for term in fit.design.levels if term != fit.design.frailty]
    nodes = mixture.effective_nodes if terms else np.inf
    return Posterior(fit.parameters(*found[:3]), dict(zip(terms, found.effects, strict=True)), None, nodes)


def sampled_posterior(fit: Estimate, seed: int, **sampler: Any) -> Posterior:
    """The exact posterior of a survival model, by NUTS from about the REML fit."""
    assert fit.survival is not None
    lifetimes, reml, member = fit.survival.lifetimes, fit.reml, fit.products.member
    columns, first = lifetimes.matrix.shape[1], fit.products.random_columns
    model = SurvivalPosterior(lifetimes, member[:columns])
    extras = reml.solution[0, columns:].copy()
    extras[len(extras) - lifetimes.lognormal :] = np.exp(extras[len(extras) - lifetimes.lognormal :])
    sds = np.maximum(np.abs(np.append(extras, np.sqrt(reml.ratios[0]))), 0.05)
    errors = np.sqrt(np.diag(reml.covariance[0]))
    start = np.concatenate(
        [reml.solution[0, :first] / (member[:first] @ sds[len(extras) :]), reml.solution[0, first:columns], sds]
    )
    scale = np.concatenate([np.full(first, 0.5), errors, np.full(member.shape[1], 0.3)])
    scale[columns:] = np.minimum(scale[columns:], 0.3)
    box = Box(
        *(np.append(np.full(columns, end), np.full(len(sds), limit)) for end, limit in ((-np.inf, 0), (np.inf, 100)))
    )
    chains = sample(model, box, start, scale, jax.random.key(seed), **sampler)
    positions = chains.positions.reshape(-1, len(start))
    solution, rest = np.asarray(model.solution(positions)), positions[:, columns:].copy()
    if lifetimes.lognormal:
        rest[:, len(extras) - 1] = np.log(rest[:, len(extras) - 1])
    coefficients = np.hstack([solution[:, first:], rest[:, : len(extras)]])
    effects = {term: solution[:WITH_EFFECTS, member[:columns, at] > 0] for at, term in enumerate(fit.survival.terms)}
    return Posterior(fit.parameters(coefficients, rest[:, len(extras) :], np.ones(len(positions))), effects, chains)
