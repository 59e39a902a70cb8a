"""The closed loop: surveys see the stocks, a rule sees the surveys, and its catches change the stocks."""

import functools
import graphlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from demersus.fishery.bycatch import Bycatch
from demersus.fishery.luck import Luck, draw_luck
from demersus.fishery.stocks import TINY, Stock, Year
from demersus.fishery.tacs import Counts, Rule, Seen, Tac, tacs_from

Paths = dict[str, Float[np.ndarray, "year trajectory"]]
ByTrajectory = Float[np.ndarray, " trajectory"]
CountsOfBirds = Callable[[Paths, int], Counts]
"""Gives the birds' counts before a year, from paths of the fish that are filled in up to then."""


class InterimRule(NamedTuple):
    """A rule that stands in for every other, from the end of the recorded catches until the rules begin."""

    rule: Rule
    first_year_of_rules: int


class Record(NamedTuple):
    """What is known of a stock from the first simulated year on. Its catches end when a rule begins."""

    catch: Float[np.ndarray, " recorded_year"]
    """With any bycatch in it."""
    bycatch: Float[np.ndarray, " recorded_year"]
    bycatch_known: Bool[np.ndarray, " recorded_year"]
    """If not, that is the most that can have been taken."""
    surveys: Float[np.ndarray, " year"]
    """Real ones to restart the stock from, at the end of each simulated year; NaN for none."""
    last_tac: float
    greatest_survey: float | Float[np.ndarray, " census"]
    """Of the real ones up to each census, from that which ends the last assessed year."""
    first_survey: float = np.nan
    """A real one to restart from at that census."""


class Fishery(NamedTuple):
    """All but the years and the correlations are by the name of the stock."""

    stocks: Mapping[str, Stock]
    bycatches: Mapping[str, Bycatch]
    """For those whose juveniles are taken in another's fishery."""
    records: Mapping[str, Record]
    years: np.ndarray
    """From the year after the last assessed one."""
    correlations: Float[np.ndarray, "stock stock"]
    """Of what is new in each year's recruitment."""
    interim: InterimRule | None = None

    @property
    def recorded_years(self) -> int:
        return len(next(iter(self.records.values())).catch)

    def rule_in_force(self, year: int, rule: Rule) -> Rule:
        if self.interim and year < self.interim.first_year_of_rules:
            return self.interim.rule
        return rule

    def for_rows(self, rows: range) -> "Fishery":
        """With the draw of each uncertain stock that each of these trajectories has."""
        return self._replace(stocks={name: stock.for_rows(rows) for name, stock in self.stocks.items()})

    def luck(self, count: int, random: np.random.Generator) -> dict[str, Luck]:
        return draw_luck(self.stocks, self.correlations, (len(self.years), count), int(random.integers(2**31)))


def order_of_fishing(fisheries: Mapping[str, str | None]) -> list[str]:
    """Each stock comes after the one in whose fishery it is bycatch. Raises `graphlib.CycleError`."""
    earlier = {name: [fishery] if fishery else [] for name, fishery in fisheries.items()}
    return list(graphlib.TopologicalSorter(earlier).static_order())


class _SimulatedStock:
    """One stock in every trajectory, which moves on a year at a time."""

    numbers: Float[np.ndarray, "age trajectory"]
    biomass: ByTrajectory
    survey: ByTrajectory
    """These three are of the last census."""

    def __init__(self, stock: Stock, record: Record, luck: Luck) -> None:
        self.stock, self.record, self.luck = stock, record, luck
        count = luck.survey.shape[1]
        self.last_tac, self.greatest_survey = np.full(count, record.last_tac), np.zeros(count)
        self._real_surveys = np.append(record.first_survey, record.surveys)
        self._greatest_real_surveys = np.broadcast_to(record.greatest_survey, self._real_surveys.shape)
        self.reach_census(0, stock.numbers.reshape(len(stock.numbers), -1) * np.ones(count))

    def recruit(self, year: int) -> None:
        self.recruits = self.stock.recruitment.median(self.stock.biology.spawners(self.numbers))
        self.recruits *= self.luck.recruitment[year]

    def fish(self, directed: Any, bycatch: Any) -> tuple[Year, ByTrajectory]:
        """The year, and the bycatch that was taken. If juveniles run short, both their catches are cut alike."""
        of_juveniles = self.stock.juvenile_share * directed
        year = self.stock.biology.step(self.numbers, self.recruits, of_juveniles + bycatch, directed - of_juveniles)
        return year, year.juvenile_catch * (bycatch / (of_juveniles + bycatch + TINY))

    def reach_census(self, census: int, numbers: np.ndarray) -> None:
        """Census 0 ends the assessed years. With a real survey, each trajectory is rescaled to have that survey."""
        self.numbers, self.biomass = numbers, self.stock.biology.biomass(numbers)
        self.survey = self.biomass * self.luck.survey[census]
        if not np.isnan(real_survey := self._real_surveys[census]):
            scale = real_survey / self.survey
            self.numbers, self.biomass, self.survey = (
                numbers * scale,
                self.biomass * scale,
                np.full_like(scale, real_survey),
            )
        self.greatest_survey = np.maximum(self.greatest_survey, self.survey).clip(self._greatest_real_surveys[census])


