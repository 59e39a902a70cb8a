"""An age-structured fish stock, from one census to the next. Axes for many trajectories come last."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from demersus.fishery.recruitment import Recruitment

TINY = 1e-300
"""Added to a divisor that may be 0, so that 0 of 0 is a share of 0."""


def fishing_mortality(harvest_rate: Any) -> Any:
    """The instantaneous rate that removes this share of the fish."""
    return -np.log1p(-harvest_rate)


class Year(NamedTuple):
    """What a year did to a stock."""

    numbers: Float[np.ndarray, "age ..."]
    juvenile_catch: Any
    adult_catch: Any
    juveniles: Any
    """The mass that was present when their catch was taken."""
    adults: Any

    @property
    def catch(self) -> Any:
        return self.juvenile_catch + self.adult_catch

    @property
    def harvest_rate(self) -> Any:
        """The share that was caught, of juveniles and adults together."""
        return self.catch / (self.juveniles + self.adults + TINY)

    @property
    def harvest_rates(self) -> dict[str, Any]:
        return {
            "juvenile": self.juvenile_catch / (self.juveniles + TINY),
            "adult": self.adult_catch / (self.adults + TINY),
        }


class Biology(NamedTuple):
    """Months count from the census. Each catch is taken at one instant, and that of adults by abundance."""

    weights: Float[np.ndarray, " age"]
    """At the census, from age 1 to the plus group."""
    juvenile_weight: float
    """In the catch."""
    juvenile_mortality: float
    adult_mortality: float
    maturity_age: int
    survey_month: float
    juvenile_catch_month: float
    adult_catch_month: float
    most_harvested: float
    """The greatest share of the fish present that a catch can take."""

    @property
    def surviving_to_survey(self) -> float:
        return float(np.exp(-self.juvenile_mortality * self.survey_month / 12))

    @property
    def catch_weights(self) -> Float[np.ndarray, " age"]:
        weights = self.weights.astype(float)
        weights[:-1] += (weights[1:] - weights[:-1]) * (self.adult_catch_month / 12)
        return weights

    def biomass(self, numbers: np.ndarray) -> Any:
        return self.weights @ numbers

    def spawners(self, numbers: np.ndarray) -> Any:
        return self.weights[self.maturity_age - 1 :] @ numbers[self.maturity_age - 1 :]

    def per_recruit(self) -> Float[np.ndarray, " age"]:
        """Numbers at age without fishing."""
        numbers = np.exp(-self.juvenile_mortality - self.adult_mortality * np.arange(len(self.weights)))
        return np.append(numbers[:-1], numbers[-1] / -np.expm1(-self.adult_mortality))

    def juveniles(self, recruits: Any) -> Any:
        """The mass of the recruits that live until their catch is taken."""
        return recruits * np.exp(-self.juvenile_mortality * self.juvenile_catch_month / 12) * self.juvenile_weight

    def step(self, numbers: np.ndarray, recruits: Any, juvenile_catch: Any, adult_catch: Any) -> Year:
        """A catch that is more than the stock can give is cut."""
        juveniles = self.juveniles(recruits)
        adults = self.catch_weights @ numbers * np.exp(-self.adult_mortality * self.adult_catch_month / 12)
        juvenile_catch = np.minimum(juvenile_catch, self.most_harvested * juveniles)
        adult_catch = np.minimum(adult_catch, self.most_harvested * adults)
        survivors = numbers * (np.exp(-self.adult_mortality) * (1 - adult_catch / (adults + TINY)))
        following = np.empty_like(survivors)
        following[0] = recruits * np.exp(-self.juvenile_mortality) * (1 - juvenile_catch / (juveniles + TINY))
        following[1:] = survivors[:-1]
        following[-1] += survivors[-1]
        return Year(following, juvenile_catch, adult_catch, juveniles, adults)


class Error(NamedTuple):
    """A survey or a catch is what it should be times `bias`, with lognormal error."""

    bias: Any
    sd: Any

    def factors(self, normals: np.ndarray) -> np.ndarray:
        return np.asarray(self.bias * np.exp(self.sd * normals))


class Stock(NamedTuple):
    """A stock as it stands at its last assessed census.

    If it is uncertain, its numbers, its last residual and any of its parameters have a last axis for the draws.
    """

    biology: Biology
    recruitment: Recruitment
    survey: Error
    recruit_survey: Error
    juvenile_share: float
    """Of the directed catch, by weight."""
    numbers: Float[np.ndarray, "age ..."]
    last_residual: Any
    implementation: Error = Error(1.0, 0.0)
    """Its bias is of the mean catch."""
    census_opens_year: bool = False
    """Whether a calendar year's census comes before its catches."""

    def for_rows(self, rows: range) -> "Stock":
        """With a draw for each of these trajectories."""
        if self.numbers.ndim == 1:
            return self
        draws = np.array(rows) % self.numbers.shape[1]

        def drawn(values: Any) -> Any:
            return values[..., draws] if np.ndim(values) else values

        recruitment = self.recruitment._replace(**{key: drawn(one) for key, one in self.recruitment.numbers.items()})
        return self._replace(
            recruitment=recruitment,
            survey=Error(*map(drawn, self.survey)),
            recruit_survey=Error(*map(drawn, self.recruit_survey)),
            numbers=drawn(self.numbers),
            last_residual=drawn(self.last_residual),
        )
