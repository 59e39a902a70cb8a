"""Fitting a stock to an assessment's series, and scaling it to a published projection without catch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import optimize

from demersus.fishery.recruitment import ONE_REGIME, SHAPES, Recruitment, Regimes
from demersus.fishery.stocks import TINY, Biology, Stock, Year

Yearly = Float[np.ndarray, " year"]
_MOST_WEIGHT_GAIN = 4
"""The weight that a fish tends to, over its weight at age 1."""
_LIGHTEST_JUVENILE = 0.3
"""The weight of a juvenile in the catch, over that at age 1."""
_WIDEST_LOG_START = 5
"""How far the recruits of the years before history may be from its median, as a logarithm."""
_KINKS_TRIED = 2000
LOWEST_SMOOTH_KINK = 0.25
"""Over the fewest spawners. Any lower would let a stock far below all history recruit as well as ever."""
_LEAST_SHARE = 1e-12
_CALIBRATION_RUNS = 20_000
_CALIBRATION_TOLERANCE = 0.01


class History(NamedTuple):
    """Consecutive years."""

    biomass: Yearly
    """At the census that ends each; NaN where it is not known."""
    recruits: Yearly
    """At the time of their survey."""
    juvenile_catch: Yearly
    adult_catch: Yearly


class RecruitmentFit(NamedTuple):
    recruitment: Recruitment
    residuals: Yearly
    """In units of the SD."""

    @property
    def innovations(self) -> Yearly:
        """What is new in each residual but the first."""
        return np.asarray(self.residuals[1:] - self.recruitment.autocorrelation * self.residuals[:-1])


def replay(biology: Biology, history: History, first_recruits: float) -> Year:
    """Every year, along the last axis, from an unfished age structure at the census before the first."""
    numbers = first_recruits * biology.per_recruit()
    recruits = history.recruits / biology.surviving_to_survey
    years = []
    for recruits_and_catches in zip(recruits, history.juvenile_catch, history.adult_catch, strict=True):
        years.append(biology.step(numbers, *recruits_and_catches))
        numbers = years[-1].numbers
    return Year(*(np.transpose(by_year) for by_year in zip(*years, strict=True)))


def fit_weights(biology: Biology, history: History) -> tuple[Biology, Year]:
    """The weights at which the assessed recruits, less the catches, best give the assessed biomass; and those years.

    Fish close half the gap to their final weight each year. The first and final weights, that of juveniles
    in the catch (at most the first) and the start are fitted.
    """
    usual_recruits = np.median(history.recruits) / biology.surviving_to_survey

    def replayed(logs: np.ndarray) -> tuple[Biology, Year]:
        first_weight, weight_gain, start_ratio, juvenile_ratio = np.exp(logs)
        gap_left = 0.5 ** np.arange(len(biology.weights))
        weights = first_weight * (weight_gain - (weight_gain - 1) * gap_left)
        weighed = biology._replace(weights=weights, juvenile_weight=juvenile_ratio * first_weight)
        return weighed, replay(weighed, history, start_ratio * usual_recruits)

    def residuals(logs: np.ndarray) -> np.ndarray:
        weighed, years = replayed(logs)
        return np.log(weighed.biomass(years.numbers) / history.biomass)[~np.isnan(history.biomass)]

    mean_weight = np.nanmedian(history.biomass) / (usual_recruits * biology.per_recruit().sum())
    start = [np.log(mean_weight), 0.5, 0, -0.5]
    lower = [-np.inf, 0, -_WIDEST_LOG_START, np.log(_LIGHTEST_JUVENILE)]
    upper = [np.inf, np.log(_MOST_WEIGHT_GAIN), _WIDEST_LOG_START, 0]
    return replayed(optimize.least_squares(residuals, start, bounds=(lower, upper)).x)


def fit_recruitment(
    spawners: Yearly,
    recruits: Yearly,
    kink: float | None = None,
    most: float | None = None,
    *,
    shape: str = "hockey-stick",
    regimes: np.ndarray | None = None,
) -> RecruitmentFit:
    """Least squares on the logarithms for what is not given. `regimes` numbers each year's from 0.

    The kink is no higher than the most spawners seen. That of a hockey stick is no lower than the fewest.
    """
    lowest = spawners.min() * (1 if shape == "hockey-stick" else LOWEST_SMOOTH_KINK)
    kinks = np.geomspace(lowest, spawners.max(), _KINKS_TRIED) if kink is None else np.array([kink])
    logs = np.log(recruits / np.maximum(SHAPES[shape](spawners / kinks[:, None]), _LEAST_SHARE))
    regimes = np.zeros(len(recruits), int) if regimes is None else regimes
    levels = np.column_stack([logs[:, regimes == number].mean(axis=1) for number in range(regimes.max() + 1)])
    if most is not None:
        levels += np.log(most) - levels[:, regimes[-1:]]
    best = ((logs - levels[:, regimes]) ** 2).sum(axis=1).argmin()
    residuals, last_level = logs[best] - levels[best, regimes], levels[best, regimes[-1]]
    sd = np.sqrt(np.mean(residuals**2))
    autocorrelation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + TINY)
    spells = ONE_REGIME
    if regimes.any():
        spells = Regimes(np.exp(levels[best] - last_level), int(regimes[-1]), float(np.mean(np.diff(regimes) != 0)))
    recruitment = Recruitment(np.exp(last_level), kinks[best], sd, autocorrelation, shape, spells)
    return RecruitmentFit(recruitment, residuals / (sd + TINY))


def calibrate(stock: Stock, refit: Callable[[float], RecruitmentFit], years: int, median: float, lower: float) -> Stock:
    """Set the level and the SD of recruitment so that, without catch, biomass after `years` has this median and this
    5% point. `refit` gives the rest of the relationship from history, at a given level.
    """
    random, shape = np.random.default_rng(0), (years, _CALIBRATION_RUNS)
    normals, uniforms = random.standard_normal(shape), random.random(shape)

    def scaled(logs: np.ndarray) -> Stock:
        log_level_ratio, log_sd_ratio = logs
        recruitment, residuals = refit(stock.recruitment.most * np.exp(log_level_ratio))
        recruitment = recruitment._replace(sd=recruitment.sd * np.exp(log_sd_ratio))
        return stock._replace(recruitment=recruitment, last_residual=residuals[-1])

    def misses(logs: np.ndarray) -> np.ndarray:
        return np.log(np.quantile(_unfished_biomass(scaled(logs), normals, uniforms), [0.5, 0.05]) / [median, lower])

    solution = optimize.least_squares(misses, [0.1, -0.1], diff_step=5e-2, bounds=(-3, 3), xtol=1e-4, max_nfev=30)
    if np.abs(solution.fun).max() > _CALIBRATION_TOLERANCE:
        raise ValueError("no scaling of recruitment gives this median and 5% point")
    return scaled(solution.x)


def _unfished_biomass(stock: Stock, normals: np.ndarray, uniforms: np.ndarray) -> Float[np.ndarray, " run"]:
    """After the last year. The random numbers are by year and run."""
    numbers = stock.numbers[:, None] * np.ones(normals.shape[1])
    for departures in stock.recruitment.departures(stock.last_residual, normals, uniforms):
        recruits = departures * stock.recruitment.median(stock.biology.spawners(numbers))
        numbers = stock.biology.step(numbers, recruits, 0, 0).numbers
    return stock.biology.biomass(numbers)
