"""The closed loop of `west-coast-2008` in NumPy alone. It takes fitted values from demersus, and none of its code.

It is written for these two stocks, this bird and these four rules. The fish of all rules move together, and all rules
share one draw of the random numbers.
"""

from typing import Any, NamedTuple

import numpy as np

RULES = ("no-catch", "omp-08", "penguin-70", "penguin-20")
IS_FISHED = np.array([0.0, 1, 1, 1])[:, None]
PENGUIN_FLOORS = np.array([1, 1, 0.7, 0.2])[:, None]
TRAJECTORIES = 1000
REPLICATES = 25
PROCESSES = ("survival", "reproduction")


class PlainColony(NamedTuple):
    inputs: dict[str, float]
    numbers: list[float]
    capacity: float
    sds: list[float]
    """Of the random effects of survival and of reproduction."""


class PlainStock:
    """Its arrays end with the rule and the trajectory."""

    def __init__(self, stock: Any, years: int, random: np.random.Generator) -> None:
        self.biology, self.curve, self.juvenile_share = stock.biology, stock.recruitment, stock.juvenile_share
        self.numbers = np.tile(stock.numbers[:, None], len(RULES) * TRAJECTORIES)
        weights = self.biology.weights
        in_catch = weights + np.diff(weights, append=weights[-1]) * self.biology.adult_catch_month / 12
        in_catch *= np.exp(-self.biology.adult_mortality * self.biology.adult_catch_month / 12)
        is_mature = np.arange(1, len(weights) + 1) >= self.biology.maturity_age
        self.weights = np.array([weights, weights * is_mature, in_catch])
        residuals, of_survey, of_recruits = random.standard_normal((3, years, TRAJECTORIES))
        last, kept = stock.last_residual, self.curve.autocorrelation
        for year in range(years):
            last = residuals[year] = kept * last + (1 - kept**2) ** 0.5 * residuals[year]
        self.usual_recruits = self.curve.most * np.exp(self.curve.sd * residuals)
        self.survey_errors = stock.survey.bias * np.exp(stock.survey.sd * of_survey)
        self.recruit_errors = stock.recruit_survey.bias * np.exp(stock.recruit_survey.sd * of_recruits)
        self.weigh()

    def weigh(self) -> None:
        self.biomass, self.spawners, self.adults = (self.weights @ self.numbers).reshape(3, len(RULES), -1)

    def start_year(self, year: int) -> None:
        biology = self.biology
        self.survey = self.biomass * self.survey_errors[year]
        self.recruits = self.usual_recruits[year] * np.minimum(self.spawners / self.curve.kink, 1)
        surviving = np.exp(-biology.juvenile_mortality * biology.juvenile_catch_month / 12)
        self.juveniles = self.recruits * (surviving * biology.juvenile_weight)

    def fish(self, directed: Any, bycatch: Any = 0) -> np.ndarray:
        """Moves on to the next census, and gives the catch."""
        biology = self.biology
        of_juveniles = np.minimum((self.juvenile_share * directed + bycatch) / self.juveniles, biology.most_harvested)
        of_adults = np.minimum((1 - self.juvenile_share) * directed / self.adults, biology.most_harvested)
        catch = of_juveniles * self.juveniles + of_adults * self.adults
        survivors = self.numbers * (np.exp(-biology.adult_mortality) * (1 - of_adults)).ravel()
        self.numbers[0] = (self.recruits * np.exp(-biology.juvenile_mortality) * (1 - of_juveniles)).ravel()
        self.numbers[1:] = survivors[:-1]
        self.numbers[-1] += survivors[-1]
        self.weigh()
        return catch


def omp_08(sardine: np.ndarray, anchovy: np.ndarray, recruits: np.ndarray, last: list[Any]) -> list[np.ndarray]:
    """The TACs of sardine, of anchovy's normal season, and of both its seasons."""

    def cut(survey: np.ndarray, threshold: float) -> np.ndarray:
        return (np.maximum(survey / threshold - 0.25, 0) / 0.75) ** 2

    least = np.maximum(90, 0.8 * np.minimum(last[0], 255))
    of_sardine = np.where(sardine < 300, 0.097 * sardine * cut(sardine, 300), np.clip(0.097 * sardine, least, 500))
    is_low, left, of_adults = anchovy < 400, cut(anchovy, 400), anchovy * (0.3 / 1380)
    initial, least = 0.78 * 0.85 * 300 * (0.7 + of_adults), np.maximum(120, 0.75 * np.minimum(last[1], 330))
    tacs = [np.where(is_low, initial * left, np.clip(initial, least, 600))]
    after_may = recruits * (0.7 / 198) + of_adults
    for control, most_added in ((0.78, 150), (1.17, 120)):
        wanted = control * 300 * after_may
        limited = np.where(is_low, wanted * left, np.minimum(wanted, np.minimum(tacs[-1] + most_added, 600)))
        tacs.append(np.maximum(tacs[-1], limited))
    share = IS_FISHED * (PENGUIN_FLOORS + (1 - PENGUIN_FLOORS) * np.minimum((sardine + anchovy) / 4239, 1))
    return [share * of_sardine, share * tacs[1], share * tacs[2]]


