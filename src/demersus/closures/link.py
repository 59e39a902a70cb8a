"""The link from the condition of chicks to their survival as juveniles (eqs. S1 to S4)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import special

from demersus.closures.demography import Draws
from demersus.inference import mixed_posterior
from demersus.inference.mixed import fit_reml
from demersus.inference.mixed_products import Layout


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
    terms = [pd.factorize(curves.mass)[0]] if curves.mass.duplicated().any() else []
    return Link(
        survival_on_mass=_draw_lines(curves.mass, special.logit(curves.survival), terms, count, random),
        mass_on_condition=_draw_lines(fledglings.condition, fledglings.mass, [], count, random),
    )


def _draw_lines(
    x: pd.Series, y: pd.Series, terms: list[np.ndarray], count: int, random: np.random.Generator
) -> Float[np.ndarray, "run 2"]:
    """From the posterior of a regression with these random intercepts."""
    products = Layout(np.column_stack([np.ones(len(x)), x]), terms).products(np.asarray(y)[None])
    mixture = mixed_posterior.integrate(products, fit_reml(products), fit=0, wanted=1000, largest_sd=100.0)
    return mixed_posterior.draw(products, mixture, count, with_effects=0, random=random).coefficients


def improved(juvenile_survival: Draws, when_open: np.ndarray, when_closed: np.ndarray, link: Link | None) -> Draws:
    """Juvenile survival at the better condition: by eq. S4 or, without a link, in proportion to condition."""
    if link is None:
        return np.clip(juvenile_survival * when_closed / when_open, 0, 1)
    return np.clip(juvenile_survival + link.survival(when_closed) - link.survival(when_open), 0, 1)
