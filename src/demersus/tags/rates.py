"""From one formula to the design matrix of its rate, and to the cases of that rate which are reported.

A cell is a class of birds at an occasion, as the likelihood needs it. A case is a kind of bird at an occasion, as a
reader needs it: individual covariates are at their mean, but for a curve, which varies one of them from the first case.
A curve has no random effects.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import linalg

from demersus.inputs.tags.records import TagRecords
from demersus.tags.formulas import Atom, Formula, FormulaError, RandomForm, shown
from demersus.tags.histories import classes_of
from demersus.tags.layouts import Where
from demersus.tags.linear import Linear
from demersus.tags.variables import ENDS_OF_A_MOVE, Cells, Variable

ALL_OCCASIONS = -1
_CURVE_POINTS = 41
_FEWEST_EFFECTS, _MOST_EFFECTS = 3, 500
_OCCASION, _COVARIATE, _VALUE = " occasion", " covariate", " value"
"""Columns of cases. The space keeps them apart from the user's variables."""


class Rate(NamedTuple):
    """Its coordinates are its logits in a few well-spread cells, whatever the formula."""

    linear: Linear
    cases: pd.DataFrame
    """`birds` in words, `occasion` or `ALL_OCCASIONS`, and on a curve its `covariate` and `value`.

    A move also has its `state`, its `to`, and the `others` of the words in `birds`.
    """
    rows: Float[np.ndarray, "case coordinate"]
    names: list[str]
    coefficients: Float[np.ndarray, "coefficient coordinate"]
    random_terms: dict[str, int]
    """The number of effects in each. They follow the other coordinates."""


def build_rate(formula: Formula, variables: dict[str, Variable], where: Where, records: TagRecords) -> Rate:
    refuse_vital_terms(formula)
    applies, occasions = where.applies, where.cells.occasion
    if not applies.any():
        raise FormulaError("no bird is at large where this rate would apply", "Check the data type and the occasions")
    cells = cell_values(variables, where.cells, records)
    kinds, first_of_each_kind = classes_of(np.zeros(len(cells)), *(cells[name].to_numpy() for name in cells))
    distinct = len(first_of_each_kind)
    cases = _cases(variables, cells, occasions, records.birds)

    values = pd.concat([cells.iloc[first_of_each_kind], cases[cells.columns]], ignore_index=True)
    atoms = atom_columns(formula.atoms, variables, values)
    matrix, names = _estimable_columns(*formula.matrix(atoms), distinct)
    in_coordinates, coefficients = _in_coordinates(matrix, distinct)
    indicators = _indicators(formula, variables, values, matrix[:distinct])
    in_coordinates = np.hstack([in_coordinates, *indicators.values()])
    in_coordinates[distinct + np.flatnonzero(cases[_COVARIATE] != ""), len(names) :] = 0
    effects = in_coordinates.shape[1] - len(names)

    rows = np.zeros(applies.shape, dtype=int)
    same_logits, first_of_each_logit = _distinct_rows(np.hstack([matrix, *indicators.values()])[:distinct])
    rows[applies] = same_logits[kinds]
    described = _described(formula, variables, values, cases, is_move=where.cells.to is not None)
    return Rate(
        linear=Linear(in_coordinates[first_of_each_logit], rows, applies, effects),
        cases=described.reset_index(drop=True),
        rows=in_coordinates[distinct:][described.index],
        names=names,
        coefficients=np.pad(coefficients, ((0, 0), (0, effects))),
        random_terms={term: columns.shape[1] for term, columns in indicators.items()},
    )


def refuse_vital_terms(formula: Formula) -> None:
    if any(form != RandomForm() for form in formula.random_forms):
        cause = "effects can be correlated only in the [rates] of a colony study"
        raise FormulaError(cause, "Write the term as (1 | year)")


