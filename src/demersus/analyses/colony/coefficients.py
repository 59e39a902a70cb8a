"""From a formula to its coefficients, with their names and default priors. Vital rates and tags share this.

A level is the rate itself, in a typical year, with covariates at their centres. There is one for each class of the
formula's largest term of factors. Every other coefficient is a difference or a slope on the link's scale.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.inference.parameters import Parameter
from demersus.inference.priors import STANDARD_NORMAL, Prior
from demersus.tags.formulas import Formula, FormulaError
from demersus.tags.rates import independent_columns

SD_PRIOR = Prior("gamma", (2, 3), 0, math.inf)
"""It has 95% of its weight below 1.6, and none at 0, where a marginal fit would otherwise often end."""
_SLOPE_SD = 1.5
"""On the link's scale, for a difference between classes or for a typical departure of a covariate from its centre."""
_MARGIN = 0.001
_ORDINARY_SPREAD = (0.03, 30)
_MOST_EFFECTS = 2000


class Naming(NamedTuple):
    """Whose the coefficients are."""

    name: str
    """What their names in results start with."""
    meaning: str
    """Such as "survival"."""
    owner: str
    key_prefix: str = ""
    scope: str | None = None

    def parameter(self, key: str, name: str, description: str, prior: Prior, *, in_vector: bool = True) -> Parameter:
        """One that `[priors]` can replace."""
        whole_name = f"{self.name}_{name}"
        given = (self.owner, self.key_prefix + key, whole_name, description, prior)
        possible = (prior.lower, prior.upper)
        setting = f"priors.{whole_name}"
        parameter = Parameter(*given, possible=possible, in_vector=in_vector, scope=self.scope)
        return parameter._replace(given_at=setting, has_default_prior=True)

    def sd(self, term: str) -> Parameter:
        description = f"SD of the effects of {term} on {self.meaning}, on its link's scale"
        return self.parameter("sds", f"sd_{term}", description, SD_PRIOR)._replace(is_sd=True)

    def effect(self, level: str) -> Parameter:
        given = (self.owner, self.key_prefix + "effects", f"{self.name}_effect_{level}", "Random effect")
        return Parameter(*given, STANDARD_NORMAL, random=True, in_vector=True, scope=self.scope)


def level_prior(maximum: float, median: float = 1.0) -> Prior:
    """Uniform, or lognormal about `median` if there is no maximum."""
    if math.isinf(maximum):
        return Prior("lognormal", (float(f"{median:.2g}"), 1.5), 0, math.inf)
    limits = (_MARGIN * maximum, (1 - _MARGIN) * maximum)
    return Prior("uniform", limits, *limits)


def unit_of(spread: float) -> float:
    """A slope is for this much of a covariate, which keeps it near 1. It is a power of 10, and usually 1."""
    low, high = _ORDINARY_SPREAD
    return 1.0 if low <= spread <= high or not spread else 10.0 ** round(math.log10(spread))


def with_units(formula: Formula, units: dict[int, float]) -> Formula:
    """The name of a slope says its unit, so that a prior for it cannot be given in another by mistake."""
    atoms = list(formula.atoms)
    for number, unit in units.items():
        if unit != 1:
            written = f"{unit:.0f}" if unit > 1 else f"{unit:.0e}"
            atoms[number] = atoms[number]._replace(label=f"{atoms[number].label}_per_{written}")
    return formula._replace(atoms=tuple(atoms))


def classes_in(factors: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """The class of each row, by all the factors at once, and the name of each class."""
    if not factors.shape[1]:
        return np.zeros(len(factors), int), [""]
    codes = np.column_stack([column.cat.codes for _, column in factors.items()])
    _, examples, classes = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    if len(examples) > _MOST_EFFECTS:
        raise FormulaError(f"a term has {len(examples):,} classes", "Pool them with bins() or among()")
    return classes.ravel(), [";".join(row) for row in factors.iloc[examples].to_numpy(object)]


class Columns:
    """The fixed terms of a formula, without any column that the others already give."""

    def __init__(self, formula: Formula, atoms: pd.DataFrame, is_fitted: np.ndarray) -> None:
        """`atoms` has a column for each of the formula's, by its number."""
        self._formula = formula
        self._indicators, level_names = _levels(formula, atoms)
        others, other_names = formula.matrix(atoms)
        whole = np.hstack([self._indicators, others])[is_fitted]
        self._kept = independent_columns(np.unique(whole, axis=0))
        if not self._kept:
            raise FormulaError("the formula leaves nothing to estimate", "Keep its intercept")
        names = [*level_names, *other_names]
        self._names = [names[column] for column in self._kept]
        self._levels = sum(column < len(level_names) for column in self._kept)
        kept = whole[:, self._kept]
        self._spreads = np.sqrt((kept**2).sum(axis=0) / (kept != 0).sum(axis=0))

    def matrix(self, atoms: pd.DataFrame) -> np.ndarray:
        """For the same rows. Their covariates may have other values."""
        return np.hstack([self._indicators, self._formula.matrix(atoms)[0]])[:, self._kept]

    def refuse_lost_covariates(self, atoms: pd.DataFrame) -> None:
        """A column that repeats others is dropped, which is right for a factor and would mislead for a covariate."""
        for number, atom in enumerate(self._formula.atoms):
            if atoms[number].dtype != "category" and not self.using(number, atoms).any():
                cause = f"{atom.label} does not vary, or cannot be told from the formula's other terms"
                raise FormulaError(cause, "Leave one of them out")

    def using(self, atom: int, atoms: pd.DataFrame) -> np.ndarray:
        """Whether each column has this covariate in it."""
        ones = atoms.apply(lambda column: column if column.dtype == "category" else 0 * column + 1)
        doubled = ones.copy()
        doubled[atom] = 2.0
        return (self.matrix(ones) != self.matrix(doubled)).any(axis=0)

    def parameters(self, naming: Naming, prior_of_levels: Prior, maximum: float) -> list[Parameter]:
        """One for each column."""
        parameters = []
        for name in self._names[: self._levels]:
            description = f"Typical {naming.meaning}" + (f" where {name}" if name else "")
            level = naming.parameter("levels", f"level_{name}".rstrip("_"), description, prior_of_levels)
            parameters.append(level._replace(possible=(0, maximum)))
        for name, spread in list(zip(self._names, self._spreads, strict=True))[self._levels :]:
            prior = Prior("normal", (0, float(f"{_SLOPE_SD / spread:.2g}")), -math.inf, math.inf)
            description = f"Effect of {name} on {naming.meaning}, on its link's scale"
            parameters.append(naming.parameter("slopes", name, description, prior))
        return parameters


def _levels(formula: Formula, atoms: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """A column of 0 and 1 for each level, and their names."""
    of_factors = [term for term in formula.terms if all(atoms[number].dtype == "category" for number in term)]
    if not of_factors:
        return np.zeros((len(atoms), 0)), []
    largest = max(of_factors, key=len)
    classes, names = classes_in(atoms[list(largest)])
    return np.eye(len(names))[classes], names


def distinct_names(terms: Sequence[str]) -> list[str]:
    """Two random terms may be of the same variables, cut into other classes."""
    return [term if term not in terms[:number] else f"{term}_{number + 1}" for number, term in enumerate(terms)]
