"""A tagging programme under closures, and the data that it would give. Equation numbers are the tagging paper's."""

import math
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float
from scipy import special

from demersus.colony.chance import Birds
from demersus.colony.dynamics import Years, run_years
from demersus.colony.rates import Rates
from demersus.colony.sightings import Sightings, draw_sightings
from demersus.tags.histories import Totals, simulate_totals

ByYear = Float[np.ndarray, "replicate year"]
_DECADE = 10
_MARGIN = 1e-12
"""Keeps a drawn rate off its limits."""


class Colony(NamedTuple):
    """The truth (Table I)."""

    numbers: tuple[float, ...]
    """Females by age in the first year."""
    first_breeding_age: int
    reproduction: float
    reproduction_sd: float
    minimum_mortality: float
    mortality: float
    """The median above the minimum."""
    mortality_sd: float
    """Of its logarithm."""

    @property
    def maturity(self) -> Float[np.ndarray, " age"]:
        return 1.0 * (np.arange(1, len(self.numbers) + 1) >= self.first_breeding_age)


class Experiment(NamedTuple):
    """The mortalities of `years` years are compared, after `lead` years of counts alone.

    A year's mortality is told from the chance of a sighting only by the next year's tags. So tagging goes on for one
    year more, and the search for two.
    """

    colony: Colony
    lead: int
    years: int
    tags: int
    """Each year, at all colonies together."""
    resighting: float
    resighting_sd: float
    count_sd: float
    histories: bool
    """Whether birds are told apart."""
    effect: float
    """The share by which a closure lowers mortality."""
    block: int
    """Years for which a colony stays open, and then closed."""
    colonies: int
    """A second colony is closed when the first is open."""
    shared: float
    """The share of the variance of log mortality that two colonies have in common."""
    fitted_sd: float
    """The SD of log mortality that the analyst assumes."""

    @property
    def span(self) -> int:
        """The years of the model. They run on without data to a whole decade, so that lengths share a compilation."""
        return self.lead + math.ceil(self.years / _DECADE) * _DECADE + 2

    @property
    def compared(self) -> slice:
        return slice(self.lead, self.lead + self.years)

    @property
    def watched(self) -> Bool[np.ndarray, " year"]:
        return np.arange(self.span) <= self.lead + self.years + 1

    @property
    def closed(self) -> Bool[np.ndarray, "colony year"]:
        """The first colony is open in the first year of tagging (eq. 4)."""
        block_numbers = (np.arange(self.span) - self.lead) // self.block
        return (block_numbers + np.arange(self.colonies)[:, None]) % 2 == 1


class Monitoring(NamedTuple):
    """What is seen of one colony."""

    counts: ByYear
    tags: Sightings | Totals


def draw_mortality(experiment: Experiment, count: int, random: np.random.Generator) -> list[ByYear]:
    """By colony (eq. 3). Experiments that differ in length, tags or closures meet the same years."""
    colony = experiment.colony
    shared = experiment.shared if experiment.colonies > 1 else 0.0
    *by_colony, common = random.standard_normal((experiment.span, 3, count)).transpose(1, 2, 0)
    mortality = []
    for closed, separate in zip(experiment.closed, by_colony, strict=False):
        year_effects = colony.mortality_sd * (shared**0.5 * common + (1 - shared) ** 0.5 * separate)
        when_open = colony.minimum_mortality + colony.mortality * np.exp(year_effects)
        mortality.append((1 - experiment.effect * closed) * when_open)
    return mortality


def draw_adults(colony: Colony, mortality: ByYear, random: np.random.Generator) -> ByYear:
    """Females of age 2 and over (eqs. 1 and 2)."""
    replicates, years = mortality.shape
    success = _cut_normal(colony.reproduction, colony.reproduction_sd, np.inf, mortality.shape, random)
    # The yearly step has the colony as its first axis, and the replicate as its last.
    first_numbers = np.outer(colony.numbers, np.ones(replicates))[None]
    survival, recruitment = np.exp(-mortality.T)[None, :, None], success.T[None, :, None]
    ones = np.ones((1, years, 1, 1))
    rates = jax.device_put(Rates(survival, first_year_survival=ones, fledging=recruitment, female_share=ones))
    trajectory, _ = _run_years(Birds(first_numbers), Years(rates), colony.maturity[None])
    return np.asarray(trajectory.numbers)[0, :, 1:].sum(axis=1).T


_run_years = jax.jit(run_years)


def draw_data(experiment: Experiment, mortality: ByYear, colony_number: int, random: np.random.Generator) -> Monitoring:
    """Moult counts (eq. 5) and tags at one colony, which has its share of the tags."""
    for_births, for_counts, for_chances, for_tags = random.spawn(4)
    errors = for_counts.lognormal(0, experiment.count_sd, mortality.shape[::-1]).T
    counts = draw_adults(experiment.colony, mortality, for_births) * errors
    resighting = _cut_normal(experiment.resighting, experiment.resighting_sd, 1, mortality.shape, for_chances)
    marked = np.zeros(experiment.span)
    tagging_years = slice(experiment.lead, experiment.lead + experiment.years + 1)
    marked[tagging_years] = (experiment.tags + colony_number) // experiment.colonies
    draw_tags = simulate_totals if experiment.histories else draw_sightings
    tags = draw_tags(marked, np.exp(-mortality), resighting * experiment.watched, for_tags)
    return Monitoring(np.where(experiment.watched, counts, 1.0), tags)


def _cut_normal(mean: float, sd: float, upper: float, shape: tuple[int, ...], random: np.random.Generator) -> ByYear:
    """A normal that is cut to lie between 0 and `upper`."""
    if sd == 0:
        return np.full(shape, mean)
    low, high = special.ndtr([-mean / sd, (upper - mean) / sd])
    uniforms = random.uniform(low, high, shape[::-1]).T
    return np.clip(mean + sd * special.ndtri(uniforms), _MARGIN, upper - _MARGIN)