def cell_values(variables: dict[str, Variable], cells: Cells, records: TagRecords) -> pd.DataFrame:
    """A column for each variable."""
    columns = {name: variable.at(cells) for name, variable in variables.items()}
    for name, values in columns.items():
        if values.isna().any():
            cell = values.isna().argmax()
            time = records.occasions[cells.occasion[cell]]
            if variables[name].yearly:
                raise FormulaError(f"the yearly table has no {name} for {time:g}", "Add the value")
            row = records.traits.cells.index[cells.history[cell]]
            raise FormulaError(
                f"the bird of row {row} has no {name} for occasion {time:g}",
                "Every bird needs one from its marking on, seen or not. Carrying the last value forward biases the "
                "effect, so use the value at marking, or make classes of it the states of a multistate model",
            )
    return pd.DataFrame(columns, index=range(len(cells.history)))


def _cases(
    variables: dict[str, Variable], cells: pd.DataFrame, occasions: np.ndarray, birds: np.ndarray
) -> pd.DataFrame:
    covariates = {name: variable for name, variable in variables.items() if variable.covariate}
    cases = cells.copy()
    for name, variable in covariates.items():
        if variable.of_bird is not None:
            cases[name] = variable.mean(birds)
    varies_by_occasion = any(variable.yearly for variable in variables.values())
    cases[_OCCASION] = occasions if varies_by_occasion else ALL_OCCASIONS
    cases = cases.drop_duplicates()

    parts = [cases.assign(**{_COVARIATE: "", _VALUE: np.nan})]
    is_move = "to" in variables and variables["to"].of_cell is not None
    all_but_route = cases.drop(columns=list(ENDS_OF_A_MOVE)) if is_move else cases
    first_cases = cases[(all_but_route == all_but_route.iloc[0]).all(axis=1)]
    for name in covariates:
        grid = np.tile(np.linspace(cells[name].min(), cells[name].max(), _CURVE_POINTS), len(first_cases))
        along_curve = first_cases.iloc[np.repeat(np.arange(len(first_cases)), _CURVE_POINTS)]
        parts.append(along_curve.assign(**{name: grid, _COVARIATE: name, _VALUE: grid}))
    return pd.concat(parts, ignore_index=True)


def _distinct_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kinds of cell that a formula pools, such as the ages in one bin, are one logit, and count once in the prior."""
    _, first_of_each, same = np.unique(matrix, axis=0, return_index=True, return_inverse=True)
    return same.ravel(), first_of_each


def atom_columns(atoms: Sequence[Atom], variables: dict[str, Variable], values: pd.DataFrame) -> pd.DataFrame:
    """A column for each atom, by its number."""
    columns = {
        number: atom.apply(values[atom.variable], variables[atom.variable].categorical)
        for number, atom in enumerate(atoms)
    }
    return pd.DataFrame(columns, index=range(len(values)))


def _indicators(
    formula: Formula, variables: dict[str, Variable], values: pd.DataFrame, fixed_of_cells: np.ndarray
) -> dict[str, np.ndarray]:
    """For each random term, a column of 0 and 1 for each of its effects."""
    by_term = {}
    for factors in formula.random:
        term, atoms = ":".join(atom.label for atom in factors), atom_columns(factors, variables, values)
        levels, examples = classes_of(*(column.cat.codes.to_numpy() for _, column in atoms.items()))
        if not _FEWEST_EFFECTS <= len(examples) <= _MOST_EFFECTS:
            cause = f"(1 | {term}) has {len(examples):,} levels, and needs from {_FEWEST_EFFECTS} to {_MOST_EFFECTS}"
            raise FormulaError(cause, "Make it a fixed term if they are few, or pool them if they are many")
        by_term[term] = np.eye(len(examples))[levels]
        with_effects = np.hstack([fixed_of_cells, by_term[term][: len(fixed_of_cells)]])
        if len(independent_columns(with_effects)) == fixed_of_cells.shape[1]:
            raise FormulaError(f"the fixed terms already give each level of (1 | {term}) its own value", "Keep one")
    return by_term


def _estimable_columns(matrix: np.ndarray, names: list[str], cells: int) -> tuple[np.ndarray, list[str]]:
    """The first `cells` rows are cells and the rest are cases, which must need no column that the cells do not."""
    kept = independent_columns(matrix[:cells])
    if not kept:
        raise FormulaError("the formula leaves nothing to estimate", "Keep its intercept")
    if len(independent_columns(matrix)) > len(kept):
        raise FormulaError("a covariate cannot be told from the formula's other terms", "Leave one of them out")
    return matrix[:, kept], [names[column] for column in kept]


def independent_columns(matrix: np.ndarray) -> list[int]:
    """Those that are not combinations of earlier ones, as happens when some kind of bird is absent in some year."""
    reduced = np.asarray(np.linalg.qr(matrix, mode="r")) if matrix.size else matrix
    basis = np.zeros((len(reduced), 0))
    kept = []
    for number, column in enumerate(reduced.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)  # A second pass removes the rounding errors of the first.
        if np.linalg.norm(rest) > 1e-12 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(number)
    return kept


def _in_coordinates(matrix: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row, and each coefficient, as a linear function of the logits of the best spread of the first `cells`."""
    orthonormal, _ = np.linalg.qr(matrix)
    _, best_first = linalg.qr(orthonormal[:cells].T, pivoting=True, mode="r")
    spread_out = np.sort(best_first[: matrix.shape[1]])
    return orthonormal @ np.linalg.inv(orthonormal[spread_out]), np.linalg.inv(matrix[spread_out])


