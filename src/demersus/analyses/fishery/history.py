"""Reading the table of assessments, surveys and catches, and refusing values that cannot be right."""

import numpy as np
import pandas as pd

from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.later import later_catches, newer_surveys
from demersus.analyses.fishery.series import CATCH_OVER_BIOMASS, CATCHES, StockSeries, place_of, size_of, year_spans
from demersus.analyses.fishery.steps import check_steps
from demersus.analyses.fishery.stock_fit import survey_of
from demersus.analyses.fishery.stock_settings import KT
from demersus.analyses.fishery.units import check_units
from demersus.errors import InputError
from demersus.inputs.yearly import YEAR_COLUMNS, Series, read_series
from demersus.studies.files import StudyFiles

Histories = dict[str, pd.DataFrame]
"""By stock, its series in the fishery's unit. A year's census is the one that ends its catches.

`level` is the assessed biomass or, without one, what the survey implies. `is_newer` marks a user's newer surveys.
"""
LEAST_YEARS = schema.LEAST_YEARS
_COUNTS = ("recruits", "recruit_survey")
_ROLES = {
    "biomass": "assessed biomass",
    "recruits": "assessed recruits",
    "catch": "whole catch",
    "survey": "survey of biomass",
    "recruit_survey": "survey of recruits",
    "bycatch": "bycatch of juveniles",
}
_OF_THE_CENSUS = ("biomass", "survey", "level", "modelled", "modelled_lower", "modelled_upper", "spawners")
_WELL_ABOVE_THE_REST = 1.5
_MOST_CATCH_OVER_BIOMASS = 5
_LEAST_BYCATCH_OVER_CATCH = 0.002
_ODD_SURVEY_BIAS = 3
_ODD_SURVEY_IN_A_YEAR = 10


def read_history(files: StudyFiles, study: ColonyStudy, settings: schema.Fishery) -> Histories:
    stocks = {name: _read_stock(files, study, settings, name) for name in settings.all_stocks}
    for stock in stocks.values():
        for role, series in stock.items():
            _check_cells(role, series)
        _require_shared_years(stock)
    unbiased = {name: _unbiased(stock, settings.all_stocks[name]) for name, stock in stocks.items()}
    check_steps(unbiased)
    check_units(unbiased, settings)
    in_unit = {name: _in_unit(stock, settings, name) for name, stock in stocks.items()}
    seen = {name: (stock.get("survey") or stock["biomass"]).values for name, stock in in_unit.items()}
    newer, histories = newer_surveys(files, study, seen), {}
    for name, stock in in_unit.items():
        its_settings = settings.all_stocks[name]
        columns = {role: one.values for role, one in stock.items()}
        columns["catch"] = columns["catch"].combine_first(later_catches(files, study, name, columns["catch"]))
        if name in newer:
            columns["survey"] = newer[name].combine_first(columns.get("survey", newer[name]))
            columns["is_newer"] = pd.Series(1.0, newer[name].index)
        history = _with_level(pd.DataFrame(columns).sort_index(), its_settings)
        if "survey" in stock and its_settings.is_assessed:
            _check_survey(settings.key_of(name), stock["survey"], history, its_settings)
        histories[name] = _census_moved(history, -its_settings.census_opens_year)
        _check_catch(stock["catch"], histories[name].level)
        if "bycatch" in stock:
            _check_bycatch(stock["bycatch"], stock["catch"])
    return histories


def by_calendar_year(settings: schema.Stock, history: pd.DataFrame) -> pd.DataFrame:
    """With each census in the year in which it was taken."""
    return _census_moved(history, +settings.census_opens_year)


def _census_moved(history: pd.DataFrame, years: int) -> pd.DataFrame:
    moved = history.columns.intersection([*_OF_THE_CENSUS, "is_newer"])
    parts = [history.drop(columns=moved), history[moved].set_axis(history.index + years)]
    return pd.concat(parts, axis=1).sort_index()[history.columns]


def _read_stock(files: StudyFiles, study: ColonyStudy, settings: schema.Fishery, name: str) -> StockSeries:
    stock = settings.all_stocks[name]
    key, table_name = (
        (f"{settings.key_of(name)}.table", stock.table) if stock.table else ("fishery.table", settings.table)
    )
    in_table = [one for one in settings.all_stocks.values() if (one.table or settings.table) == table_name]
    table, year_column = files.yearly(
        study, key, str(table_name), [column for one in in_table for column in one.columns.values()]
    )
    by_role = {}
    for role, column in stock.columns.items():
        series = by_role[role] = read_series(table, column, year_column)
        unit = stock.recruit_unit if role == "recruits" else stock.unit or settings.unit
        unit_shown = "any unit" if role == "recruit_survey" else unit
        series.table.use(series.column, f"{name}: {_ROLES[role]} ({unit_shown})")
        series.table.use(year_column or series.table.first_of(YEAR_COLUMNS) or "year", "year")
    return by_role


def _unbiased(stock: StockSeries, settings: schema.Stock) -> StockSeries:
    """Without an assessment, the survey over its bias is all that says how large the stock is."""
    if settings.is_assessed:
        return stock
    return stock | {"survey": stock["survey"]._replace(values=stock["survey"].values / settings.usual_survey_bias)}


