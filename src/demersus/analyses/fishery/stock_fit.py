"""Fitting one stock to its assessed years: its weights, its recruitment, and any calibration."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.regimes import future_regimes, regime_of_years
from demersus.analyses.fishery.stock_settings import BILLIONS, KT
from demersus.errors import SettingError
from demersus.fishery.conditioning import History, RecruitmentFit, calibrate, fit_recruitment, fit_weights
from demersus.fishery.recruitment import Recruitment
from demersus.fishery.stocks import Biology, Error, Stock, Year


class FittedStock(NamedTuple):
    stock: Stock
    assessed_years: Year
    """As the model replays them."""
    modelled: pd.DataFrame
    """By year: the `modelled` biomass, harvest rates and `spawners`."""
    facts: dict[str, float]
    """Its row of the table `stocks`."""
    innovations: pd.Series
    """By year, what was new in the residual of recruitment."""
    failures: tuple[str, ...] = ()
    """If its fit did not converge."""


def unit_biology(settings: schema.Stock, most_harvested: float) -> Biology:
    """The stock's biology before its weights are fitted, when every fish weighs 1 g."""
    return Biology(
        weights=np.ones(settings.plus_group),
        juvenile_weight=1.0,
        juvenile_mortality=settings.juvenile_mortality,
        adult_mortality=settings.adult_mortality,
        maturity_age=settings.maturity_age,
        survey_month=settings.survey_month,
        juvenile_catch_month=settings.juvenile_catch_month,
        adult_catch_month=settings.adult_catch_month,
        most_harvested=most_harvested,
    )


def survey_of(settings: schema.Stock, history: pd.DataFrame) -> Error:
    """Its bias and error, from history unless the study gives them. Without surveys, a rule sees the assessment."""
    log_ratios = np.log(history.survey / history.biomass).dropna()
    bias = settings.usual_survey_bias or (float(np.exp(log_ratios.mean())) if settings.survey else 1.0)
    return Error(bias, float(log_ratios.std()) if settings.survey_sd is None else settings.survey_sd)


def fit_stock(name: str, fishery: schema.Fishery, assessed: pd.DataFrame, all_years: pd.DataFrame) -> FittedStock:
    settings, key = fishery.all_stocks[name], fishery.key_of(name)
    check_timing(key, settings)
    history = _as_arrays(assessed)
    biology, years = fit_weights(unit_biology(settings, fishery.most_harvested), history)
    assessed_over_modelled = history.biomass / biology.biomass(years.numbers)
    numbers = _at_assessed_biomass(biology, history, years.numbers * np.nan_to_num(assessed_over_modelled, nan=1.0))
    spawners, recruits = biology.spawners(numbers), history.recruits / biology.surviving_to_survey
    regimes, of_years = regime_of_years(key, settings, assessed.index[1:])

    def refit(most: float | None = None, kink: float | None = settings.kink) -> RecruitmentFit:
        fit = fit_recruitment(spawners[:-1], recruits[1:], kink, most, shape=settings.recruitment, regimes=of_years)
        future = future_regimes(key, settings, regimes, fit.recruitment.regimes)
        return fit._replace(recruitment=fit.recruitment._replace(regimes=future))

    fitted = refit()
    stock = stock_of(
        settings, biology, fitted.recruitment, survey_of(settings, all_years), numbers[:, -1], fitted.residuals[-1]
    )
    if settings.calibration and settings.calibration.kink == "held":
        stock = _calibrated(
            key, settings, stock, functools.partial(refit, kink=fitted.recruitment.kink), assessed.index[-1]
        )
    else:
        stock = _calibrated(key, settings, stock, refit, assessed.index[-1])
    if settings.recruitment_sd is not None:
        stock = stock._replace(recruitment=stock.recruitment._replace(sd=settings.recruitment_sd))
    modelled = _modelled_series(biology, years, assessed.index).assign(spawners=spawners)
    grams = KT[fishery.unit] / BILLIONS.get(settings.recruit_unit, np.nan)
    facts = _facts(stock, years, fitted.recruitment, assessed_over_modelled, grams)
    if settings.regimes:
        facts |= dict(zip((f"regime_{name}" for name in regimes), stock.recruitment.regimes.levels, strict=True))
        facts["chance_of_a_new_regime"] = stock.recruitment.regimes.chance_of_ending
    return FittedStock(stock, years, modelled, facts, pd.Series(fitted.innovations, assessed.index[2:]))


