"""From the formula of a vital rate to its form and its parameters, at each of the colonies that share it."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony import covariates
from demersus.analyses.colony.coefficients import (
    Columns,
    Naming,
    classes_in,
    distinct_names,
    level_prior,
    unit_of,
    with_units,
)
from demersus.analyses.colony.covariates import FACTORS, SIZES, TRENDS, Measured
from demersus.analyses.colony.given_rates import BuiltRate
from demersus.analyses.colony.life_cycle import MEANINGS, Cells, maximum_of
from demersus.analyses.colony.rate_settings import Rate
from demersus.analyses.colony.year_series import CORRELATION_PRIOR, YearSeries
from demersus.colony import year_effects
from demersus.colony.coefficients import Coefficients
from demersus.colony.covariates import SIZE
from demersus.colony.rate_forms import FormulaRate
from demersus.inference.parameters import Parameter
from demersus.tags.formulas import Atom, Formula, FormulaError, RandomForm

_YEAR = ("year", "time")
_USUAL_ODDS_OF_A_MOVE = 0.05
_USUAL_SHARE_OF_IMMIGRANTS = 0.05


class Place(NamedTuple):
    """What a formula needs to know of a colony."""

    name: str
    cells: Cells
    usual_size: float
    covariates: dict[str, tuple[np.ndarray, np.ndarray]]
    """All its values, and those of the fitted years, for each prey index and yearly column, in their order."""


class _RandomTerm(NamedTuple):
    name: str
    form: RandomForm
    by_year: bool
    by_colony: bool
    classes: np.ndarray
    """Of each row, apart from its year and, if it is by year, its colony."""
    class_names: list[str]


class FormulaDesign:
    """Its rows are the cells of each colony in each fitted year, and then in a future year like each of those."""

    def __init__(self, rate: str, settings: Rate, places: list[Place], years: np.ndarray, scope: str | None) -> None:
        assert settings.parsed is not None
        self._rate, self._places, self._years, self._formula = rate, places, years, settings.parsed
        self._maximum = math.inf if rate == "movement" else maximum_of(rate, settings)
        meaning = "odds of a move against staying" if rate == "movement" else MEANINGS[rate]
        self._naming = Naming(rate, meaning, f"rates.{rate}", scope=scope)
        _refuse_unsuited(rate, self._formula)
        self._rows = _rows(places, years)
        self._measured = {place.name: self._measured_at(place) for place in places}
        self._set_fixed_terms()
        self._random_terms = self._random()

    def _measured_at(self, place: Place) -> dict[int, Measured]:
        """By the number of the atom. Size has one centre for all the colonies, as their coefficients are shared."""
        measured = {}
        for number, atom in enumerate(self._formula.atoms):
            if atom.variable in SIZES:
                of_all = np.concatenate([covariates.sizes_about(one.usual_size) for one in self._places])
                made_up = covariates.shuffled(covariates.sizes_about(place.usual_size), len(self._years))
                measured[number] = covariates.measured(atom, SIZE, of_all, made_up, self._naming)
            elif atom.variable in place.covariates:
                source = list(place.covariates).index(atom.variable)
                measured[number] = covariates.measured(atom, source, *place.covariates[atom.variable], self._naming)
        return measured

    def _set_fixed_terms(self) -> None:
        is_fitted = ~self._rows.is_future.to_numpy()
        atoms, units = self._atoms(is_fitted)
        of_model = list(self._measured[self._places[0].name])
        columns = Columns(with_units(self._formula, units), atoms, is_fitted)
        columns.refuse_lost_covariates(atoms)
        self._uses = np.array([columns.using(number, atoms) for number in of_model], bool)
        for number in of_model:
            atoms[number] = 1 / units[number]
        self._matrix = columns.matrix(atoms)
        self._uses = self._uses.reshape(len(of_model), self._matrix.shape[1])
        is_size = [self._formula.atoms[number].variable in SIZES for number in of_model]
        if (self._uses[is_size].sum(axis=0) > 1).any():
            raise FormulaError("a term has the colony's size in it twice", "Write I(size^2) for its square")
        self._parameters = columns.parameters(
            self._naming, level_prior(self._maximum, self._usual_level), self._maximum
        )

    def _atoms(self, is_fitted: np.ndarray) -> tuple[pd.DataFrame, dict[int, float]]:
        """A column for each atom, and the unit of each that is a number."""
        atoms, units = {}, {}
        for number, atom in enumerate(self._formula.atoms):
            if atom.variable in (*FACTORS, *TRENDS):
                atoms[number] = self._known(atom)
                if atoms[number].dtype != "category" and atom.function != "hinge":
                    atoms[number], units[number] = covariates.centred(atoms[number], is_fitted)
            else:
                by_colony = [self._measured[place.name][number] for place in self._places]
                units[number] = unit_of(float(np.median([one.spread for one in by_colony])))
                values = np.array([one.values for one in by_colony])
                atoms[number] = pd.Series(values[self._rows.place, self._rows.year_place] / units[number])
        return pd.DataFrame(atoms, index=self._rows.index), units

    def _known(self, atom: Atom) -> pd.Series:
        """In a future year, only a factor of every year takes after a fitted one. Trends stay as at the last."""
        rows = self._rows
        if atom.variable.lower() in _YEAR:
            is_factor = atom.variable in _YEAR and atom.function in ("", "factor")
            years = pd.Series(self._years[np.where(rows.is_future & (not is_factor), -1, rows.year_place)], dtype=float)
            values = years - self._years[0] if atom.variable == "Time" else years
        else:
            values = rows[atom.variable.lower()]
        return atom.apply(values, categorical=atom.variable in FACTORS)

    @property
    def _usual_level(self) -> float:
        if self._rate == "immigration":
            return _USUAL_SHARE_OF_IMMIGRANTS * float(np.median([place.usual_size for place in self._places]))
        return _USUAL_ODDS_OF_A_MOVE if self._rate == "movement" else 1.0

    def _random(self) -> list[_RandomTerm]:
        """With one colony, (1 | colony) says nothing, and (1 | year:colony) is (1 | year)."""
        terms: dict[tuple[tuple[Atom, ...], RandomForm], None] = {}
        for factors, form in zip(self._formula.random, self._formula.random_forms, strict=True):
            kept = tuple(atom for atom in factors if atom.variable != "colony" or len(self._places) > 1)
            if kept:
                terms[kept, form] = None
        names = distinct_names([":".join(atom.label for atom in factors) for factors, _ in terms])
        return [self._random_term(name, *term) for name, term in zip(names, terms, strict=True)]

    def _random_term(self, name: str, factors: tuple[Atom, ...], form: RandomForm) -> _RandomTerm:
        for atom in factors:
            if atom.variable not in FACTORS or (atom.variable in _YEAR and atom.function != "factor"):
                raise FormulaError(f"(1 | {name}) cannot be by that {atom.variable}", "Use year, colony, age or to")
        by_year = any(atom.variable in _YEAR for atom in factors)
        if form != RandomForm() and not by_year:
            raise FormulaError(f"only effects of year can be correlated, and (1 | {name}) is not", "Write it so")
        of_each_colony = [
            atom for atom in factors if by_year and atom.variable == "colony" and atom.function == "factor"
        ]
        others = [atom for atom in factors if atom.variable not in _YEAR and atom not in of_each_colony]
        columns = pd.DataFrame(dict(enumerate(map(self._known, others))), index=self._rows.index)
        return _RandomTerm(name, form, by_year, bool(of_each_colony), *classes_in(columns))

    def at(self, place: Place) -> BuiltRate:
        """The colony has only the coefficients that act on it."""
        is_here = (self._rows.place == [one.name for one in self._places].index(place.name)).to_numpy()
        acts = self._matrix[is_here].any(axis=0)
        indicators, effects, term_of_effects = self._lasting_effects(is_here)
        fitted, future = self._laid_out(np.hstack([self._matrix[is_here][:, acts], indicators]), place)
        series, series_of_cells = self._year_series(is_here, place)
        measured = self._measured[place.name].values()
        form = FormulaRate(
            destinations=len(set(place.cells.to)) if self._rate == "movement" else 0,
            coefficients=Coefficients("", 1 / self._maximum, term_of_effects),
            fitted=fitted,
            future=future,
            applies=place.cells.applies,
            covariates=tuple(one.covariate for one in measured),
            uses=np.pad(self._uses[:, acts], ((0, 0), (0, len(effects)))),
            series_of_cells=series_of_cells if series else None,
        )
        parameters = [parameter for parameter, does in zip(self._parameters, acts, strict=True) if does]
        knots = [one.knot for one in self._measured[self._places[0].name].values() if one.knot]
        parameters += [*knots, *(self._naming.sd(term.name) for term in self._random_terms), *effects]
        classes = _classes_of_cells(place.cells, fitted, series_of_cells)
        return BuiltRate(
            form, parameters, series, classes, tuple(dict.fromkeys(one.covariate.source for one in measured))
        )

    def _laid_out(self, matrix: np.ndarray, place: Place) -> list[np.ndarray]:
        """The fitted and the future design, by year, cell and column."""
        whole = np.zeros((2, len(self._years), len(place.cells.age), matrix.shape[1]))
        whole[:, :, place.cells.applies] = matrix.reshape(2, len(self._years), -1, matrix.shape[1])
        return [design[:1] if (design == design[0]).all() else design for design in whole]

    def _lasting_effects(self, is_here: np.ndarray) -> tuple[np.ndarray, list[Parameter], np.ndarray]:
        """Those that are not by year: their columns, their parameters, and the term of each."""
        columns, parameters, terms = [np.zeros((is_here.sum(), 0))], [], []
        for number, term in enumerate(self._random_terms):
            for level in [] if term.by_year else np.unique(term.classes[is_here]):
                columns.append(1.0 * (term.classes[is_here] == level)[:, None])
                parameters.append(self._naming.effect(term.class_names[level]))
                terms.append(number)
        return np.hstack(columns), parameters, np.eye(len(self._random_terms))[terms]

    def _year_series(self, is_here: np.ndarray, place: Place) -> tuple[list[YearSeries], np.ndarray]:
        series, loadings = [], [np.zeros((len(place.cells.age), 0, len(self._random_terms)))]
        for number, term in enumerate(self._random_terms):
            of_cells = term.classes[is_here][: place.cells.applies.sum()]
            for level in np.unique(of_cells) if term.by_year else []:
                series.append(self._series_of(term, level))
                loadings.append(np.zeros((len(place.cells.age), 1, len(self._random_terms))))
                loadings[-1][place.cells.applies, 0, number] = of_cells == level
        return series, np.concatenate(loadings, axis=1)

    def _series_of(self, term: _RandomTerm, level: int) -> YearSeries:
        autocorrelation = None
        if term.form.autocorrelated:
            naming = self._naming._replace(owner=year_effects.OWNER)
            description = f"Autocorrelation of the effects of {term.name} on {naming.meaning}"
            autocorrelation = naming.parameter(
                "autocorrelations", f"autocorrelation_{term.name}", description, CORRELATION_PRIOR
            )
            autocorrelation = autocorrelation._replace(possible=(-0.999, 0.999))
        name = "_".join(
            filter(
                None,
                [
                    self._rate,
                    "ar1" if autocorrelation else "",
                    "local" if term.by_colony else "",
                    term.class_names[level],
                ],
            )
        )
        scope = None if term.by_colony else self._naming.scope
        return YearSeries(name, scope, term.form.group, autocorrelation, f"rates.{self._rate}")


def _classes_of_cells(cells: Cells, design: np.ndarray, series_of_cells: np.ndarray) -> np.ndarray:
    """The share that moves to one colony depends on the odds of all the moves at that age."""
    by_cell = np.hstack([*design, series_of_cells.reshape(len(cells.age), -1)])
    by_age = np.hstack([by_cell[cells.to == to] for to in dict.fromkeys(cells.to)])
    classes = np.unique(np.hstack([by_cell, by_age[cells.age]]), axis=0, return_inverse=True)[1]
    return np.where(cells.applies, classes.ravel(), -1)


def _rows(places: list[Place], years: np.ndarray) -> pd.DataFrame:
    frames = []
    for number, place in enumerate(places):
        is_future, year_place, cell = np.meshgrid(
            [False, True], range(len(years)), np.flatnonzero(place.cells.applies), indexing="ij"
        )
        columns = {
            "is_future": is_future,
            "year_place": year_place,
            "age": 1.0 * place.cells.age[cell],
            "to": place.cells.to[cell],
        }
        frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        frames.append(frame.assign(place=number, colony=place.name))
    return pd.concat(frames, ignore_index=True)


def _refuse_unsuited(rate: str, formula: Formula) -> None:
    for atom in formula.all_atoms:
        if atom.variable == "to" and rate != "movement":
            raise FormulaError("only movement has a destination, `to`", "Use colony")
        if atom.variable.lower() == "age" and rate == "immigration":
            raise FormulaError("all immigrants arrive at the age of first breeding", "Leave age out")
        if atom.variable in ("colony", "to") and atom.needs_numbers:
            raise FormulaError(f"{atom.variable} is a name, not a number", f"Use among({atom.variable}, A, B)")
