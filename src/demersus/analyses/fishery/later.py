"""Catches and surveys that come after a stock's own table."""

import pandas as pd

from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.series import place_of, year_spans
from demersus.analyses.fishery.stock_settings import KT
from demersus.errors import InputError
from demersus.inputs.yearly import YEAR_COLUMNS, Series, read_series
from demersus.studies.files import StudyFiles
from demersus.studies.sections import FileSettings

_YEARS_COMPARED = 10
_NEAR_AGREEMENT = 0.1
_ODD_FACTOR = 30
"""Between a later series and the range of the one that it continues."""


def later_catches(files: StudyFiles, study: ColonyStudy, name: str, known: pd.Series) -> pd.Series:
    """Those after the `known` ones, in the fishery's unit."""
    fishery = schema.FISHERY.of(study)
    assert fishery is not None
    settings = fishery.all_stocks[name].later_catches
    if settings is None:
        return known.iloc[:0]
    key = f"{fishery.key_of(name)}.later_catches.table"
    table, year_column = files.yearly(study, key, settings.table, [settings.column])
    series = read_series(table, settings.column, year_column, role=f"{name}: later catches")
    series.refuse(series.values < 0, "{} is too low", "Give the true value or your best estimate")
    unit = settings.unit or fishery.all_stocks[name].unit or fishery.unit
    return _continuing(files, series, KT[unit] / KT[fishery.unit], known, "Give its unit in later_catches")


def newer_surveys(files: StudyFiles, study: ColonyStudy, known: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """By stock, those after the `known` ones. The file names a column after the stock, or after its survey."""
    settings = schema.FISHERY.of(study)
    assert settings is not None
    if settings.newer_surveys is None and "newer_surveys" not in files.study.given:
        return {}
    names = {name: [name, *filter(None, [stock.survey])] for name, stock in settings.all_stocks.items()}
    expected = [column for columns in names.values() for column in columns]
    key, source, year_column = "fishery.newer_surveys", settings.newer_surveys, None
    if source is not None and source in study.tables:
        table, year_column = files.yearly(study, key, source, expected)
    else:
        table = files.read(key, FileSettings(file=source), [*expected, *YEAR_COLUMNS])
    newer = {}
    for name, columns in names.items():
        for column in list(filter(table.has, columns))[:1]:
            series = read_series(table, column, year_column, role=f"{name}: newer surveys ({settings.unit})")
            series.refuse(
                series.values <= 0, "{} is too low for a stock that lives on", "If it is not known, leave it empty"
            )
            newer[name] = _continuing(files, series, 1.0, known[name], f"Give it in {settings.unit}")
            _refuse_odd_years(series, known[name], settings.unit)
    if not newer:
        raise InputError(table.source, "no column is named after a stock", f"Name one {' or '.join(names)}")
    if without := [name for name in names if name not in newer]:
        files.warn(
            f"{table.source} has no column for {' or '.join(without)}, so only the surveys of {' and '.join(newer)} "
            "are followed. If there is one, name it after its stock."
        )
    return newer


def _refuse_odd_years(series: Series, known: pd.Series, unit: str) -> None:
    """One survey in another unit would rescale the whole stock, and hardly move the median of its column."""
    least, most = known.min(), known.max()
    is_odd = ~series.values.between(least / _ODD_FACTOR, most * _ODD_FACTOR) & (series.values.index > known.index.max())
    cause = f"{{}} is over {_ODD_FACTOR} times outside the earlier values, {_mass(least)} to {_mass(most)} {unit}"
    series.refuse(is_odd, cause, f"Give every year in {unit}")


def _mass(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def _continuing(files: StudyFiles, series: Series, factor: float, known: pd.Series, remedy: str) -> pd.Series:
    """Where both have a value the first stands, and their last years should nearly agree."""
    values = factor * series.values
    later, usual = values[values.index > known.index.max()], values[values > 0].median()
    if usual > _ODD_FACTOR * known.max() > 0 or _ODD_FACTOR * usual < known[known > 0].min():
        cause = f"it is about {_mass(usual)}, where the series that it continues is about {_mass(known.median())}"
        raise InputError(place_of(series), cause, remedy)
    differences = (values / known[known > 0] - 1).abs().dropna().tail(_YEARS_COMPARED)
    if not len(later):
        files.warn(f"{place_of(series)} has no year after {known.index.max()}, so it adds nothing.")
    else:
        unused = " Its earlier years are not used." if len(later) < len(values) else ""
        files.note(f"{place_of(series)} adds {year_spans(later.index)}.{unused}")
    if differences.median() > _NEAR_AGREEMENT:
        files.warn(
            f"{place_of(series)} differs from the series that it continues by {differences.median():.0%} in a typical "
            f"year of {year_spans(differences.index)}. If those were revised, replace them in the stock's table."
        )
    return later
