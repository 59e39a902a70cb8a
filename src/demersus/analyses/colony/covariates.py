"""What the names in the formula of a vital rate stand for."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.coefficients import Naming, unit_of
from demersus.analyses.colony.prey import PreyIndex
from demersus.analyses.colony.settings import ColonyStudy, Prey
from demersus.colony.covariates import SIZE, Covariate
from demersus.errors import SettingError, suggest
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.inputs.yearly import read_series
from demersus.studies.files import StudyFiles
from demersus.tags.formulas import COMPARISONS, Atom, FormulaError

FACTORS = ("age", "colony", "to", "year", "time")
TRENDS = ("Age", "Time")
"""As in RMark, a small letter makes a factor and a capital a trend."""
SIZES = ("size", "breeders")
"""Names for the colony's own breeding females."""
_SHARE_OF_SIZE = np.exp(np.linspace(-0.8, 0.8, 9))
"""How far a colony is taken to range about its first size, for the default priors."""
_LEAST_SIZE = 0.5
_LEAST_SHARE_OF_MEAN = 0.01
_ROUNDING = 0.05
"""Of the covariate's SD."""


def covariate_names(study: ColonyStudy) -> dict[str, str]:
    """The prey indices and yearly columns in the colony's formulas, each with the setting that first names it."""
    names: dict[str, str] = {}
    for rate, settings in study.rates.given.items() if study.rates else ():
        for variable in settings.parsed.variables if settings.parsed else ():
            if variable not in (*FACTORS, *TRENDS, *SIZES):
                names.setdefault(variable, f"rates.{rate}")
    return names


def read_yearly_columns(files: StudyFiles, study: ColonyStudy) -> dict[str, PreyIndex]:
    """A column that a formula names is an index of its own, as it stands."""
    indices = {}
    for name, key in covariate_names(study).items():
        if name not in study.prey:
            table_name = _table_with(files, study, key, name)
            table, year_column = files.yearly(study, key, table_name, [name])
            series = read_series(table, name, year_column, role="yearly covariate")
            settings = Prey(table=table_name, series={name: 1.0}, reference=1.0)
            indices[name] = PreyIndex(name, settings, [series], [None], 1.0, is_prey=False)
    return indices


def _table_with(files: StudyFiles, study: ColonyStudy, key: str, column: str) -> str:
    tables = {name: files.read(f"tables.{name}", settings, [column]) for name, settings in study.tables.items()}
    having = [name for name, table in tables.items() if table.has(column)]
    if len(having) > 1:
        cause = f"'{column}' is a column of the tables {' and '.join(having)}"
        raise SettingError(key, cause, f"Rename all but one, or say which in [prey.{column}]")
    if not having:
        headers = [header for table in tables.values() for header in table.headers if header]
        known = [*FACTORS, *TRENDS, SIZES[0], *study.prey, *headers]
        raise SettingError(key, f"there is no variable '{column}'", suggest(column, known))
    return having[0]


class Measured(NamedTuple):
    """An atom of a formula that is a `Covariate`, at one colony."""

    covariate: Covariate
    spread: float
    """Its SD, by which its unit is chosen."""
    values: np.ndarray
    """By fitted year, less its centre. For the colony's size they are made up, and serve only to scale the priors."""
    knot: Parameter | None


def measured(atom: Atom, source: int, usual: np.ndarray, fitted: np.ndarray, naming: Naming) -> Measured:
    """`usual` are all its values, which set its centre however many years are fitted."""
    if atom.function in ("factor", "bins", "among"):
        remedy = f"Use {atom.variable}, log({atom.variable}), hinge({atom.variable}, 0.5) or I({atom.variable}<0.5)"
        raise FormulaError(f"{atom.variable} is a measurement, and cannot be cut into classes so", remedy)
    if atom.function == "log" and (fitted <= 0).any():
        raise FormulaError(f"{atom.variable} is not above 0 in every fitted year", "Leave the logarithm out")
    knot = _knot(atom, usual, naming) if atom.estimates_knot else None
    argument = _argument(atom, source, usual, fitted)
    covariate = Covariate(atom.function, source, knot.key if knot else "", argument, _ROUNDING * usual.std())
    transformed = np.asarray(covariate.value(usual))
    if not np.isfinite(transformed).all():
        raise FormulaError(f"{atom.label} is undefined in some years", "Check the values")
    centre = 0.0
    if atom.function not in ("hinge", *COMPARISONS):
        centre = float(np.median(transformed) if source == SIZE else transformed.mean())
    covariate = Covariate(atom.function, source, covariate.knot, argument, covariate.rounding, centre)
    spread = usual.std() if atom.function == "hinge" else transformed.std()
    return Measured(covariate, float(spread), np.asarray(covariate.value(fitted)), knot)


def _argument(atom: Atom, source: int, usual: np.ndarray, fitted: np.ndarray) -> float:
    if atom.estimates_knot:
        return float(np.median(usual))
    if atom.function == "log":
        return _LEAST_SIZE if source == SIZE else float(min(_LEAST_SHARE_OF_MEAN * np.abs(usual).mean(), fitted.min()))
    return float(atom.arguments[0]) if atom.arguments else 0.0


def _knot(atom: Atom, usual: np.ndarray, naming: Naming) -> Parameter:
    low, high = (float(f"{limit:.3g}") for limit in np.quantile(usual, [0.1, 0.9]))
    if not low < high:
        raise FormulaError(f"{atom.variable} varies too little for a knot", "Give the knot as a number")
    name = "_".join([*(atom.arguments or ["knot"]), atom.variable])
    description = f"Value of {atom.variable} below which it acts on {naming.meaning}"
    parameter = naming.parameter(name, name, description, Prior("uniform", (low, high), low, high), in_vector=False)
    return parameter._replace(possible=(-math.inf, math.inf))


def sizes_about(usual_size: float) -> np.ndarray:
    """Made-up sizes, by which a slope gets its centre, its unit and its default prior."""
    return usual_size * _SHARE_OF_SIZE


def shuffled(values: np.ndarray, years: int) -> np.ndarray:
    """One for each year, in an order that follows no trend or covariate."""
    return np.resize(np.random.default_rng(0).permutation(values), years)


def centred(values: pd.Series, is_fitted: np.ndarray) -> tuple[pd.Series, float]:
    """A number that is known beforehand, less its mean and in its unit; and that unit."""
    unit = unit_of(values[is_fitted].std(ddof=0))
    return (values - values[is_fitted].mean()) / unit, unit
