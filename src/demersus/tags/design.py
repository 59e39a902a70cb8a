"""From tag records and two formulas to a model: birds pooled into classes, and a design matrix for each rate."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import linalg

from demersus.errors import SettingError
from demersus.inputs.limits import check_limit
from demersus.tags.cjs import Cjs, Linear
from demersus.tags.formulas import Formula, FormulaError, shown
from demersus.tags.histories import Histories, classes_of, summarise
from demersus.tags.variables import Variable, Variables

RATES = {"survival": "phi", "resighting": "p"}
_CURVE_POINTS = 41


class Rate(NamedTuple):
    """Survival or resighting. Its coordinates are its logits in a few well-spread cases, whatever the formula."""

    linear: Linear
    cases: pd.DataFrame
    """What is reported: `birds` in words, `occasion` (-1 if for all), and on a curve its `covariate` and `value`."""
    rows: Float[np.ndarray, "case coordinate"]
    names: list[str]
    coefficients: Float[np.ndarray, "coefficient coordinate"]


class Design(NamedTuple):
    """A model ready to fit. Its position is the coordinates of survival and then those of resighting."""

    name: str
    model: Cjs
    survival: Rate
    resighting: Rate
    variables: dict[str, Variable]

    def stacked(self, field: str) -> np.ndarray:
        """The `rows` or `coefficients` of both rates, as linear functions of the position."""
        return linalg.block_diag(getattr(self.survival, field), getattr(self.resighting, field))

    @property
    def cases(self) -> pd.DataFrame:
        return pd.concat([getattr(self, rate).cases.assign(rate=rate) for rate in RATES], ignore_index=True)


def build_design(variables: Variables, phi: Formula, p: Formula) -> Design:
    """A `SettingError` names `phi` or `p`. Birds that no formula tells apart share a class."""
    records, formulas = variables.records, {"phi": phi, "p": p}
    used: dict[str, dict[str, Variable]] = {}
    key = "phi"
    try:
        for key, formula in formulas.items():
            used[key] = variables.of(formula)
        every = used["phi"] | used["p"]
        traits = [variable.of_bird for variable in every.values() if variable.of_bird is not None]
        classes, examples = classes_of(records.watched, *traits)
        check_limit(records.source, 5 * len(examples) * records.seen.shape[1], "cells")
        totals = summarise(Histories(records.seen, records.birds, records.removed), classes)
        released = np.cumsum(totals.marked, axis=1) > 0
        at_large = np.pad(released[:, :-1], ((0, 0), (1, 0)))
        applies = {"phi": np.pad(released[:, :-1], ((0, 0), (0, 1))), "p": at_large & records.watched[examples]}
        rates = []
        for key, formula in formulas.items():
            rates.append(_rate(formula, used[key], applies[key], examples, records.birds, records.occasions))
    except FormulaError as error:
        raise SettingError(key, *error.args) from None
    intervals = np.append(np.diff(records.occasions), 1.0)
    model = Cjs(totals, rates[0].linear, rates[1].linear, intervals, 1.0, 0.0)
    return Design(f"phi({phi.text}) p({p.text})", model, rates[0], rates[1], every)


def _rate(
    formula: Formula,
    variables: dict[str, Variable],
    applies: np.ndarray,
    examples: np.ndarray,
    birds: np.ndarray,
    times: np.ndarray,
) -> Rate:
    """Cases hold individual covariates at their mean. Curves vary one covariate from the first case."""
    classes, occasions = np.nonzero(applies)
    cells = pd.DataFrame(
        {name: variable.at(examples[classes], occasions) for name, variable in variables.items()},
        index=range(len(classes)),
    )
    for name in cells.columns[cells.isna().any()]:
        cause = f"the yearly table has no {name} for {times[occasions[cells[name].isna().argmax()]]:g}"
        raise FormulaError(cause, "Add the value")
    index, firsts = classes_of(np.zeros(len(cells)), *(cells[name].to_numpy() for name in cells))
    by_time = any(variable.of_bird is None for variable in variables.values())
    means = {
        name: np.average(variable.of_bird, weights=birds)
        for name, variable in variables.items()
        if variable.covariate and variable.of_bird is not None
    }
    cases = cells.assign(**means, **{" occasion": occasions if by_time else -1}).drop_duplicates()
    curves = [
        cases.iloc[[0] * _CURVE_POINTS].assign(**{name: grid, " covariate": name, " value": grid})
        for name, variable in variables.items()
        if variable.covariate
        for grid in [np.linspace(cells[name].min(), cells[name].max(), _CURVE_POINTS)]
    ]
    cases = pd.concat([cases.assign(**{" covariate": "", " value": np.nan}), *curves], ignore_index=True)
    together = pd.concat([cells.iloc[firsts], cases[cells.columns]], ignore_index=True)
    atoms = pd.DataFrame(
        {at: a.apply(together[a.variable], variables[a.variable].categorical) for at, a in enumerate(formula.atoms)},
        index=range(len(firsts) + len(cases)),
    )
    matrix, names = formula.matrix(atoms)
    kept = _independent_columns(matrix[: len(firsts)])
    if not kept:
        raise FormulaError("the formula leaves nothing to estimate", "Keep its intercept")
    if len(_independent_columns(matrix)) > len(kept):
        raise FormulaError("a covariate cannot be told from the formula's other terms", "Leave one of them out")
    orthonormal = np.linalg.qr(matrix[:, kept])[0]
    spread_out = np.sort(linalg.qr(orthonormal[: len(firsts)].T, pivoting=True, mode="r")[1][: len(kept)])
    fitted, reported = np.split(orthonormal @ np.linalg.inv(orthonormal[spread_out]), [len(firsts)])
    coefficients = np.linalg.inv(matrix[spread_out][:, kept])
    rows = np.zeros(applies.shape, dtype=int)
    rows[applies] = index
    described = _described(formula, variables, atoms.iloc[len(firsts) :].reset_index(drop=True), cases, set(means))
    return Rate(
        Linear(fitted, rows, applies),
        described.reset_index(drop=True),
        reported[described.index],
        [names[at] for at in kept],
        coefficients,
    )


def _described(
    formula: Formula, variables: dict[str, Variable], atoms: pd.DataFrame, cases: pd.DataFrame, averaged: set[str]
) -> pd.DataFrame:
    """The distinct cases, in order, each with the kind of bird that it is for."""
    telling = {
        at: atom.label
        for at, atom in enumerate(formula.atoms)
        if variables[atom.variable].of_bird is not None
        and (atom.variable not in averaged or atoms[at].dtype == "category")
    }
    birds = [
        "; ".join(row[at] if isinstance(row[at], str) else f"{label}={shown(row[at])}" for at, label in telling.items())
        for row in atoms.to_numpy(object)
    ]
    table = cases[[" occasion", " covariate", " value"]].rename(columns=str.strip).assign(birds=birds)
    yearly = [name for name, variable in variables.items() if variable.of_bird is None]
    table.loc[table.covariate.isin(yearly) & (len(yearly) == 1), "occasion"] = -1
    order = atoms[list(telling)].assign(covariate=table.covariate, occasion=table.occasion)
    return table.loc[order.sort_values(["covariate", *telling, "occasion"], kind="stable").index].drop_duplicates()


def _independent_columns(matrix: np.ndarray) -> list[int]:
    """Those that are not combinations of earlier ones, as happens when some kind of bird is absent in some year."""
    reduced = np.asarray(np.linalg.qr(matrix, mode="r")) if matrix.size else matrix
    basis, kept = np.zeros((len(reduced), 0)), []
    for at, column in enumerate(reduced.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-12 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(at)
    return kept
