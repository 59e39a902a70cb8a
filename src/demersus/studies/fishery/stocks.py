"""From a table of assessments, surveys and catches to the fishery."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError, SettingError
from demersus.fishery import conditioning
from demersus.fishery.loop import SPECIES, Bycatch, Fishery
from demersus.fishery.stocks import Biology, Stock, Survey
from demersus.inputs.yearly import read_series
from demersus.studies.colony.settings import ColonyStudy
from demersus.studies.fishery import settings as schema
from demersus.studies.study import Library

_SERIES = ("biomass", "recruits", "catch", "survey")
_LEAST_YEARS = 8


class Conditioned(NamedTuple):
    fishery: Fishery
    history: pd.DataFrame
    """By stock and year: the data, and the `modelled` biomass and `spawners`."""
    stocks: pd.DataFrame
    """What was fitted and calibrated."""


def read_history(library: Library, study: ColonyStudy, settings: schema.Fishery) -> dict[str, pd.DataFrame]:
    """Each stock's series by year. `level` is the assessed biomass or, without one, what the survey implies."""
    columns = {name: {key: getattr(getattr(settings, name), key) for key in _SERIES} for name in SPECIES}
    table, year = library.yearly(
        study, "fishery.table", settings.table, [c for own in columns.values() for c in own.values()]
    )
    found = {}
    for name, own in columns.items():
        series = {key: read_series(table, column, year) for key, column in own.items()}
        for key, one in series.items():
            one.refuse(
                (one.values < 0) | ((one.values == 0) & (key != "catch")), "{} is too low", "Give a value above 0"
            )
        frame = pd.DataFrame({key: one.values for key, one in series.items()}).sort_index()
        if len(ratios := np.log(frame.survey / frame.biomass).dropna()) < _LEAST_YEARS:
            raise InputError(
                table.place(own["biomass"]), f"fewer than {_LEAST_YEARS} years have it and a survey", "Add years"
            )
        bias, sd = getattr(settings, name).survey_bias, getattr(settings, name).survey_sd
        frame.attrs["survey"] = Survey(bias or float(np.exp(ratios.mean())), float(ratios.std()) if sd is None else sd)
        frame["level"] = frame.biomass.fillna(frame.survey / frame.attrs["survey"].bias)
        found[name] = frame
    return found


def condition(settings: schema.Fishery, history: dict[str, pd.DataFrame]) -> Conditioned:
    """The assessed years are those in which both stocks have recruits. Recorded catches follow until `first_year`."""
    assessed = history["sardine"].recruits.dropna().index.intersection(history["anchovy"].recruits.dropna().index)
    assessed = assessed[assessed < settings.first_year]
    if len(assessed) < _LEAST_YEARS or len(assessed) <= assessed[-1] - assessed[0]:
        cause = f"the recruits of both stocks are needed for at least {_LEAST_YEARS} years in a row before first_year"
        raise SettingError("fishery.table", cause, "Fill in the gaps")
    last, caught = assessed[-1], min(frame.catch.last_valid_index() for frame in history.values())
    needed = np.arange(assessed[0], min(settings.first_year, max(caught, last) + 1 if settings.interim else 9999))
    frames = {name: frame.reindex(needed) for name, frame in history.items()}
    for name, frame in frames.items():
        if frame.catch.isna().any():
            cause = f"there is no catch for {frame.catch.isna().idxmax()}"
            raise SettingError(
                f"fishery.{name}.catch",
                cause,
                "Give every catch up to the year before first_year, or name an interim rule",
            )
    bycatch, (sardine, anchovy) = Bycatch(**dict(settings.bycatch)), frames.values()
    usual = bycatch.of(anchovy.catch, sardine.survey.shift().bfill().ffill())
    sardine["juveniles"], anchovy["juveniles"] = (
        np.minimum(usual, sardine.catch / 2),
        settings.anchovy.juvenile_share * anchovy.catch,
    )
    stocks, rows = [], []
    for name, frame in frames.items():
        stock, facts = _stock(
            name, getattr(settings, name), settings.most_harvested, frame, last, history[name].attrs["survey"]
        )
        stocks.append(stock)
        rows.append({"stock": name} | facts)
    later = [frame.loc[last + 1 :] for frame in frames.values()]
    recorded = np.array([[own.juveniles, own.catch - own.juveniles] for own in later]).transpose(2, 0, 1)
    surveyed = np.array([own.survey for own in later]).T[: None if settings.follow_surveys else 0]
    tacs = [
        frames[name].catch.iloc[-1] if (tac := getattr(settings, name).last_tac) is None else tac for name in SPECIES
    ]
    years = np.arange(last + 1, settings.last_year + 1)
    fishery = Fishery((stocks[0], stocks[1]), bycatch, years, recorded, surveyed, (tacs[0], tacs[1]))
    table = pd.concat([frame.rename_axis("year").reset_index().assign(stock=name) for name, frame in frames.items()])
    return Conditioned(fishery, table.reset_index(drop=True), pd.DataFrame(rows))