def fish_paths(fishery: Any, random: np.random.Generator) -> dict[str, np.ndarray]:
    """By year, rule and trajectory. The first year's catches are on record."""
    years, records, rate = len(fishery.years), fishery.records, fishery.bycatches["sardine"].rate
    least, most, midpoint, width, fixed = fishery.bycatches["sardine"].allowance
    sardine, anchovy = (PlainStock(fishery.stocks[name], years, random) for name in ("sardine", "anchovy"))
    tacs = [records["sardine"].last_tac, records["anchovy"].last_tac, records["anchovy"].catch[0]]
    paths = np.empty((4, years, len(RULES), TRAJECTORIES))
    for year in range(years):
        sardine.start_year(year)
        anchovy.start_year(year)
        if year:
            tacs = omp_08(sardine.survey, anchovy.survey, anchovy.recruits * anchovy.recruit_errors[year], tacs)
        present = anchovy.juveniles + anchovy.adults
        anchovy_catch = anchovy.fish(tacs[2])
        met = sardine.juveniles * (1 - np.exp(rate * np.log(1 - anchovy_catch / present)))
        share = least + (most - least) / (1 + np.exp((midpoint - sardine.survey) / width))
        bycatch = np.minimum(met, share * anchovy_catch + fixed if year else records["sardine"].bycatch[0])
        sardine_catch = sardine.fish(tacs[0] if year else records["sardine"].catch[0] - bycatch, bycatch) - bycatch
        paths[:, year] = sardine.biomass, anchovy.biomass, sardine_catch, anchovy_catch
    return dict(zip(("sardine", "anchovy", "sardine_catch", "anchovy_catch"), paths, strict=True))


def adults(colony: PlainColony, prey: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """By year, trajectory and replicate. `luck` multiplies the odds against each process."""
    logits = [colony.inputs[f"{name}_intercept"] + colony.inputs[f"{name}_slope"] * prey for name in PROCESSES]
    odds = np.exp(-np.array(logits, luck.dtype))[..., None]
    one, two, three, breeders = (np.full(luck.shape[2:], number, luck.dtype) for number in colony.numbers)
    sizes = np.empty_like(luck[0])
    for year in range(len(prey)):
        older = three + breeders
        np.add(two, older, out=sizes[year])
        survival = 0.96 / (1 + odds[0, year] * luck[0, year])
        recruits = 1.3717 / (1 + odds[1, year] * luck[1, year]) * breeders * (1 - breeders / colony.capacity)
        one, two, three, breeders = recruits, one * survival, two * survival, older * survival
    return sizes


def closed_loop(
    fishery: Any, factors: dict[str, np.ndarray], colonies: list[PlainColony], random: np.random.Generator, tuned: bool
) -> dict[str, np.ndarray]:
    """The fish, and `median` by rule, colony, year and trajectory.

    If `tuned`, the birds have single precision, and their medians come from a sort, which is faster than `np.median`.
    """
    paths = fish_paths(fishery, random)
    years = len(fishery.years)
    share_years = random.integers(len(factors["sardine"]), size=(years, 1, TRAJECTORIES))
    prey = sum(paths[name] * by_year[share_years] for name, by_year in factors.items())
    medians = np.empty((len(RULES), len(colonies), years, TRAJECTORIES))
    for number, colony in enumerate(colonies):
        luck = random.standard_normal((2, years, TRAJECTORIES, REPLICATES), np.float32 if tuned else np.float64)
        luck *= np.array(colony.sds, luck.dtype)[:, None, None, None]
        np.exp(luck, out=luck)
        for rule in range(len(RULES)):
            sizes = adults(colony, prey[:, rule], luck)
            if tuned:
                sizes.sort()
            medians[rule, number] = sizes[..., REPLICATES // 2] if tuned else np.median(sizes, -1, overwrite_input=True)
    return paths | {"median": medians}