def _described(
    formula: Formula, variables: dict[str, Variable], values: pd.DataFrame, cases: pd.DataFrame, is_move: bool
) -> pd.DataFrame:
    """The distinct cases, in order, each with the kind of bird that it is for. They are the last of `values`."""
    naming = list(formula.all_atoms)
    if is_move:
        others = [atom for atom in naming if atom.variable not in ENDS_OF_A_MOVE]
        naming = [*(Atom(end, end) for end in ENDS_OF_A_MOVE), *others]
    atoms = atom_columns(naming, variables, values).iloc[-len(cases) :].reset_index(drop=True)
    labels = {
        number: atom.label
        for number, atom in enumerate(naming)
        if _tells_birds_apart(variables[atom.variable], atoms[number])
    }
    table = cases[[_OCCASION, _COVARIATE, _VALUE]].rename(columns=str.strip)
    table["birds"] = _in_words(formula, naming, labels, atoms, table.covariate)
    if is_move:
        other_labels = {number: label for number, label in labels.items() if number >= len(ENDS_OF_A_MOVE)}
        table["others"] = _in_words(formula, naming, other_labels, atoms, table.covariate)
        table["state"], table["to"] = cases["state"], cases["to"]
    fixed_yearly = {atom.variable for atom in formula.atoms if variables[atom.variable].yearly}
    holds_always = [bool(covariate) and fixed_yearly <= {covariate} for covariate in table.covariate]
    table.loc[holds_always, "occasion"] = ALL_OCCASIONS
    keys = atoms[list(labels)].assign(covariate=table.covariate, occasion=table.occasion)
    order = keys.sort_values(["covariate", *labels, "occasion"], kind="stable").index
    return table.loc[order].drop_duplicates()


def _in_words(
    formula: Formula, naming: list[Atom], labels: dict[int, str], atoms: pd.DataFrame, covariates: pd.Series
) -> list[str]:
    """The kind of bird of each case. On a curve, the factors of random terms say nothing of it."""
    only_random = set(formula.all_atoms) - set(formula.atoms)
    on_curves = {number: label for number, label in labels.items() if naming[number] not in only_random}
    rows = zip(atoms.to_numpy(object), covariates, strict=True)
    return [_bird_in_words(on_curves if covariate else labels, row) for row, covariate in rows]


def _tells_birds_apart(variable: Variable, values: pd.Series) -> bool:
    """A covariate that is held at its mean does not, unless the formula cuts it into classes."""
    return not variable.yearly and (not variable.covariate or values.dtype == "category")


def _bird_in_words(labels: dict[int, str], atoms: np.ndarray) -> str:
    """The name of a class already says what it is of, as in sex=F."""
    words = []
    for number, label in labels.items():
        value = atoms[number]
        words.append(value if isinstance(value, str) else f"{label}={shown(value)}")
    return "; ".join(dict.fromkeys(words))