def _in_unit(stock: StockSeries, settings: schema.Fishery, name: str) -> StockSeries:
    """Recruits keep their own."""
    factor = KT[settings.all_stocks[name].unit or settings.unit] / KT[settings.unit]
    return {role: one if role in _COUNTS else one._replace(values=factor * one.values) for role, one in stock.items()}


def _with_level(history: pd.DataFrame, settings: schema.Stock) -> pd.DataFrame:
    history = history.reindex(columns=[*_ROLES, "is_newer"])
    return history.assign(level=history.biomass.fillna(history.survey / survey_of(settings, history).bias))


def _check_cells(role: str, series: Series) -> None:
    """Values that no stock has."""
    if role in ("catch", "recruits"):
        remedy = "Give the true value or your best estimate, since the stock is followed through every year"
    else:
        remedy = "Give the true value or, if it is not known, leave the cell empty"
    series.refuse(series.values < 0, "{} is too low", remedy)
    if role not in CATCHES:
        series.refuse(series.values == 0, "{} is too low for a stock that lives on", remedy)
    _check_nines(series, remedy)


def _check_nines(series: Series, remedy: str) -> None:
    """Such as 999, which often stands for a missing value."""
    values = series.values
    is_nines = values.map(lambda value: set(f"{value:.12g}") <= {"9", "."}) & (values >= 99)
    is_above_the_rest = is_nines & (values > _WELL_ABOVE_THE_REST * values[~is_nines].max())
    series.refuse(is_above_the_rest & (values >= 9999), "{} looks like a code for a missing value", remedy)
    doubtful = values[is_above_the_rest | (is_nines & (values >= 999))]
    if len(doubtful):
        series.table.caution(
            f"{place_of(series)} has {doubtful.iloc[0]:g} in {year_spans(doubtful.index)}, which was taken as a real "
            f"value. If it is a code for a missing one: {remedy[0].lower()}{remedy[1:]}."
        )


def _require_shared_years(stock: StockSeries) -> None:
    size = size_of(stock)
    shared_years = size.values.index.intersection(stock.get("survey", size).values.index)
    if len(shared_years) < LEAST_YEARS:
        cause = f"fewer than {LEAST_YEARS} years have it" + (
            " and a survey" if stock.get("survey", size) is not size else ""
        )
        raise InputError(place_of(size), cause, "Add years")


def _check_catch(catch: Series, biomass: pd.Series) -> None:
    """Young fish grow fast, so a year's catch can exceed the biomass at the census, but not by much."""
    after = biomass.reindex(range(biomass.index[0], biomass.index[-1] + 1))
    before = after.shift()
    ratios = (catch.values / np.fmax(after, before)).reindex(catch.values.index)
    cause = "the catch {} is over five times the biomass of the census before and of that after"
    catch.refuse(ratios > _MOST_CATCH_OVER_BIOMASS, cause, "Give that year's catch and biomass in one unit")
    if (ratios > 1).any():
        catch.table.caution(
            f"{place_of(catch)} is above the biomass of the census before and of that after, in "
            f"{year_spans(ratios.index[ratios > 1])}. Check both."
        )
    usual = ratios[ratios > 0].median()
    if usual < CATCH_OVER_BIOMASS[0]:
        catch.table.caution(
            f"{place_of(catch)} is only about {usual:.1g} of the biomass. Check that both are in one unit."
        )


def _check_bycatch(bycatch: Series, catch: Series) -> None:
    whole_catch = catch.values.reindex(bycatch.values.index)
    remedy = f"Give both in one unit, and let '{catch.column}' be the whole catch, with the bycatch in it"
    bycatch.refuse(bycatch.values > whole_catch, "the bycatch {} is more than the whole catch", remedy)
    if 0 < bycatch.values.sum() < _LEAST_BYCATCH_OVER_CATCH * whole_catch.sum():
        catch.table.caution(
            f"{place_of(bycatch)} is under {_LEAST_BYCATCH_OVER_CATCH:.1%} of the whole catch. "
            "Check that both are in one unit."
        )


def _check_survey(key: str, survey: Series, history: pd.DataFrame, settings: schema.Stock) -> None:
    ratios = (history.survey / history.biomass).dropna()
    usual = ratios.median()
    bias = survey_of(settings, history).bias
    finding = f"{place_of(survey)} is about {usual:.3g} times the assessed biomass"
    if not 1 / _ODD_SURVEY_BIAS < usual < _ODD_SURVEY_BIAS:
        survey.table.caution(f"{finding}. The rules take it as a mass of fish: check its unit.")
    if not 1 / _ODD_SURVEY_BIAS < bias / usual < _ODD_SURVEY_BIAS:
        survey.table.caution(f"{finding}, but {key}.survey_bias is {bias:.3g}.")
    is_odd = ~(ratios / usual).between(1 / _ODD_SURVEY_IN_A_YEAR, _ODD_SURVEY_IN_A_YEAR)
    if is_odd.any():
        survey.table.caution(
            f"{place_of(survey)} is over ten times off its usual ratio to the assessed biomass in "
            f"{year_spans(ratios.index[is_odd])}. Check both."
        )
