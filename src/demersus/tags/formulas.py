"""Formulas such as `~group * time + I(mass^2) + (1 | year)`.

A formula is never evaluated as code. Its variables and its few functions are matched here and replaced by plain
names, and only what is left, operators and brackets, goes to formulaic.
"""

import itertools
import math
import operator
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_NAME = r"(?:[^\W\d][\w.]*|`[^`]+`)"
_NUMBER = r"-?\d+(?:\.\d+)?"
_OPPOSITES = {">=": "<", "<=": ">", "==": "!=", ">": "<=", "<": ">="}
COMPARISONS = {">=": operator.ge, "<=": operator.le, "==": operator.eq, ">": operator.gt, "<": operator.lt}
_TOKEN = re.compile(
    rf"""\s*(?:
    (?P<function>factor|log|bins|among|hinge) \s*\(\s* (?P<subject>{_NAME}) (?P<arguments>(?:\s*,[^,()]+)*) \s*\)
    | I \s*\(\s* (?P<operand>{_NAME}) \s* (?P<operator>\^|[<>=]=|[<>]) \s* (?P<number>{_NUMBER}) \s*\)
    | (?P<name>(?>{_NAME})) (?!\s*\()
    | (?P<syntax>[-+*:/()]|[01](?![\w.]))
    )""",
    re.VERBOSE,
)
_FACTOR = rf"{_NAME}(?:\s*\([^()]*\))?"
_RANDOM_TERM = re.compile(
    rf"""(?:^|\+) \s* (?P<ar1>ar1)? \s*\(\s* 1 \s*\|\s* (?:(?P<group>\w+) \s*\|\s*)?
    (?P<factors>{_FACTOR} (?:\s*:\s*{_FACTOR})*) \s*\)\s* (?=\+|$)""",
    re.VERBOSE,
)
_PLAIN_NAME = re.compile(r"v(?P<atom>\d+)(?:\[(?:T\.)?(?P<level>\d+)\])?")
"""As formulaic writes it in the name of a column, such as v0 or v1[T.2]."""
_USAGE = (
    "Join variables with + : and *, and use only factor(x), log(x), I(x^2), I(x>=1), bins(x, 1, 4), among(x, 2, 3), "
    "hinge(x, 0.5)"
)
MOST_VARIABLES = 12
MOST_COLUMNS = 2000
_MOST_TOKENS = 100
_MOST_CELLS = 1e8
_LARGEST_VALUE = 1e100
_MOST_LEVELS_LISTED = 30


class FormulaError(ValueError):
    """Carries a cause and a remedy."""


class Atom(NamedTuple):
    """A variable, or one function of it."""

    label: str
    variable: str
    function: str = ""
    arguments: tuple[str, ...] = ()

    @property
    def needs_numbers(self) -> bool:
        return self.function not in ("", "factor", "among")

    @property
    def estimates_knot(self) -> bool:
        """Whether it is a hinge whose knot is a name, or is left out."""
        return self.function == "hinge" and not (self.arguments and re.fullmatch(_NUMBER, self.arguments[0]))

    def apply(self, values: pd.Series, categorical: bool) -> pd.Series:
        """Floats, or a categorical whose categories, such as sex=F or age>=1, are in their natural order."""
        if self.function == "factor" or (categorical and not self.function):
            return self._factor(values)
        if self.function == "among":
            return self._among(values)
        if self.function == "bins":
            return self._bins(values)
        if self.function in COMPARISONS:
            return self._comparison(values)
        return self._number(values)

    def _factor(self, values: pd.Series) -> pd.Series:
        levels = _levels(values)
        return _classes(pd.Categorical(values, levels).codes, [f"{self.variable}={shown(level)}" for level in levels])

    def _among(self, values: pd.Series) -> pd.Series:
        labels = values.map({value: shown(value).casefold() for value in values.unique()})
        wanted = [argument.strip("'\"").casefold() for argument in self.arguments]
        absent = set(wanted) - set(labels)
        if absent:
            known = ", ".join(shown(level) for level in _levels(values)[:_MOST_LEVELS_LISTED])
            cause = f"{self.variable} is never {min(absent)} where this rate applies"
            raise FormulaError(cause, f"Use some of: {known}")
        listed = " ".join(self.arguments)
        return _classes(labels.isin(wanted), [f"{self.variable} not in {listed}", f"{self.variable} in {listed}"])

    def _bins(self, values: pd.Series) -> pd.Series:
        edges = sorted({float(argument) for argument in self.arguments})
        between = [f"{shown(low)}<={self.variable}<{shown(high)}" for low, high in itertools.pairwise(edges)]
        names = [f"{self.variable}<{shown(edges[0])}", *between, f"{self.variable}>={shown(edges[-1])}"]
        return _classes(np.digitize(values, edges), names)

    def _comparison(self, values: pd.Series) -> pd.Series:
        (threshold,) = self.arguments
        opposite = f"{self.variable}{_OPPOSITES[self.function]}{threshold}"
        return _classes(COMPARISONS[self.function](values, float(threshold)), [opposite, self.label])

    def _number(self, values: pd.Series) -> pd.Series:
        with np.errstate(all="ignore"):
            if self.function == "log":
                values = np.log(values)
            elif self.estimates_knot:
                cause = f"the knot of {self.label} can be estimated only for prey, a yearly column or the colony's size"
                raise FormulaError(cause, "Give the knot as a number")
            elif self.function == "hinge":
                values = (float(self.arguments[0]) - values).clip(lower=0)
            elif self.function == "^":
                values = values ** float(self.arguments[0])
        if not (np.abs(values) < _LARGEST_VALUE).all():
            raise FormulaError(f"{self.label} is undefined or too large for some birds", "Check the values")
        return values.astype(float)