def _at_assessed_biomass(biology: Biology, history: History, rescaled: np.ndarray) -> np.ndarray:
    """The model gives the age structure, and the assessment the biomass. Years after its last biomass go on from it."""
    numbers, recruits = rescaled.copy(), history.recruits / biology.surviving_to_survey
    for year in range(np.flatnonzero(~np.isnan(history.biomass))[-1] + 1, len(recruits)):
        catches = history.juvenile_catch[year], history.adult_catch[year]
        numbers[:, year] = biology.step(numbers[:, year - 1], recruits[year], *catches).numbers
    return numbers


def stock_of(
    settings: schema.Stock,
    biology: Biology,
    recruitment: Recruitment,
    survey: Error,
    numbers: np.ndarray,
    residual: Any,
) -> Stock:
    """What was fitted, with what the settings give."""
    recruit_sd = settings.may_survey_sd if settings.recruit_survey_sd is None else settings.recruit_survey_sd
    return Stock(
        biology=biology,
        recruitment=recruitment,
        survey=survey,
        recruit_survey=Error(settings.recruit_survey_bias or settings.may_survey_bias, recruit_sd),
        juvenile_share=settings.juvenile_share,
        numbers=numbers,
        last_residual=residual,
        implementation=Error(settings.catch_bias, settings.catch_sd),
        census_opens_year=settings.census_opens_year,
    )


def check_timing(key: str, settings: schema.Stock) -> None:
    if settings.maturity_age > settings.plus_group or settings.juvenile_catch_month < settings.survey_month:
        cause = "fish mature after the plus group, or juveniles are caught before their survey"
        raise SettingError(key, cause, "Check maturity_age and juvenile_catch_month")


def _as_arrays(assessed: pd.DataFrame) -> History:
    return History(
        biomass=assessed.biomass.to_numpy(),
        recruits=assessed.recruits.to_numpy(),
        juvenile_catch=assessed.juveniles.to_numpy(),
        adult_catch=(assessed.catch - assessed.juveniles).to_numpy(),
    )


def _calibrated(
    key: str, settings: schema.Stock, stock: Stock, refit: Callable[[float], RecruitmentFit], last_assessed: int
) -> Stock:
    target = settings.calibration
    if target is None:
        return stock
    place, remedy = f"{key}.calibration", "Check it, or remove it"
    years_ahead = target.year - settings.census_opens_year - last_assessed
    if not 0 < years_ahead <= schema.MOST_YEARS:
        last_census = last_assessed + settings.census_opens_year
        raise SettingError(place, f"its year is not after the last assessed one, {last_census}", remedy)
    try:
        return calibrate(stock, refit, years_ahead, target.median, target.lower)
    except ValueError as error:
        raise SettingError(place, str(error), remedy) from None


def _modelled_series(biology: Biology, years: Year, index: pd.Index) -> pd.DataFrame:
    series = {"modelled": biology.biomass(years.numbers)}
    series |= {f"{stage}_harvest_rate": rates for stage, rates in years.harvest_rates.items()}
    return pd.DataFrame(series, index=index)


def _facts(
    stock: Stock, years: Year, fitted: Recruitment, assessed_over_modelled: np.ndarray, grams: float
) -> dict[str, float]:
    """`grams` are those of a weight of 1, in the fishery's unit for each unit of recruits."""
    facts = {
        "juvenile_weight": grams * stock.biology.juvenile_weight,
        "weight_at_1": grams * stock.biology.weights[0],
        "weight_of_oldest": grams * stock.biology.weights[-1],
        "biomass_error": np.sqrt(np.nanmean(np.log(assessed_over_modelled) ** 2)),
        "survey_bias": stock.survey.bias,
        "survey_sd": stock.survey.sd,
        "surviving_to_survey": stock.biology.surviving_to_survey,
    }
    facts |= {f"highest_{stage}_harvest_rate": rates.max() for stage, rates in years.harvest_rates.items()}
    facts |= {f"fitted_{key}": value for key, value in fitted.numbers.items()}
    facts |= {f"used_{key}": value for key, value in stock.recruitment.numbers.items()}
    return facts