def simulate(fishery: Fishery, rule: Rule, luck: Mapping[str, Luck], birds: CountsOfBirds | None = None) -> Paths:
    """Biomass, recruits at their survey, catches and harvest rates. Rules with the same `luck` meet the same world."""
    stocks = {name: _SimulatedStock(stock, fishery.records[name], luck[name]) for name, stock in fishery.stocks.items()}
    order = order_of_fishing({name: getattr(fishery.bycatches.get(name), "fishery", None) for name in stocks})
    shape = next(iter(luck.values())).recruitment.shape
    paths = {name: np.ones(shape) for name in path_names(fishery)}
    for number, year in enumerate(fishery.years):
        for stock in stocks.values():
            stock.recruit(number)
        tacs = None
        if number >= fishery.recorded_years:
            counts = functools.partial(birds, paths, year) if birds else None
            tacs = tacs_from(fishery.rule_in_force(year, rule), _seen(int(year), number, stocks, counts))
        fished: dict[str, Year] = {}
        for name in order:
            directed, bycatch = _wanted(fishery, name, stocks[name], number, tacs, fished)
            fished[name], taken = stocks[name].fish(directed, bycatch)
            _end_year(name, stocks[name], number, fished[name], taken, paths)
    return paths


def path_names(fishery: Fishery) -> list[str]:
    sizes = [f"{name}{ending}" for name in fishery.stocks for ending in ("", "_recruits")]
    rates = [f"{name}_{stage}_harvest_rate" for name in fishery.stocks for stage in ("juvenile", "adult")]
    catches = []
    for name in fishery.stocks:
        catches += [f"{name}_catch", *([f"{name}_bycatch"] if name in fishery.bycatches else [])]
    return [*sizes, *catches, *rates]


def harvest_rates(name: str, year: Year) -> dict[str, Any]:
    """The share that each of a stock's catches took of the fish present, by its name in results."""
    return {f"{name}_{stage}_harvest_rate": rate for stage, rate in year.harvest_rates.items()}


def _seen(year: int, number: int, stocks: dict[str, _SimulatedStock], counts: Callable[[], Counts] | None) -> Seen:
    """Copies, because a user's rule might change its arrays."""
    return Seen(
        year=year,
        surveys={name: stock.survey.copy() for name, stock in stocks.items()},
        recruits={name: stock.recruits * stock.luck.recruit_survey[number] for name, stock in stocks.items()},
        last_tacs={name: stock.last_tac.copy() for name, stock in stocks.items()},
        greatest={name: stock.greatest_survey.copy() for name, stock in stocks.items()},
        count_birds=counts,
    )


def _wanted(
    fishery: Fishery, name: str, stock: _SimulatedStock, year: int, tacs: dict[str, Tac] | None, fished: dict[str, Year]
) -> tuple[Any, Any]:
    """The directed catch and the bycatch. Where only their sum is on record, the first makes up the rest."""
    bycatch, record, taken = fishery.bycatches.get(name), stock.record, 0.0
    if bycatch is not None:
        other, juveniles = fished[bycatch.fishery], stock.stock.biology.juveniles(stock.recruits)
        if tacs is not None:
            taken = bycatch.taken(juveniles, other.harvest_rate, bycatch.allowed(other.catch, stock.survey))
        elif record.bycatch_known[year]:
            taken = record.bycatch[year]
        else:
            taken = bycatch.taken(juveniles, other.harvest_rate, allowed=record.bycatch[year])
    if tacs is None:
        return record.catch[year] - taken, taken
    stock.last_tac = tacs[name].normal
    return (tacs[name].normal + tacs[name].additional) * stock.luck.catch[year], taken


def _end_year(name: str, stock: _SimulatedStock, number: int, year: Year, bycatch: ByTrajectory, paths: Paths) -> None:
    """The biomass of a calendar year is that of the census which falls in it."""
    at_start = stock.biomass
    stock.reach_census(number + 1, year.numbers)
    values = harvest_rates(name, year) | {
        name: at_start if stock.stock.census_opens_year else stock.biomass,
        f"{name}_recruits": stock.recruits * stock.stock.biology.surviving_to_survey,
        f"{name}_catch": year.catch - bycatch,
        f"{name}_bycatch": bycatch,
    }
    for quantity in values.keys() & paths.keys():
        paths[quantity][number] = values[quantity]
