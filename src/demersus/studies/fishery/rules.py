"""A study's harvest rules, and trajectories that stand in for them."""

import functools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from demersus.errors import InputError, SettingError, suggest
from demersus.fishery.loop import SPECIES, Paths, Rule
from demersus.fishery.rules import RULES, omp_08
from demersus.studies.colony.parameters import abouts
from demersus.studies.common import FileSettings
from demersus.studies.fishery import settings as schema
from demersus.studies.study import Library

_OPTIONAL = ("sardine_catch", "anchovy_catch", "sardine_recruits", "anchovy_recruits")


def rule_of(key: str, settings: schema.Rule, changes: Mapping[str, float] = {}) -> Rule:
    """The function with its settings, some of which `changes` may replace."""
    values = {name: getattr(settings, name) for name in abouts(settings)}
    for name in sorted(changes.keys() - values.keys()):
        raise SettingError(key, f"the rule has no setting '{name}'", suggest(name, values))
    for name, value in {**values, **changes}.items():
        built_in = RULES[settings.form].__module__ == omp_08.__module__
        if not isinstance(value, float) or (built_in and (value < 0 or (value == 0 and "usual" in name))):
            raise SettingError(
                key if name in changes else f"{key}.{name}",
                f"{value} is not allowed here",
                "Give a number that is not negative",
            )
    return functools.partial(RULES[settings.form], **{**values, **changes})


def read_paths(
    library: Library, key: str, settings: schema.GivenPaths, last_year: int
) -> tuple[Paths, np.ndarray, list[str]]:
    """A table with a row for each trajectory and year; and its years and the names of its trajectories, in order."""
    table = library.read(key, FileSettings(file=settings.file), ["trajectory", "year", *SPECIES])
    frame = pd.DataFrame({"trajectory": table.labels("trajectory"), "year": table.years("year")})
    table.refuse("year", frame.duplicated(), "this trajectory has {} twice", "Keep one row for each")
    for name in [*SPECIES, *filter(table.has, _OPTIONAL)]:
        frame[name] = table.numbers(name)
        faulty = (frame[name] < 0) | (frame[name].isna() & ("catch" not in name))
        table.refuse(name, faulty, "the value is missing or negative", "Give kt of fish, or billions of recruits")
    years = np.arange(min(frame.year.min(), last_year), last_year + 1)
    wide = frame.pivot(index="year", columns="trajectory").reindex(years)
    for year, name in wide["sardine"].isna().stack().loc[lambda missing: missing].index[:1]:
        raise InputError(
            table.source, f"trajectory '{name}' has no row for {year}", "Give every year up to fishery.last_year"
        )
    if wide["sardine"].shape[1] < 40:
        raise InputError(table.source, "it has fewer than 40 trajectories", "Give enough to measure their spread")
    return {name: wide[name].to_numpy() for name in frame.columns[2:]}, years, list(wide["sardine"].columns)
