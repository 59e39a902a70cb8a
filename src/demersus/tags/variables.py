"""What the names in a formula stand for: the occasion, the bird's age, state or traits, or a yearly series."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError, suggest
from demersus.inputs.cells import fold, readings
from demersus.inputs.table import Table
from demersus.inputs.tags.records import TagRecords
from demersus.inputs.yearly import YEAR_COLUMNS, read_series
from demersus.tags.formulas import Formula, FormulaError
from demersus.tags.states import States

ENDS_OF_A_MOVE = ("state", "to")
BUILT_IN = ("time", "Time", "tsm", "Tsm", "age", "Age", "cohort", "Cohort")
"""As in RMark, a small letter makes a factor and a capital a trend. tsm is the time since marking."""
_MARKED = "marked_"
_EARLIEST_YEAR = 1000
"""A yearly table that starts below this counts occasions."""
_FEW_VALUES = 12
"""A number with no more values than this may have been meant as classes."""


class Cells(NamedTuple):
    """Places at which a rate applies. Only the hidden Markov model has the last three, and only a move has `to`."""

    history: np.ndarray
    occasion: np.ndarray
    td: np.ndarray | None = None
    """Whether the bird was seen at the start of the interval."""
    state: np.ndarray | None = None
    to: np.ndarray | None = None


class Variable(NamedTuple):
    """Its value for a history at an occasion is the part of the bird plus the part of the occasion."""

    of_bird: np.ndarray | None
    """By history or, for a measurement that changes, by history and occasion."""
    of_occasion: np.ndarray | None
    categorical: bool
    covariate: bool = False
    """Whether it is a measurement, of which a curve is worth drawing."""
    of_cell: Callable[[Cells], np.ndarray] | None = None
    """In place of both parts."""

    @property
    def yearly(self) -> bool:
        """Whether it is the same for all birds."""
        return self.of_bird is None and self.of_cell is None

    @property
    def class_keys(self) -> list[np.ndarray]:
        """By history. Birds that are equal in all of these have the same value throughout."""
        if self.of_bird is None:
            return []
        return [self.of_bird] if self.of_bird.ndim == 1 else list(np.nan_to_num(self.of_bird, nan=np.inf).T)

    def mean(self, birds: np.ndarray) -> float:
        """Of a measurement, over all birds and over all the occasions that have one."""
        assert self.of_bird is not None
        values = self.of_bird.reshape(len(birds), -1)
        return float(np.average(np.nan_to_num(values), weights=birds[:, None] * ~np.isnan(values)))

    def at(self, cells: Cells) -> pd.Series:
        if self.of_cell is not None:
            return pd.Series(self.of_cell(cells))
        if self.of_bird is None:
            assert self.of_occasion is not None
            return pd.Series(self.of_occasion[cells.occasion])
        if self.of_bird.ndim > 1:
            return pd.Series(self.of_bird[cells.history, cells.occasion])
        if self.of_occasion is None:
            return pd.Series(self.of_bird[cells.history])
        return pd.Series(np.round(self.of_bird[cells.history] + self.of_occasion[cells.occasion], 9))


@dataclasses.dataclass(frozen=True)
class Variables:
    """All that formulas can use."""

    records: TagRecords
    states: States
    yearly: Table | None = None
    year_column: str | None = None
    initial_age: Mapping[str, float] = dataclasses.field(default_factory=dict)
    ages: np.ndarray | None = None
    """Of each history at its marking, in place of `initial_age`."""
    years_of_file: np.ndarray | None = None
    """The file's occasions, if `records` were laid on a colony's years. A yearly table then never counts occasions."""

    def of(self, formula: Formula, rate: str) -> dict[str, Variable]:
        """Those that the formula names. A move always has its `state` and `to`."""
        names = [*ENDS_OF_A_MOVE, *formula.variables] if rate == "move" else formula.variables
        variables = {name: self._variable(name, formula) for name in names}
        if rate != "move" and "to" in variables and variables["to"].of_cell:
            raise FormulaError("only a move has a destination, `to`", "Use state, or put it in psi")
        return variables

    def _variable(self, name: str, formula: Formula) -> Variable:
        """How the formula uses a column helps to tell whether it holds labels or numbers."""
        atoms = [atom for atom in formula.all_atoms if atom.variable == name]
        if self._is_of_cell(name):
            return self._of_cell(name)
        if name in BUILT_IN:
            variable = self._built_in(name)
        else:
            as_labels = all(atom.function in ("factor", "among") for atom in atoms)
            variable = self._given(name, as_labels, as_numbers=any(atom.needs_numbers for atom in atoms))
        if not any(atom.function in ("", "^", "log") for atom in atoms):
            return variable._replace(covariate=False)
        return variable

    def _is_of_cell(self, name: str) -> bool:
        """Where these mean nothing, or the file has a column td, the name is left to a column of the user's."""
        if name == "td":
            return not self.records.traits.has(name) and not (self.yearly and self.yearly.has(name))
        return name in ENDS_OF_A_MOVE and len(self.states.names) > 1

    def _of_cell(self, name: str) -> Variable:
        if name == "td" and self.records.data_type == "recoveries":
            raise FormulaError("td is a response to being seen alive, and these birds never are", "Use tsm or age")
        labels = np.array(["0", "1"] if name == "td" else self.states.names, object)
        return Variable(None, None, categorical=True, of_cell=lambda cells: labels[getattr(cells, name).astype(int)])

    def _built_in(self, name: str) -> Variable:
        times = self.records.occasions
        categorical = name.islower()
        origin = 0 if categorical else times[0]
        if name.lower() == "time":
            return Variable(None, times - origin, categorical)
        if not self.records.whole and (self.ages is None or name.lower() != "age"):
            raise FormulaError(f"an m-array does not say when birds were marked, which {name} needs", "Use histories")
        marked_at = self.records.marked_at
        if marked_at is None:
            marked_at = times[self.records.seen.argmax(axis=1)]
        if name.lower() == "cohort":
            return Variable(marked_at - origin, None, categorical)
        age_at_marking = self._initial_ages() if name.lower() == "age" else 0
        return Variable(age_at_marking - marked_at, times, categorical)

    def _initial_ages(self) -> np.ndarray | float:
        if self.ages is not None:
            return self.ages
        traits = self.records.traits
        column = traits.first_of(("age", "first_code", "group"))
        if self.initial_age:
            if column is None:
                raise FormulaError("initial_age needs groups or a column called age", "Remove it, or add one")
            traits.matching({column: list(self.initial_age)})
            traits.use(column, "covariate")
            ages = traits.text(column).map(fold).map({fold(label): age for label, age in self.initial_age.items()})
            traits.refuse(column, ages.isna(), "{} has no age at marking", "Give it one in initial_age")
            return ages.to_numpy(float)
        if column != "age":
            traits.note(f"{traits.source}: no initial_age is given, so age counts from marking.")
            return 0.0
        trait = self._trait("age", as_labels=False, as_numbers=False)
        if trait.categorical:
            raise FormulaError(
                "the file's column 'age' holds classes, not ages in years",
                "Use marked_age for those classes, tsm for the time since marking, or give the ages in initial_age",
            )
        assert trait.of_bird is not None
        return trait.of_bird

    def _given(self, name: str, as_labels: bool, as_numbers: bool) -> Variable:
        """A column of the tag file or of the yearly table."""
        traits = self.records.traits
        column = name if traits.has(name) else name.removeprefix(_MARKED)
        if self.yearly is not None and self.yearly.has(name):
            if traits.has(column):
                cause = f"'{name}' is a column of both the tags and the yearly table"
                raise FormulaError(cause, f"Rename the yearly one, or write {_MARKED}{name} for the other")
            return self._yearly_covariate(self.yearly, name)
        if traits.has(column):
            return self._trait(column, as_labels, as_numbers)
        if (changing := self._changing_trait(name)) is not None:
            return changing
        if name == "year":
            return self._built_in("time")
        known = [*BUILT_IN, "td", *traits.headers]
        if self.yearly is not None:
            known += self.yearly.headers
        raise FormulaError(f"there is no variable '{name}'", suggest(name, filter(None, known)))

    def _changing_trait(self, name: str) -> Variable | None:
        """From columns such as mass1, mass2 or mass_2014, mass_2015, numbered by occasion or by its year."""
        traits = self.records.traits
        times = self.records.occasions if self.years_of_file is None else self.years_of_file
        pattern = re.compile(rf"{re.escape(name)}[ _.]?(\d+)", re.IGNORECASE)
        columns = {header: int(match[1]) for header in traits.headers if (match := pattern.fullmatch(header))}
        if len(columns) < 2:
            return None
        numbers = times if min(columns.values()) >= _EARLIEST_YEAR else np.arange(1, len(times) + 1)
        values = np.full(self.records.seen.shape, np.nan)
        for header, number in columns.items():
            if number not in numbers or list(columns.values()).count(number) > 1:
                cause = f"the column '{header}' is not of one occasion from {numbers[0]:g} to {numbers[-1]:g}"
                raise FormulaError(cause, "Number the columns by occasion, from 1, or by year with first_year set")
            traits.use(header, f"covariate {name} at {number}")
            values[:, self.records.occasions == times[numbers == number]] = traits.numbers(header).to_numpy()[:, None]
        is_measurement = len(np.unique(values[~np.isnan(values)])) > 2
        return Variable(values, None, categorical=False, covariate=is_measurement)

    def _yearly_covariate(self, yearly: Table, name: str) -> Variable:
        year_column = self.year_column or yearly.first_of((*YEAR_COLUMNS, "occasion"))
        series = read_series(yearly, name, year_column, role="yearly covariate").values
        if self.years_of_file is not None:
            rows = self.records.occasions.astype(int)
        elif series.index[0] < _EARLIEST_YEAR:
            rows = np.arange(1, len(self.records.occasions) + 1)
        elif self.records.dated:
            rows = np.floor(self.records.occasions).astype(int)
        else:
            cause = "its rows are years, and the tag file does not say which years its occasions are"
            raise InputError(yearly.source, cause, "Set first_year (--first-year)")
        return Variable(None, series.reindex(rows).to_numpy(float), categorical=False, covariate=series.nunique() > 2)

    def _trait(self, column: str, as_labels: bool, as_numbers: bool) -> Variable:
        """A column that is mostly numbers is numbers, so that a typing slip does not turn it into a factor."""
        traits = self.records.traits
        traits.use(column, "covariate")
        text = traits.text(column)
        remedy = "Fill it in, or leave those birds out with a filter"
        traits.refuse(column, text == "", "a formula needs this value, which is missing or given two ways", remedy)
        mostly_numbers = np.mean([bool(readings(cell)) for cell in text.unique()]) > 0.5
        is_factor = as_labels or column.lower() == "group" or traits.position(column) in traits.factors
        if not as_numbers and (is_factor or not mostly_numbers):
            return Variable(traits.labels(column).to_numpy(object), None, categorical=True)
        values = traits.numbers(column)
        if 2 < values.nunique() <= _FEW_VALUES and not as_numbers:
            traits.note(f"{traits.place(column)}: taken as a number. For classes write factor({column}).")
        return Variable(values.to_numpy(), None, categorical=False, covariate=values.nunique() > 2)
