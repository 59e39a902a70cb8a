"""The rates that belong to an observation of tags and not to the colony: resighting, reporting, and its own moves."""

import math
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


def formulas_of(settings: Tags, rates: list[str], several_states: bool) -> dict[str, Formula]:
    """A prior for resighting is that of each year's, and one for reporting is that of all years'."""
    for rate, key in (("resighting", "resighting"), ("reporting", "reporting"), ("move", "psi")):
        if key in settings.model_fields_set and rate not in rates:
            raise SettingError(key, f"these data have no {rate}", "Remove it, or check the data_type")
    by_year = "~state:time" if several_states else "~time"
    plain = {"resighting": by_year if isinstance(settings.resighting, Prior) else "~1", "reporting": "~1"}
    given = {"resighting": settings.resighting, "reporting": settings.reporting, "move": settings.psi or "~state:to"}
    return {rate: parse_formula(text if isinstance(text := given[rate], str) else plain[rate]) for rate in rates}


def build_tag_rate(
    name: str,
    settings: Tags,
    rate: str,
    formula: Formula,
    variables: dict[str, Variable],
    where: Where,
    records: TagRecords,
    states: States,
    years: np.ndarray,
) -> TagRate:
    refuse_vital_terms(formula)
    if not where.applies.any():
        raise FormulaError("no bird is at large where this rate would apply", "Check the data type and the occasions")
    naming = Naming(f"{name}_{rate}", _MEANINGS[rate], f"observations.{name}", key_prefix=f"{rate} ")
    values = cell_values(variables, where.cells, records)
    fixed, parameters = _fixed_terms(formula, atom_columns(formula.atoms, variables, values), naming, rate)
    if rate != "move" and rate in settings.model_fields_set and not isinstance(given := getattr(settings, rate), str):
        setting = f"observations.{name}.{rate}"
        value = within(given, About("", 0, 1, True), setting)
        parameters = [level._replace(value=value, given_at=setting, has_default_prior=False) for level in parameters]
    indicators, of_effects, term_of_effects = _random_terms(formula, variables, values, naming)
    matrix, of_cells = np.unique(np.hstack([fixed, *indicators]), axis=0, return_inverse=True)
    rows = np.zeros(where.applies.shape, int)
    rows[where.applies] = of_cells.ravel()
    shown = (
        {}
        if rate == "move"
        else _shown(rate, matrix, of_cells.ravel(), where, states, records.occasions - years[0], len(years))
    )
    coefficients = Coefficients(naming.key_prefix, 0.0 if rate == "move" else 1.0, term_of_effects)
    return TagRate(Linear(matrix, rows, where.applies), coefficients, parameters + of_effects, shown)


def _fixed_terms(
    formula: Formula, atoms: pd.DataFrame, naming: Naming, rate: str
) -> tuple[np.ndarray, list[Parameter]]:
    every_row, units = np.ones(len(atoms), bool), {}
    for number, atom in enumerate(formula.atoms):
        if atoms[number].dtype != "category" and atom.function != "hinge":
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


def _shown(
    rate: str, matrix: np.ndarray, rows: np.ndarray, where: Where, states: States, year_places: np.ndarray, years: int
) -> dict[str, Shown]:
    """By year and state, the plain mean over the kinds of bird that the formula tells apart."""
    shown, cells = {}, where.cells
    assert cells.state is not None
    for state in np.unique(cells.state):
        in_state, weights = cells.state == state, np.zeros((years, len(matrix)))
        weights[year_places[cells.occasion[in_state]].astype(int), rows[in_state]] = 1
        ending = f"_{rate}_state={states.names[state]}" if len(states.names) > 1 else f"_{rate}"
        shown[ending] = Shown(rate, matrix, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))
    return shown