def _stock(
    name: str, settings: schema.Stock, most_harvested: float, frame: pd.DataFrame, last: int, november: Survey
) -> tuple[Stock, dict[str, float]]:
    """Adds the modelled biomass and the spawners to `frame`."""
    if settings.maturity_age > settings.plus_group or settings.juvenile_catch_month < settings.survey_month:
        cause = "fish mature after the plus group, or juveniles are caught before their survey"
        raise SettingError(f"fishery.{name}", cause, "Check maturity_age and juvenile_catch_month")
    given = {key: value for key, value in settings if key in Biology._fields}
    own = frame.loc[:last]
    history = conditioning.History(
        *(values.to_numpy() for values in (own.biomass, own.recruits, own.juveniles, own.catch - own.juveniles))
    )
    biology, numbers = conditioning.fit_weights(
        Biology(np.ones(settings.plus_group), 1.0, most_harvested=most_harvested, **given), history
    )
    frame.loc[:last, "modelled"] = biology.biomass(numbers)
    gaps = history.biomass / biology.biomass(numbers)
    numbers = numbers * np.nan_to_num(gaps, nan=1.0)
    frame.loc[:last, "spawners"] = spawners = biology.spawners(numbers)
    recruits = history.may_recruits[1:] / biology.surviving_to_survey
    refit = functools.partial(conditioning.fit_recruitment, spawners[:-1], recruits, settings.kink)
    fitted, residual = refit()
    may = Survey(settings.may_survey_bias, settings.may_survey_sd)
    stock = Stock(biology, fitted, november, may, getattr(settings, "juvenile_share", 0.0), numbers[:, -1], residual)
    if target := settings.calibration:
        try:
            if not 0 < target.year - last <= 200:
                raise ValueError(f"its year is not after the last assessed one, {last}")
            stock = conditioning.calibrate(stock, refit, target.year - last, target.median, target.lower)
        except ValueError as error:
            raise SettingError(f"fishery.{name}.calibration", str(error), "Check it, or remove it") from None
    if settings.recruitment_sd is not None:
        stock = stock._replace(recruitment=stock.recruitment._replace(sd=settings.recruitment_sd))
    facts = {
        "juvenile_weight": biology.juvenile_weight,
        "weight_at_1": biology.weights[0],
        "weight_of_oldest": biology.weights[-1],
        "biomass_error": np.sqrt(np.nanmean(np.log(gaps) ** 2)),
    }
    facts |= {
        "survey_bias": november.bias,
        "survey_sd": november.sd,
        "surviving_to_survey": biology.surviving_to_survey,
    }
    facts |= {f"fitted_{key}": value for key, value in fitted._asdict().items()}
    return stock, facts | {f"used_{key}": value for key, value in stock.recruitment._asdict().items()}
