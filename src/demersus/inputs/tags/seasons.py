"""The day and the season of each encounter, from columns that must agree with each other."""

import calendar
import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError, SettingError
from demersus.inputs.cells import YEAR_COLUMNS, simplify
from demersus.inputs.dates import month_number, read_dates
from demersus.inputs.table import Table
from demersus.inputs.tags.date_checks import (
    caution_on_cut_season,
    check_seasons,
    checked_by_month,
    doubt_record,
    months_in,
)
from demersus.inputs.tags.records import TagOptions, words_of
from demersus.inputs.tags.season_columns import column_of_years, encounter_columns, season_beside_dates, years_in


class Timing(NamedTuple):
    """For each row. All are NaN where a row that is not needed does not say."""

    day: np.ndarray
    """What orders the rows."""
    season: np.ndarray
    in_years: np.ndarray
    """The start of the row's month, as in 2014.25 for April 2014. NaN if the file gives only seasons."""


def read_timing(table: Table, needed: np.ndarray, options: TagOptions) -> Timing:
    """A column of seasons decides, unless season_start does. Without either, a season is a calendar year."""
    if options.season_start and options.columns.get("season", "none") != "none":
        raise SettingError("season_start", "a column of seasons is also named", "Give one or the other")
    column = options.column(table, "date") or _other_date_column(table, options)
    if column is None:
        return _without_dates(table, needed, options)
    table.use(column, "date")
    dates = checked_by_month(table, column, read_dates(table, column, options.date_order, needed), needed)
    doubt_record(table, column, (dates > pd.Timestamp(datetime.date.today())) & needed, "is in the future")
    days = (dates - pd.Timestamp(1970, 1, 1)).dt.days.to_numpy(float)
    span = f"{table.place(column)}: dates run from {dates[needed].min():%Y-%m-%d} to {dates[needed].max():%Y-%m-%d}."
    month, day = _season_start(options.season_start or "01-01")
    by_date = (dates.dt.year - (dates.dt.month * 100 + dates.dt.day < month * 100 + day)).to_numpy(float)
    in_years = (dates.dt.year + (dates.dt.month - 1) / 12).to_numpy(float)
    season_column = season_beside_dates(table, dates, by_date, needed, options)
    if season_column:
        seasons = _seasons(table, season_column, needed)
        check_seasons(table, season_column, seasons, days, needed)
        table.note(f"{span} The seasons are those of '{season_column}'.")
        return Timing(days, seasons, in_years)
    table.note(f"{span} A season starts on {day} {calendar.month_name[month]} and is named after that year.")
    if not options.season_start:
        caution_on_cut_season(table, dates.dt.month.to_numpy(float)[needed])
    return Timing(days, by_date, in_years)


def _other_date_column(table: Table, options: TagOptions) -> str | None:
    """One such as obs_date, where no column of years would do instead."""
    if "date" in options.columns or "season" in options.columns:
        return None
    if table.first_of(YEAR_COLUMNS) and not options.season_start:
        return None
    likely = [simplify(header) for header in encounter_columns(table) if {"date", "timestamp"} & set(words_of(header))]
    return table.role("date", likely, {})


def _seasons(table: Table, column: str, needed: np.ndarray) -> np.ndarray:
    table.use(column, "season")
    seasons = years_in(table, column)
    table.take(np.flatnonzero(needed & np.isnan(seasons))).years(column)  # Refuses the first of them.
    return seasons


def _without_dates(table: Table, needed: np.ndarray, options: TagOptions) -> Timing:
    column = table.role("season", (), options.columns) or column_of_years(table, needed)
    month_column = table.first_of(["month"])
    if column is None or (options.season_start and month_column is None):
        remedy = (
            "Name the column of dates or of seasons (--column date=NAME or --column season=NAME). If each row is a "
            "history, name the columns of its occasions (--occasions FIRST:LAST)"
        )
        raise InputError(table.source, "there is no column of dates", remedy)
    years = _seasons(table, column, needed)
    future = pd.Series(needed & (years > datetime.date.today().year + 1), table.cells.index)
    doubt_record(table, column, future, "is in the future")
    is_calendar = "season" not in words_of(column) and "season" not in options.columns
    if options.season_start and month_column:
        month, day = _season_start(options.season_start)
        if day != 1 or not is_calendar:
            raise SettingError("season_start", "without dates, it needs calendar years and a whole month", "Remove it")
        months = months_in(table, month_column)
        table.use(month_column, "season")
        table.refuse(month_column, months.isna() & needed, "{} is not a month", "Write its number or its name")
        numbers = months.to_numpy()
        return Timing(years * 12 + numbers, years - (numbers < month), years + (numbers - 1) / 12)
    in_years = np.full(len(years), np.nan)
    if month_column and is_calendar:
        numbers = months_in(table, month_column).to_numpy()
        caution_on_cut_season(table, numbers[needed])
        in_years = years + (numbers - 1) / 12
    elif is_calendar:
        _caution_by_unused_dates(table, years, needed)
    return Timing(years, years, in_years)


def _caution_by_unused_dates(table: Table, years: np.ndarray, needed: np.ndarray) -> None:
    """Dates that are not used can still show that the years are calendar years which cut the season."""
    for header in encounter_columns(table):
        if "date" in words_of(header):
            try:
                dates = read_dates(table, header, needed=np.zeros_like(needed))
            except InputError:
                continue
            if np.mean((dates.dt.year == years)[needed]) > 0.9:
                caution_on_cut_season(table, dates.dt.month.to_numpy(float)[needed])


def _season_start(text: str) -> tuple[int, int]:
    """The month and day, from 07-01, July, 1 July or 7."""
    if match := re.fullmatch(r"(\d\d)-(\d\d)", text):
        month, day = int(match[1]), int(match[2])
    elif match := re.fullmatch(r"(?:(\d\d?) ?)?([A-Za-z]+)", text):
        month, day = month_number(match[2]) or 0, int(match[1] or 1)
    else:
        month = int(text) if re.fullmatch(r"\d\d?", text) else 0
        day = 1
    if not (1 <= month <= 12 and 1 <= day <= pd.Timestamp(2001, month, 1).days_in_month):
        raise SettingError("season_start", f"'{text}' is not a day of the year", "Write July, 15 July or 07-15")
    return month, day
