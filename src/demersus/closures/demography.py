"""The stage-structured projection of Table S2, and the link from condition to juvenile survival (eqs. S1 to S4)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy import special

from demersus.inference import mixed_posterior
from demersus.inference.mixed import Layout, fit_reml

Draws = Float[np.ndarray, " run"]


class Rates(NamedTuple):
    """The census follows breeding. The stages are juveniles, some immature years, and breeders."""

    adult_survival: Draws
    juvenile_survival: Draws
    fecundity: Draws
    """Female fledglings at the next census for each breeder now, so it includes her own survival."""


def growth_rate(rates: Rates, stages: int) -> Draws:
    """The leading eigenvalue of the Leslie matrix."""
    matrix = np.zeros((len(rates.fecundity), stages, stages))
    matrix[:, np.arange(2, stages), np.arange(1, stages - 1)] = rates.adult_survival[:, None]
    matrix[:, -1, -1], matrix[:, 1, 0], matrix[:, 0, -1] = rates
    return np.abs(np.linalg.eigvals(matrix)).max(axis=1)


def project(
    rates: Rates, start: list[int], years: int, random: np.random.Generator
) -> Int[np.ndarray, "run year stage"]:
    """Binomial survival and Poisson births, from the first year's numbers."""
    survival = np.column_stack([rates.juvenile_survival, *[rates.adult_survival] * (len(start) - 1)])
    numbers = [np.tile(start, (len(survival), 1))]
    for _ in range(years - 1):
        alive = random.binomial(numbers[-1], survival)
        born = random.poisson(np.minimum(numbers[-1][:, -1] * rates.fecundity, 1e15))
        numbers.append(np.column_stack([born, alive[:, :-2], alive[:, -2:].sum(axis=1)]))
    return np.stack(numbers, axis=1)


def beta_draws(mean: float, sd: float, count: int, random: np.random.Generator) -> Draws:
    concentration = mean * (1 - mean) / sd**2 - 1 if sd else 0
    return random.beta(mean * concentration, (1 - mean) * concentration, count) if sd else np.full(count, mean)


class Link(NamedTuple):
    """Posterior draws of two straight lines, each an intercept and a slope."""

    survival_on_mass: Float[np.ndarray, "run 2"]
    """The logit of first-year survival on standardised mass (eq. S2)."""
    mass_on_condition: Float[np.ndarray, "run 2"]
    """Eq. S3."""

    def survival(self, condition: np.ndarray) -> np.ndarray:
        """Runs are along the last axis."""
        mass = self.mass_on_condition[:, 0] + self.mass_on_condition[:, 1] * condition
        return special.expit(self.survival_on_mass[:, 0] + self.survival_on_mass[:, 1] * mass)


def standardised(mass: pd.Series) -> pd.Series:
    """Eq. S1, as it was meant."""
    return (mass - mass.mean()) / mass.std()


def fit_link(curves: pd.DataFrame, fledglings: pd.DataFrame, count: int, random: np.random.Generator) -> Link:
    """`curves` has `mass` and `survival`, perhaps repeated at each mass; `fledglings` has `mass` and `condition`."""
    repeats = [pd.factorize(curves.mass)[0]] * bool(curves.mass.duplicated().any())
    problems = [(curves.mass, special.logit(curves.survival), repeats), (fledglings.condition, fledglings.mass, [])]
    lines = []
    for x, y, terms in problems:
        products = Layout(np.column_stack([np.ones(len(x)), x]), terms).products(np.asarray(y)[None])
        mixture = mixed_posterior.integrate(products, fit_reml(products), 0, 1000, 100.0)
        lines.append(mixed_posterior.draw(products, mixture, count, 0, random).coefficients)
    return Link(*lines)


def improved(juvenile_survival: Draws, when_open: np.ndarray, when_closed: np.ndarray, link: Link | None) -> Draws:
    """Juvenile survival at the better condition: by eq. S4 or, without a link, in proportion to condition."""
    if link is None:
        return np.clip(juvenile_survival * when_closed / when_open, 0, 1)
    return np.clip(juvenile_survival + link.survival(when_closed) - link.survival(when_open), 0, 1)
