"""Fitting a stock that has no assessment to its surveys and catches."""

from typing import Any

import numpy as np
import pandas as pd

from demersus.analyses.convergence import faults_of_draws
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.stock_fit import FittedStock, check_timing, stock_of, unit_biology
from demersus.analyses.fishery.stock_settings import BILLIONS, KT, LIGHTER_JUVENILE
from demersus.errors import SettingError
from demersus.fishery.stocks import Biology, Stock, Year
from demersus.fishery.surveyed import Assumed, Effort, Observed, StockDraws, SurveyedStock
from demersus.inference.priors import Prior
from demersus.report.wording import listed

_EFFORTS = (Effort(), Effort(warmup=2000, draws=8000, target_acceptance=0.97))
"""The second is for a fit that the first leaves short of the limits."""
_LIMITS = (0.05, 0.95)


def fit_to_surveys(name: str, fishery: schema.Fishery, fitted: pd.DataFrame, all_years: pd.DataFrame) -> FittedStock:
    """`fitted` has the years to fit, and `all_years` any survey at the census before them."""
    settings, key = fishery.all_stocks[name], fishery.key_of(name)
    check_timing(key, settings)
    grams = KT[fishery.unit] / BILLIONS.get(settings.recruit_unit, 1.0)
    biology = _weighed_biology(settings, fishery.most_harvested, grams)
    observed = _observed(key, fitted, all_years)
    draws, faults = _posterior(
        SurveyedStock(observed, _assumed(settings, biology)), sorted(fishery.all_stocks).index(name)
    )
    stock = stock_of(settings, biology, draws.recruitment, draws.survey, draws.numbers[:, -1], draws.residuals[-1])
    if settings.recruit_survey:
        stock = stock._replace(recruit_survey=draws.recruit_survey)
    if settings.recruitment_sd is not None:
        stock = stock._replace(recruitment=stock.recruitment._replace(sd=settings.recruitment_sd))
    years = _median_years(biology, draws, observed)
    failure = (
        f"The fit of {name} to its surveys did not converge: {'; '.join(faults)}. Check the surveys, the catches and "
        f"the mortalities, or tell it more under [{key}]: survey_bias, survey_sd, kink or a recruit_survey."
    )
    return FittedStock(
        stock=stock,
        assessed_years=years,
        modelled=_modelled_series(biology, draws, years, fitted.index),
        facts=_facts(settings, stock, draws, years, grams),
        innovations=pd.Series(dtype=float),
        failures=(failure,) if faults else (),
    )


def assumptions(name: str, settings: schema.Stock) -> str:
    """What the surveys and catches could not say, in a note."""
    bias, parts = settings.survey_bias, ["the mortalities and weights that were given"]
    if bias is None:
        parts.append("that the survey is unbiased (the default of survey_bias)")
    else:
        parts.append(f"a survey bias of {bias if isinstance(bias, Prior) else format(bias, 'g')}")
    if settings.juvenile_weight is None and (settings.juvenile_share or settings.bycatch):
        parts.append(f"that a caught juvenile has {LIGHTER_JUVENILE:g} of the weight at age 1 (the default)")
    return f"The {name} has no assessment, and is fitted to its surveys and catches. That assumes {listed(parts)}."


def _weighed_biology(settings: schema.Stock, most_harvested: float, grams: float) -> Biology:
    weights = np.array(settings.weights) / grams
    juvenile_weight = settings.juvenile_weight / grams if settings.juvenile_weight else LIGHTER_JUVENILE * weights[0]
    return unit_biology(settings, most_harvested)._replace(weights=weights, juvenile_weight=juvenile_weight)


def _observed(key: str, fitted: pd.DataFrame, all_years: pd.DataFrame) -> Observed:
    surveys = all_years.survey.reindex(np.arange(fitted.index[0] - 1, fitted.index[-1] + 1))
    if surveys.count() < schema.LEAST_YEARS:
        cause = f"only {surveys.count()} surveys fall in the years that are fitted, and {schema.LEAST_YEARS} are needed"
        raise SettingError(f"{key}.survey", cause, "Add years, with their catches, to this stock and any other")
    catches = fitted.juveniles.to_numpy(float), (fitted.catch - fitted.juveniles).to_numpy(float)
    return Observed(surveys.to_numpy(float), fitted.recruit_survey.to_numpy(float), *catches)


def _assumed(settings: schema.Stock, biology: Biology) -> Assumed:
    assumed = Assumed(biology, settings.recruitment, settings.survey_bias or 1.0, settings.survey_sd)
    if settings.recruit_survey:
        assumed = assumed._replace(
            recruit_survey_bias=settings.of_recruit_survey("bias"), recruit_survey_sd=settings.of_recruit_survey("sd")
        )
    return assumed._replace(kink=settings.kink)


def _posterior(model: SurveyedStock, order: int) -> tuple[StockDraws, list[str]]:
    """With each limit of convergence that the draws miss."""
    for effort in _EFFORTS:
        draws = model.sample(effort)
        if not (faults := faults_of_draws(draws, model.names)):
            break
    return model.in_units(draws, order), faults


def _median_years(biology: Biology, draws: StockDraws, observed: Observed) -> Year:
    years = []
    for year, catches in enumerate(zip(observed.juvenile_catch, observed.adult_catch, strict=True)):
        _, *masses = biology.step(draws.numbers[:, year], draws.recruits[year], *catches)
        years.append(np.median(masses, axis=1))
    return Year(np.median(draws.numbers[:, 1:], axis=-1), *np.transpose(years))


def _modelled_series(biology: Biology, draws: StockDraws, years: Year, index: pd.Index) -> pd.DataFrame:
    by_year = draws.numbers[:, 1:].swapaxes(0, 1)
    series = _with_limits("modelled", np.array([biology.biomass(numbers) for numbers in by_year]))
    series |= _with_limits("modelled_recruits", draws.recruits * biology.surviving_to_survey)
    series |= {f"{stage}_harvest_rate": rates for stage, rates in years.harvest_rates.items()}
    series["spawners"] = [np.median(biology.spawners(numbers)) for numbers in by_year]
    return pd.DataFrame(series, index=index)


def _with_limits(name: str, draws: np.ndarray) -> dict[str, Any]:
    lower, upper = np.quantile(draws, _LIMITS, axis=-1)
    return {name: np.median(draws, axis=-1), f"{name}_lower": lower, f"{name}_upper": upper}


def _facts(settings: schema.Stock, stock: Stock, draws: StockDraws, years: Year, grams: float) -> dict[str, float]:
    facts = {
        "juvenile_weight": grams * stock.biology.juvenile_weight,
        "weight_at_1": grams * stock.biology.weights[0],
        "weight_of_oldest": grams * stock.biology.weights[-1],
        "surviving_to_survey": stock.biology.surviving_to_survey,
    }
    drawn = {"survey_bias": draws.survey.bias, "survey_sd": draws.survey.sd}
    if settings.recruit_survey:
        drawn |= {"recruit_survey_bias": draws.recruit_survey.bias, "recruit_survey_sd": draws.recruit_survey.sd}
    for key, values in (drawn | {f"fitted_{key}": one for key, one in draws.recruitment.numbers.items()}).items():
        facts |= _with_limits(key, values)
    facts |= {f"highest_{stage}_harvest_rate": rates.max() for stage, rates in years.harvest_rates.items()}
    return facts | {f"used_{key}": float(np.median(values)) for key, values in stock.recruitment.numbers.items()}
