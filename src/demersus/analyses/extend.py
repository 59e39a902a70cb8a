"""Adding a relationship, an index or a harvest rule from outside the package."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from demersus.analyses.colony.settings import Index, Relationship
from demersus.analyses.fishery.settings import Rule
from demersus.colony.indices import MEASURES
from demersus.colony.relationships import RELATIONSHIPS
from demersus.errors import InputError, suggest
from demersus.fishery.rules import RULES
from demersus.inference.declared import declared_inputs
from demersus.studies.schema import Section

_BUILT_IN = {
    "index": {*MEASURES, "tags"},
    "rule": {*RULES, "trajectories"},
    **{process: set(forms) for process, forms in RELATIONSHIPS.items()},
}


def register_relationship(process: str, form: str, function: Callable[..., Any]) -> None:
    """Let studies use `form` in `[survival.relationship]` or `[reproduction.relationship]`, as `process` says.

    `function(prey, ...)` is written with `jax.numpy`, and its further arguments become settings. For survival it
    returns the mortality above the minimum; for reproduction, the mean success as a share of the maximum.
    """
    if process not in RELATIONSHIPS:
        raise InputError("process", f"there is no process '{process}'", suggest(process, RELATIONSHIPS))
    _refuse_clashes(process, form, function, Relationship)
    RELATIONSHIPS[process][form] = _guarded(form, function, lambda prey: (jnp.shape(prey), ()))


def register_index(type: str, function: Callable[..., Any]) -> None:
    """Let studies fit an observation of this `type`: a yearly index with lognormal error.

    `function(colony, ...)` is written with `jax.numpy`, and its further arguments become settings. It returns the
    expected index in each year, from `colony.numbers` (by year and age), `colony.breeders` and `colony.survival`.
    """
    _refuse_clashes("index", type, function, Index)
    MEASURES[type] = _guarded(type, function, lambda colony: (colony.survival.shape,))


def register_rule(form: str, function: Callable[..., Any]) -> None:
    """Let studies use `form` in `[fishery.rules.NAME]`.

    `function(seen, ...)` is written with NumPy, and its further arguments become settings. From the arrays of `seen`
    it returns a TAC for each stock, by name or in their order; docs/extending.md has an example.
    """
    _refuse_clashes("rule", form, function, Rule)
    RULES[form] = function


def _guarded(
    name: str, function: Callable[..., Any], allowed_shapes: Callable[[Any], tuple[tuple[int, ...], ...]]
) -> Callable[..., Any]:
    """A result of the wrong shape could be broadcast, and fitted without complaint."""

    @functools.wraps(function)
    def guarded(first: Any, /, **inputs: Any) -> Any:
        try:
            result = jnp.asarray(function(first, **inputs))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            remedy = "Use jax.numpy in place of numpy and math, and jnp.where in place of if"
            raise InputError(name, "JAX cannot differentiate this function", remedy) from error
        if result.shape not in allowed_shapes(first):
            cause = f"this function returns an array of shape {result.shape}, and not {allowed_shapes(first)[0]}"
            raise InputError(name, cause, "Return one value for each year. To add up ages, use sum(axis=1)")
        return result

    return guarded


def _refuse_clashes(group: str, name: str, function: Callable[..., Any], section: type[Section]) -> None:
    if name in _BUILT_IN[group]:
        raise InputError(name, "this name is built in", "Choose another")
    for argument in declared_inputs(function):
        if argument in section.model_fields:
            raise InputError(name, f"its argument '{argument}' has the name of another setting", "Rename the argument")
