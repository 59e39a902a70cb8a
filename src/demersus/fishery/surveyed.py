"""Drawing a stock's history and parameters from their posterior, given its surveys and catches alone."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from demersus.fishery.conditioning import LOWEST_SMOOTH_KINK, Yearly
from demersus.fishery.recruitment import Recruitment
from demersus.fishery.state_space import (
    RECRUIT_SURVEY_BIAS,
    SURVEY_SD,
    Lognormal,
    Parameters,
    Schedule,
    States,
    StateSpace,
    Surveys,
)
from demersus.fishery.stocks import Biology, Error
from demersus.inference.nuts import Draws
from demersus.inference.priors import STANDARD_NORMAL, Prior
from demersus.inference.target import Box
from demersus.inference.walkers import sample_in_step, taped_energies

_MOST_DRAWS_KEPT = 4000
_FIRST_SCALE = 0.2


class Observed(NamedTuple):
    """Consecutive years. A survey is NaN in a gap."""

    surveys: Float[np.ndarray, " census"]
    """From the census before the first year, so there is one more."""
    recruit_surveys: Yearly
    juvenile_catch: Yearly
    adult_catch: Yearly


class Assumed(NamedTuple):
    """What is None is estimated."""

    biology: Biology
    shape: str
    survey_bias: float | Prior
    survey_sd: float | None = None
    recruit_survey_bias: float | None = None
    recruit_survey_sd: float | None = None
    kink: float | None = None


class Effort(NamedTuple):
    chains: int = 4
    warmup: int = 800
    draws: int = 2400
    target_acceptance: float = 0.9


class StockDraws(NamedTuple):
    """In the units of the data. The last axis is the draw, in random order."""

    numbers: Float[np.ndarray, "age census draw"]
    """From the census before the first year."""
    recruits: Float[np.ndarray, "year draw"]
    """At the start of their year."""
    residuals: Float[np.ndarray, "year draw"]
    recruitment: Recruitment
    survey: Error
    recruit_survey: Error


class SurveyedStock:
    """A stock's state-space model, with the scales that take it to and from the units of its data."""

    def __init__(self, observed: Observed, assumed: Assumed) -> None:
        self._observed, self._assumed, biology = observed, assumed, assumed.biology
        self._mass = _typical(observed.surveys)
        self._recruits = self._mass / biology.biomass(biology.per_recruit())
        self._recruit_survey_per_recruit = _typical(observed.recruit_surveys) / biology.surviving_to_survey
        # Rounding makes the model the very same in any unit, and so its draws too.
        self.model: StateSpace = jax.tree.map(lambda values: np.float32(values).astype(float), self._scaled_model())

    @property
    def names(self) -> list[str]:
        """Of the coordinates."""
        ages = [f"age {age + 1} at the start" for age in range(len(self._assumed.biology.weights))]
        years = [f"the recruits of fitted year {year + 1}" for year in range(len(self._observed.adult_catch))]
        return [*Parameters._fields, *ages, *years]

    def sample(self, effort: Effort, seed: int = 0) -> Draws:
        """The walkers start from a stock that is ample for its catches."""
        bias, size = self._assumed.survey_bias, len(self.names)
        box, start = Box.around([bias if isinstance(bias, Prior) else STANDARD_NORMAL], size), np.zeros(size)
        start[0] = usual_bias(bias) if isinstance(bias, Prior) else 0
        catches = usual_bias(bias) * (self.model.juvenile_catch + self.model.adult_catch)
        start[-len(catches) :] = start[Parameters._fields.index("start")] = np.log(1 + 2 * catches.max())
        energies, scale = taped_energies(self.model, box), np.full(size, _FIRST_SCALE)
        return sample_in_step(energies, box, start, scale, jax.random.key(seed), **effort._asdict())

    def in_units(self, draws: Draws, order: int = 0) -> StockDraws:
        """Chains of one seed share their random numbers. So each stock of a fishery needs its own `order`."""
        from demersus.inference.tape.recording import over_points  # Numba is slow to load.

        positions = np.random.default_rng(order).permutation(np.concatenate(draws.positions))[:_MOST_DRAWS_KEPT]
        states: States = over_points(StateSpace.states, self.model, positions)
        recruits, mass = self._recruits / states.survey_bias, self._mass / states.survey_bias
        curve = recruits * states.most, mass * states.kink, states.sd, states.autocorrelation
        of_recruits = states.recruit_survey_bias * self._recruit_survey_per_recruit / recruits
        return StockDraws(
            numbers=recruits * states.numbers.T,
            recruits=recruits * states.recruits.T,
            residuals=states.residuals.T,
            recruitment=Recruitment(*curve, self._assumed.shape),
            survey=Error(states.survey_bias, states.survey_sd),
            recruit_survey=Error(of_recruits, states.recruit_survey_sd),
        )

    def _scaled_model(self) -> StateSpace:
        observed, assumed = self._observed, self._assumed
        schedule = schedule_of(assumed.biology, self._recruits / self._mass)
        spawners = observed.surveys / self._mass * (schedule.spawning_weights @ schedule.per_recruit)
        lowest = np.nanmin(spawners) * (1 if assumed.shape == "hockey-stick" else LOWEST_SMOOTH_KINK)
        of_recruits = RECRUIT_SURVEY_BIAS
        if assumed.recruit_survey_bias:
            of_recruits = Lognormal(assumed.recruit_survey_bias * self._recruits / self._recruit_survey_per_recruit, 0)
        return StateSpace(
            schedule=schedule,
            juvenile_catch=observed.juvenile_catch / self._mass,
            adult_catch=observed.adult_catch / self._mass,
            surveys=_surveys(observed.surveys, assumed.survey_sd),
            recruit_surveys=_surveys(observed.recruit_surveys, assumed.recruit_survey_sd),
            recruit_survey_bias=of_recruits,
            kink_limits=(assumed.kink / self._mass,) * 2 if assumed.kink else (lowest, np.nanmax(spawners)),
            bias=assumed.survey_bias,
            shape=assumed.shape,
        )


def usual_bias(bias: float | Prior) -> float:
    return float(bias.quantile(0.5)) if isinstance(bias, Prior) else bias


def schedule_of(biology: Biology, factor: float = 1.0) -> Schedule:
    """With every weight multiplied by `factor`."""
    weights, until_catch = factor * biology.weights, np.exp(-biology.adult_mortality * biology.adult_catch_month / 12)
    return Schedule(
        weights=weights,
        spawning_weights=weights * (np.arange(len(weights)) + 1 >= biology.maturity_age),
        adults_present=factor * biology.catch_weights * until_catch,
        juveniles_present=biology.juveniles(factor),
        per_recruit=biology.per_recruit(),
        juvenile_survival=np.exp(-biology.juvenile_mortality),
        adult_survival=np.exp(-biology.adult_mortality),
        most_harvested=biology.most_harvested,
    )


def _typical(values: np.ndarray) -> Any:
    """The geometric mean, or 1 if there are no values."""
    return 1.0 if np.isnan(values).all() else np.exp(np.nanmean(np.log(values)))


def _surveys(values: np.ndarray, sd: float | None) -> Surveys:
    logs = np.log(values / _typical(values))
    return Surveys(np.nan_to_num(logs), 1.0 * ~np.isnan(logs), SURVEY_SD if sd is None else Lognormal(sd, 0))