class RandomForm(NamedTuple):
    """How the effects of a random term are tied together."""

    group: str = ""
    """As in (1 | group | year). Terms of one group are correlated, whichever rates they are of."""
    autocorrelated: bool = False
    """As in ar1(1 | year)."""


class Formula(NamedTuple):
    """`skeleton` has v0, v1 and so on in place of the atoms."""

    text: str
    skeleton: str
    atoms: tuple[Atom, ...]
    random: tuple[tuple[Atom, ...], ...] = ()
    """The factors of each term such as (1 | year:state)."""
    random_forms: tuple[RandomForm, ...] = ()

    @property
    def terms(self) -> list[tuple[int, ...]]:
        """The numbers of the atoms in each fixed term. The intercept has none."""
        names = [[str(factor) for factor in term.factors] for term in _terms(self.skeleton)]
        return [tuple(int(name[1:]) for name in term if name != "1") for term in names]

    @property
    def all_atoms(self) -> tuple[Atom, ...]:
        return tuple(dict.fromkeys([*self.atoms, *itertools.chain(*self.random)]))

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(atom.variable for atom in self.all_atoms))

    def matrix(self, values: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        """The design matrix and its column names, from a column of `values` for each atom."""
        terms = _terms(self.skeleton)
        plain = {}
        levels: dict[str, list[str]] = {}
        for number, (_, column) in enumerate(values.items()):
            name = f"v{number}"
            plain[name] = column
            if column.dtype == "category":
                levels[name] = list(column.cat.categories)
                plain[name] = column.cat.rename_categories(range(len(levels[name])))
        _require_modest_size(terms, levels, len(values))
        matrix = terms.get_model_matrix(pd.DataFrame(plain, index=values.index), context={}, output="numpy")

        def in_words(match: re.Match[str]) -> str:
            if match["level"]:
                return str(levels[f"v{match['atom']}"][int(match["level"])])
            return self.atoms[int(match["atom"])].label

        names = [_PLAIN_NAME.sub(in_words, name) for name in matrix.model_spec.column_names]
        return np.asarray(matrix, dtype=float).reshape(len(values), len(names)), names


def _terms(skeleton: str) -> Any:
    import formulaic  # It is slow to import, and only studies with a formula need it.

    return formulaic.Formula(skeleton)


def _require_modest_size(terms: Any, levels: dict[str, list[str]], rows: int) -> None:
    widths = {name: float(len(names)) for name, names in levels.items()}
    columns = 0.0
    for term in terms:
        columns += math.prod(widths.get(str(factor), 1.0) for factor in term.factors)
    if columns > MOST_COLUMNS or columns * rows > _MOST_CELLS:
        cause = f"it would have about {columns:,.0f} parameters, for {rows:,} kinds of bird and year"
        raise FormulaError(cause, "Use fewer interactions, or pool levels with bins() or among()")


def parse_formula(text: str) -> Formula:
    """The tilde is optional, and a lone dot means a constant, as in MARK's names of models."""
    body = text.strip().removeprefix("~").strip()
    if body == ".":
        body = "1"
    random = list(dict.fromkeys(map(_random_term, _RANDOM_TERM.finditer(body))))
    fixed = (_RANDOM_TERM.sub("", body).strip().removeprefix("+") or "1") if random else body
    if "|" in re.sub("`[^`]*`", "", fixed):
        raise FormulaError(f"'{text[:80]}' has a random term that is not understood", "Add it as + (1 | year:state)")
    parts, atoms = _with_plain_names(fixed.strip())
    if sum(part.startswith("v") for part in parts) > 3 * MOST_VARIABLES or len(atoms) > MOST_VARIABLES:
        raise FormulaError(f"the formula has more than {MOST_VARIABLES} variables", "Use fewer")
    skeleton = " ".join(parts)
    if not parts or not _has_terms(skeleton):
        raise FormulaError(f"'{text[:80]}' is not a formula", f"Write ~1, ~time or the like. {_USAGE}")
    factors, forms = tuple(factors for factors, _ in random), tuple(form for _, form in random)
    return Formula("~" + " ".join(body.split()), skeleton, atoms, factors, forms)


def _random_term(term: re.Match[str]) -> tuple[tuple[Atom, ...], RandomForm]:
    """Here `year` is always the occasion, even if the file has a column of that name."""
    factors = []
    for atom in _with_plain_names(term["factors"])[1]:
        if atom.function in ("log", "^", "hinge"):
            raise FormulaError(f"a random term is by classes, and {atom.label} is a number", "Use bins() or among()")
        variable = "time" if atom.variable == "year" else atom.variable
        factors.append(atom._replace(variable=variable, function=atom.function or "factor"))
    return tuple(factors), RandomForm(term["group"] or "", bool(term["ar1"]))


def _with_plain_names(body: str) -> tuple[list[str], tuple[Atom, ...]]:
    """The operators, brackets and plain names of a formula, in order, and the atoms that those names stand for."""
    plain_names: dict[Atom, str] = {}
    parts: list[str] = []
    position = 0
    while position < len(body):
        token = _TOKEN.match(body, position)
        if token is None or len(parts) > _MOST_TOKENS:
            raise FormulaError(f"'{body[position:].strip()[:40]}' in the formula cannot be read", _USAGE)
        if token["syntax"]:
            parts.append(token["syntax"])
        else:
            parts.append(plain_names.setdefault(_atom(token), f"v{len(plain_names)}"))
        position = token.end()
    return parts, tuple(plain_names)


def _has_terms(skeleton: str) -> bool:
    try:
        return bool(list(_terms(skeleton)))
    except ImportError:
        raise
    except Exception:  # formulaic has many kinds of error for a faulty formula.
        return False


def _atom(token: re.Match[str]) -> Atom:
    variable = (token["subject"] or token["operand"] or token["name"]).strip("`")
    if token["name"]:
        return Atom(variable, variable)
    if token["operator"]:
        return Atom(f"{variable}{token['operator']}{token['number']}", variable, token["operator"], (token["number"],))
    function = token["function"]
    arguments = tuple(part.strip() for part in token["arguments"].split(",")[1:])
    if not _suit(arguments, function):
        raise FormulaError(f"'{token[0].strip()}' has the wrong arguments", _USAGE)
    label = f"{function}({','.join([variable, *arguments])})" if function in ("log", "hinge") else variable
    return Atom(label, variable, function, arguments)


def _suit(arguments: tuple[str, ...], function: str) -> bool:
    if function == "bins":
        return bool(arguments) and all(re.fullmatch(_NUMBER, argument) for argument in arguments)
    if function == "hinge":
        return len(arguments) <= 1 and all(re.fullmatch(rf"{_NUMBER}|\w+", argument) for argument in arguments)
    if function == "among":
        return bool(arguments)
    return not arguments


def shown(value: object) -> str:
    """A level as a label."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _levels(values: pd.Series) -> list[object]:
    """The distinct values: numbers by size, and then text."""

    def place(value: object) -> tuple[float, str]:
        label = shown(value)
        return (float(label), "") if re.fullmatch(_NUMBER, label) else (np.inf, label)

    return sorted(values.unique(), key=place)


def _classes(codes: Any, names: list[str]) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(np.asarray(codes, dtype=int), names).remove_unused_categories())
