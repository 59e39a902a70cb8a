"""The rates that belong to an observation of tags and not to the colony: resighting, reporting, and its own moves."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.coefficients import Columns, Naming, classes_in, distinct_names, level_prior, with_units
from demersus.analyses.colony.covariates import centred
from demersus.analyses.colony.parameters import within
from demersus.analyses.colony.settings import Tags
from demersus.colony.coefficients import Coefficients
from demersus.colony.encounters import Shown
from demersus.errors import SettingError
from demersus.inference.declared import About
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior
from demersus.inputs.tags.records import TagRecords
from demersus.tags.formulas import Formula, FormulaError, parse_formula
from demersus.tags.layouts import Where
from demersus.tags.linear import Linear
from demersus.tags.rates import atom_columns, cell_values, refuse_vital_terms
from demersus.tags.states import States
from demersus.tags.variables import Variable

_SETTINGS = {"resighting": "resighting", "reporting": "reporting", "move": "psi"}
_MEANINGS = {
    "resighting": "chance that a marked bird is seen",
    "reporting": "chance that a dead bird is reported",
    "move": "odds of a move against staying",
}
_USUAL_ODDS_OF_A_MOVE = 0.3


class TagRate(NamedTuple):
    linear: Linear
    coefficients: Coefficients
    parameters: list[Parameter]
    shown: dict[str, Shown]
    centres: str
    """In words, the values of its covariates at which its levels hold."""


def formulas_of(settings: Tags, rates: list[str], several_states: bool) -> dict[str, Formula]:
    """A prior for resighting is that of each year's, and one for reporting is that of all years'."""
    for rate, key in _SETTINGS.items():
        if key in settings.model_fields_set and rate not in rates:
            remedy = "Remove it, or check the data_type"
            raise SettingError(key, f"these data have no {rate}", remedy)
    by_year = "~state:time" if several_states else "~time"
    plain = {"resighting": by_year if isinstance(settings.resighting, Prior) else "~1", "reporting": "~1"}
    given = {"resighting": settings.resighting, "reporting": settings.reporting, "move": settings.psi or "~state:to"}
    return {rate: parse_formula(text if isinstance(text := given[rate], str) else plain[rate]) for rate in rates}


@contextlib.contextmanager
def blaming(rate: str) -> Iterator[None]:
    """Place a fault of a formula at its key in the observation."""
    try:
        yield
    except FormulaError as error:
        raise SettingError(_SETTINGS[rate], *error.args) from None


class TagRateBuilder(NamedTuple):
    name: str
    settings: Tags
    records: TagRecords
    """On the fit's years."""
    states: States
    years: np.ndarray

    def build(self, rate: str, formula: Formula, variables: dict[str, Variable], where: Where) -> TagRate:
        naming = Naming(f"{self.name}_{rate}", _MEANINGS[rate], f"observations.{self.name}", key_prefix=f"{rate} ")
        with blaming(rate):
            refuse_vital_terms(formula)
            if not where.applies.any():
                cause = "no bird is at large where this rate would apply"
                raise FormulaError(cause, "Check the data type and the occasions")
            values = cell_values(variables, where.cells, self.records)
            atoms = atom_columns(formula.atoms, variables, values)
            fixed, parameters = _fixed_terms(formula, atoms.copy(), naming, rate)
            indicators, of_effects, term_of_effects = _random_terms(formula, variables, values, naming)
        matrix, of_cells = np.unique(np.hstack([fixed, *indicators]), axis=0, return_inverse=True)
        rows = np.zeros(where.applies.shape, int)
        rows[where.applies] = of_cells.ravel()
        linear = Linear(matrix, rows, where.applies)
        return TagRate(
            linear,
            Coefficients(naming.key_prefix, 0.0 if rate == "move" else 1.0, term_of_effects),
            self._as_given(rate, parameters) + of_effects,
            {} if rate == "move" else self._shown(rate, linear, where),
            _centres_in_words(rate, formula, atoms),
        )

    def _as_given(self, rate: str, levels: list[Parameter]) -> list[Parameter]:
        """A number or a prior in place of a formula is that of every level."""
        given = getattr(self.settings, _SETTINGS[rate])
        if _SETTINGS[rate] not in self.settings.model_fields_set or isinstance(given, str):
            return levels
        setting = f"observations.{self.name}.{rate}"
        value = within(given, About("", 0, 1, True), setting)
        return [level._replace(value=value, given_at=setting, has_default_prior=False) for level in levels]

    def _shown(self, rate: str, linear: Linear, where: Where) -> dict[str, Shown]:
        """By year and state, the plain mean over the kinds of bird that the formula tells apart."""
        shown, cells, names = {}, where.cells, self.states.names
        assert cells.state is not None
        year_places = (self.records.occasions[cells.occasion] - self.years[0]).astype(int)
        rows = linear.rows[where.applies]
        for state in np.unique(cells.state):
            in_state, weights = cells.state == state, np.zeros((len(self.years), len(linear.matrix)))
            weights[year_places[in_state], rows[in_state]] = 1
            ending = f"_{rate}_state={names[state]}" if len(names) > 1 else f"_{rate}"
            shown[ending] = Shown(rate, linear.matrix, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))
        return shown


def _centred_atoms(formula: Formula, atoms: pd.DataFrame) -> list[int]:
    numbered = enumerate(formula.atoms)
    return [number for number, atom in numbered if atoms[number].dtype != "category" and atom.function != "hinge"]


def _centres_in_words(rate: str, formula: Formula, atoms: pd.DataFrame) -> str:
    centres = [
        f"{formula.atoms[number].label} is {atoms[number].mean():.6g}" for number in _centred_atoms(formula, atoms)
    ]
    return f"the levels of {_SETTINGS[rate]} hold where {' and '.join(centres)}." if centres else ""


def _fixed_terms(
    formula: Formula, atoms: pd.DataFrame, naming: Naming, rate: str
) -> tuple[np.ndarray, list[Parameter]]:
    every_row, units = np.ones(len(atoms), bool), {}
    for number in _centred_atoms(formula, atoms):
        atoms[number], units[number] = centred(atoms[number], every_row)
    columns = Columns(with_units(formula, units), atoms, every_row)
    columns.refuse_lost_covariates(atoms)
    maximum = math.inf if rate == "move" else 1.0
    return columns.matrix(atoms), columns.parameters(naming, level_prior(maximum, _USUAL_ODDS_OF_A_MOVE), maximum)


def _random_terms(
    formula: Formula, variables: dict[str, Variable], values: pd.DataFrame, naming: Naming
) -> tuple[list[np.ndarray], list[Parameter], np.ndarray]:
    """Their columns, their SDs and effects, and the term of each effect."""
    names = distinct_names([":".join(atom.label for atom in factors) for factors in formula.random])
    indicators, effects, terms = [], [], []
    for number, factors in enumerate(formula.random):
        classes, class_names = classes_in(atom_columns(factors, variables, values))
        indicators.append(np.eye(len(class_names))[classes])
        effects += [naming.effect(f"{names[number]}[{level}]") for level in class_names]
        terms += [number] * len(class_names)
    return indicators, [*map(naming.sd, names), *effects], np.eye(len(names))[terms]
