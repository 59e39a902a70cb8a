"""The stock of the closed loop as a state-space model, in which only surveys and catches are seen.

Masses are in typical surveys, and a recruit is what gives one of those without fishing. So the priors have no unit, and
the survey's bias acts only by saying how large the catches are beside the stock.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, Float, Scalar

from demersus.inference.priors import FAMILIES, Prior
from demersus.inference.pytree import pytree, static

LOG_SHAPES = {
    "hockey-stick": lambda log_spawners: jnp.minimum(log_spawners, 0),
    "beverton-holt": lambda log_spawners: -jnp.log1p(jnp.exp(-log_spawners)),
    "ricker": lambda log_spawners: log_spawners + 1 - jnp.exp(log_spawners),
}
"""The logarithms of `recruitment.SHAPES`."""
_SHARPNESS = 20
"""Of the bend where a catch meets `most_harvested`. At 0.8 of that share, 0.06% of the catch is left untaken."""
_SD_OF_A_CUT = 0.1
"""A recorded catch is believed to within this SD of its logarithm, which counts against a stock too small for it."""
_SD_OF_LEVEL = 2.0
_SD_OF_START = 1.5
_SD_OF_FIRST_AGES = 0.6
_SD_OF_AUTOCORRELATION = 0.6
"""Of its inverse hyperbolic tangent."""


class Lognormal(NamedTuple):
    """A prior, or with a `log_sd` of 0 a fixed value."""

    median: Any
    log_sd: Any

    def at(self, normal: Array) -> Array:
        return jnp.asarray(self.median * jnp.exp(self.log_sd * normal))


RECRUITMENT_SD = Lognormal(0.6, 0.5)
SURVEY_SD = Lognormal(0.3, 0.4)
RECRUIT_SURVEY_BIAS = Lognormal(1.0, 2.0)


class Parameters(NamedTuple):
    """The leading coordinates. All are standard normal beforehand, but for a bias that has a prior."""

    survey_bias: Array
    level: Array
    kink: Array
    recruitment_sd: Array
    autocorrelation: Array
    survey_sd: Array
    recruit_survey_bias: Array
    recruit_survey_sd: Array
    start: Array


class Schedule(NamedTuple):
    """What a year needs of a `Biology`. The masses that are present at a catch are for each fish at the census."""

    weights: Float[np.ndarray, " age"]
    spawning_weights: Float[np.ndarray, " age"]
    adults_present: Float[np.ndarray, " age"]
    juveniles_present: float
    per_recruit: Float[np.ndarray, " age"]
    juvenile_survival: float
    adult_survival: float
    most_harvested: float

    def step(self, numbers: Array, recruits: Array, juvenile_catch: Array, adult_catch: Array) -> tuple[Array, Array]:
        """As `Biology.step`, but a catch is cut smoothly. Also gives the log of each catch over what was taken."""
        wanted = jnp.stack(
            [juvenile_catch / (recruits * self.juveniles_present), adult_catch / jnp.sum(self.adults_present * numbers)]
        )
        cuts = jnp.log1p((wanted / self.most_harvested) ** _SHARPNESS) / _SHARPNESS
        left = 1 - wanted * jnp.exp(-cuts)
        yearlings, older = recruits * self.juvenile_survival * left[0], numbers * self.adult_survival * left[1]
        return jnp.concatenate([yearlings[None], older[:-2], older[-2:-1] + older[-1:]]), cuts


class Surveys(NamedTuple):
    logs: Float[np.ndarray, " year"]
    """With 0 in a gap."""
    is_seen: Float[np.ndarray, " year"]
    sd: Lognormal

    def misfit(self, expected_logs: Array, sd: Array) -> Scalar:
        squares = jnp.sum(self.is_seen * (self.logs - expected_logs) ** 2)
        return 0.5 * squares / sd**2 + jnp.sum(self.is_seen) * jnp.log(sd)


class States(NamedTuple):
    """What a position says of the stock, on the scale of its surveys."""

    numbers: Any
    """By census and age, from the census before the first year."""
    recruits: Any
    residuals: Any
    """In SDs."""
    cuts: Any
    most: Any
    kink: Any
    sd: Any
    autocorrelation: Any
    survey_bias: Any
    survey_sd: Any
    recruit_survey_bias: Any
    recruit_survey_sd: Any


@pytree
class StateSpace:
    """A position is the `Parameters`, a departure for each age at the start, and each year's log recruits."""

    schedule: Schedule
    juvenile_catch: Float[np.ndarray, " year"]
    adult_catch: Float[np.ndarray, " year"]
    surveys: Surveys
    """From the census before the first year."""
    recruit_surveys: Surveys
    recruit_survey_bias: Lognormal
    kink_limits: tuple[float, float]
    """Its logarithm is uniform between theirs. If they are equal the kink is given, and so is a true mass."""
    bias: float | Prior = static()
    shape: str = static()

    def states(self, position: Array) -> States:
        given, first_ages, log_recruits = self._parts(position)
        bias = given.survey_bias if isinstance(self.bias, Prior) else jnp.asarray(self.bias)
        first = self.schedule.per_recruit * jnp.exp(_SD_OF_START * given.start + _SD_OF_FIRST_AGES * first_ages)

        def year(numbers: Array, recruits_and_catches: tuple[Array, Array, Array]) -> tuple[Array, Any]:
            following, cuts = self.schedule.step(numbers, *recruits_and_catches)
            return following, (following, cuts)

        recruits = jnp.exp(log_recruits)
        _, (later, cuts) = jax.lax.scan(year, first, (recruits, bias * self.juvenile_catch, bias * self.adult_catch))
        numbers = jnp.concatenate([first[None], later])
        log_most, log_kink = self._curve(given, bias)
        log_spawners = jnp.log(jnp.sum(numbers[:-1] * self.schedule.spawning_weights, axis=1))
        sd = RECRUITMENT_SD.at(given.recruitment_sd)
        residuals = (log_recruits - log_most - LOG_SHAPES[self.shape](log_spawners - log_kink)) / sd
        curve = jnp.exp(log_most), jnp.exp(log_kink), sd, jnp.tanh(_SD_OF_AUTOCORRELATION * given.autocorrelation)
        of_recruits = self.recruit_survey_bias.at(given.recruit_survey_bias)
        of_recruits = jnp.where(self.recruit_survey_bias.log_sd == 0, of_recruits / bias, of_recruits)
        survey_sd, recruit_sd = self.surveys.sd.at(given.survey_sd), self.recruit_surveys.sd.at(given.recruit_survey_sd)
        return States(numbers, recruits, residuals, cuts, *curve, bias, survey_sd, of_recruits, recruit_sd)

    def energy(self, position: Array) -> tuple[Scalar, Scalar]:
        states, (given, first_ages, log_recruits) = self.states(position), self._parts(position)
        log_biomass = jnp.log(jnp.sum(states.numbers * self.schedule.weights, axis=1))
        of_data = (
            self.surveys.misfit(log_biomass, states.survey_sd)
            + self.recruit_surveys.misfit(log_recruits + jnp.log(states.recruit_survey_bias), states.recruit_survey_sd)
            + 0.5 * jnp.sum((states.cuts / _SD_OF_A_CUT) ** 2)
        )
        of_priors = 0.5 * jnp.sum(jnp.stack(given[1:]) ** 2) + 0.5 * jnp.sum(first_ages**2)
        if isinstance(self.bias, Prior):
            of_priors += FAMILIES[self.bias.family].kernel(given.survey_bias, *map(jnp.asarray, self.bias.arguments))
        else:
            of_priors += 0.5 * given.survey_bias**2
        return of_data + of_priors + _of_recruitment(states), jnp.zeros(())

    def _parts(self, position: Array) -> tuple[Parameters, Array, Array]:
        count, ages = len(Parameters._fields), len(self.schedule.weights)
        return Parameters(*position[:count]), position[count : count + ages], position[count + ages :]

    def _curve(self, given: Parameters, bias: Array) -> tuple[Array, Array]:
        """The level is that at the spawners of a typical survey, which the data fix whatever the kink."""
        lowest, highest = jnp.log(self.kink_limits[0]), jnp.log(self.kink_limits[1])
        between = lowest + (highest - lowest) * erfc(-given.kink / np.sqrt(2)) / 2
        log_kink = jnp.where(lowest == highest, lowest + jnp.log(bias), between)
        typical = jnp.log(jnp.sum(self.schedule.spawning_weights * self.schedule.per_recruit))
        return _SD_OF_LEVEL * given.level - LOG_SHAPES[self.shape](typical - log_kink), log_kink


def _of_recruitment(states: States) -> Scalar:
    """Minus the log density of the log recruits, whose residuals are a stationary autoregression."""
    residuals, renewed = states.residuals, 1 - states.autocorrelation**2
    squares = residuals[0] ** 2 + jnp.sum((residuals[1:] - states.autocorrelation * residuals[:-1]) ** 2) / renewed
    return jnp.asarray(
        0.5 * squares + len(residuals) * jnp.log(states.sd) + (len(residuals) - 1) * jnp.log(renewed) / 2
    )
