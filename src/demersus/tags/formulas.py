"""Formulas such as `~group * time + I(mass^2)`.

A formula is never evaluated as code. Its variables and its few functions are matched here and replaced by plain
names, and only what is left, operators and brackets, goes to formulaic.
"""

import itertools
import operator
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_NAME = r"(?:[^\W\d][\w.]*|`[^`]+`)"
_NUMBER = r"-?\d+(?:\.\d+)?"
_OPPOSITES = {">=": "<", "<=": ">", "==": "!=", ">": "<=", "<": ">="}
_COMPARISONS = {">=": operator.ge, "<=": operator.le, "==": operator.eq, ">": operator.gt, "<": operator.lt}
_TOKEN = re.compile(
    rf"""\s*(?:
    (?P<function>factor|log|bins|among) \s*\(\s* (?P<subject>{_NAME}) (?P<arguments>(?:\s*,[^,()]+)*) \s*\)
    | I \s*\(\s* (?P<operand>{_NAME}) \s* (?P<operator>\^|[<>=]=|[<>]) \s* (?P<number>{_NUMBER}) \s*\)
    | (?P<name>(?>{_NAME})) (?!\s*\()
    | (?P<syntax>[-+*:/()]|[01](?![\w.]))
    )""",
    re.VERBOSE,
)
_USAGE = "Join variables with + : and *, and use only factor(x), log(x), I(x^2), I(x>=1), bins(x, 1, 4), among(x, 2, 3)"
MOST_VARIABLES = 12
MOST_COLUMNS = 2000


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

    def apply(self, values: pd.Series, categorical: bool) -> pd.Series:
        """Floats, or a categorical whose categories, such as sex=F or age>=1, are in their natural order."""
        if self.function == "factor" or (categorical and not self.function):
            levels = sorted(values.unique(), key=_natural)
            names = [f"{self.variable}={shown(level)}" for level in levels]
            return _classes(pd.Categorical(values, levels).codes, names)
        if self.function == "among":
            labels = values.map({value: shown(value).casefold() for value in values.unique()})
            wanted = [argument.strip("'\"").casefold() for argument in self.arguments]
            for label in sorted(set(wanted) - set(labels)):
                known = ", ".join(shown(value) for value in sorted(values.unique(), key=_natural)[:30])
                raise FormulaError(f"{self.variable} is never {label} where this rate applies", f"Use some of: {known}")
            listed = " ".join(self.arguments)
            return _classes(labels.isin(wanted), [f"{self.variable} {word} {listed}" for word in ("not in", "in")])
        numbers = [float(argument) for argument in self.arguments]
        if self.function == "bins":
            edges = sorted(set(numbers))
            names = [f"{a:.10g}<={self.variable}<{b:.10g}" for a, b in itertools.pairwise(edges)]
            names = [f"{self.variable}<{edges[0]:.10g}", *names, f"{self.variable}>={edges[-1]:.10g}"]
            return _classes(np.digitize(values, edges), names)
        if self.function in _COMPARISONS:
            opposite = f"{self.variable}{_OPPOSITES[self.function]}{self.arguments[0]}"
            return _classes(_COMPARISONS[self.function](values, numbers[0]), [opposite, self.label])
        with np.errstate(all="ignore"):
            result = np.log(values) if self.function == "log" else values ** numbers[0] if self.function else values
        if not (np.abs(result) < 1e100).all():
            raise FormulaError(f"{self.label} is undefined or too large for some birds", "Check the values")
        return result.astype(float)


class Formula(NamedTuple):
    """`skeleton` has v0, v1 and so on in place of the atoms."""

    text: str
    skeleton: str
    atoms: tuple[Atom, ...]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(atom.variable for atom in self.atoms))

    def matrix(self, values: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        """The design matrix and its column names, from a column of `values` for each atom."""
        import formulaic

        levels = [list(column.cat.categories) if column.dtype == "category" else [] for _, column in values.items()]
        terms = formulaic.Formula(self.skeleton)
        widths = {f"v{at}": max(len(own), 1.0) for at, own in enumerate(levels)}
        size = sum(np.prod([widths.get(str(factor), 1.0) for factor in term.factors]) for term in terms)
        if size > MOST_COLUMNS or size * len(values) > 1e8:
            cause = f"it would have about {size:,.0f} parameters, for {len(values):,} kinds of bird and year"
            raise FormulaError(cause, "Use fewer interactions, or pool levels with bins() or among()")
        plain = {
            f"v{at}": column.cat.rename_categories(range(len(levels[at]))) if levels[at] else column
            for at, (_, column) in enumerate(values.items())
        }
        matrix = terms.get_model_matrix(pd.DataFrame(plain, index=values.index), context={}, output="numpy")

        def named(found: re.Match[str]) -> str:
            at = int(found[1])
            return str(levels[at][int(found[2])]) if found[2] else self.atoms[at].label

        names = [re.sub(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?", named, name) for name in matrix.model_spec.column_names]
        return np.asarray(matrix, dtype=float).reshape(len(values), len(names)), names


def parse_formula(text: str) -> Formula:
    """The tilde is optional, and a lone dot means a constant, as in MARK's names of models."""
    import formulaic

    body = text.strip().removeprefix("~").strip()
    body = "1" if body == "." else body
    atoms: dict[Atom, str] = {}
    parts: list[str] = []
    at = 0
    while at < len(body):
        token = _TOKEN.match(body, at)
        if token is None or len(parts) > 100:
            raise FormulaError(f"'{body[at:].strip()[:40]}' in the formula cannot be read", _USAGE)
        parts.append(token["syntax"] or atoms.setdefault(_atom(token), f"v{len(atoms)}"))
        at = token.end()
    if sum(part.startswith("v") for part in parts) > 3 * MOST_VARIABLES or len(atoms) > MOST_VARIABLES:
        raise FormulaError(f"the formula has more than {MOST_VARIABLES} variables", "Use fewer")
    try:
        terms = list(formulaic.Formula(" ".join(parts)))
    except Exception:  # formulaic has many kinds of error for a faulty formula.
        terms = []
    if not terms or not parts:
        raise FormulaError(f"'{text[:80]}' is not a formula", f"Write ~1, ~time or the like. {_USAGE}")
    return Formula("~" + " ".join(body.split()), " ".join(parts), tuple(atoms))


def _atom(token: re.Match[str]) -> Atom:
    variable = (token["subject"] or token["operand"] or token["name"]).strip("`")
    if token["name"]:
        return Atom(variable, variable)
    if token["operator"]:
        return Atom(f"{variable}{token['operator']}{token['number']}", variable, token["operator"], (token["number"],))
    function, arguments = token["function"], tuple(part.strip() for part in token["arguments"].split(",")[1:])
    numeric = all(re.fullmatch(_NUMBER, argument) for argument in arguments)
    if bool(arguments) != (function in ("bins", "among")) or (function == "bins" and not numeric):
        raise FormulaError(f"'{token[0].strip()}' has the wrong arguments", _USAGE)
    return Atom(f"log({variable})" if function == "log" else variable, variable, function, arguments)


def shown(value: object) -> str:
    """A level as a label."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _natural(value: object) -> tuple[float, str]:
    return (float(shown(value)), "") if re.fullmatch(_NUMBER, shown(value)) else (np.inf, shown(value))


def _classes(codes: Any, names: list[str]) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(np.asarray(codes, dtype=int), names).remove_unused_categories())
