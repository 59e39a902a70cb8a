"""Priors, written as text such as `uniform(0, 1)` or `normal(567.6, 172, lower=0)`."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import stats

from demersus.errors import suggest


class Family(NamedTuple):
    """A two-parameter distribution."""

    arguments: tuple[str, str]
    support: tuple[float, float]
    positive: tuple[bool, bool]
    """Whether each argument must be above 0."""
    kernel: Callable[[Array, Array, Array], Array]
    """Minus the log density, without the terms that are constant in x."""
    distribution: Callable[[float, float], Any]
    """Gives SciPy's distribution."""


FAMILIES = {
    "uniform": Family(
        arguments=("lower", "upper"),
        support=(-math.inf, math.inf),
        positive=(False, False),
        kernel=lambda x, lower, upper: jnp.zeros_like(x),
        distribution=lambda lower, upper: stats.uniform(lower, upper - lower),
    ),
    "normal": Family(
        arguments=("mean", "sd"),
        support=(-math.inf, math.inf),
        positive=(False, True),
        kernel=lambda x, mean, sd: 0.5 * ((x - mean) / sd) ** 2,
        distribution=stats.norm,
    ),
    "lognormal": Family(
        arguments=("median", "log_sd"),
        support=(0, math.inf),
        positive=(True, True),
        kernel=lambda x, median, sd: 0.5 * (jnp.log(x / median) / sd) ** 2 + jnp.log(x),
        distribution=lambda median, sd: stats.lognorm(sd, scale=median),
    ),
    "beta": Family(
        arguments=("alpha", "beta"),
        support=(0, 1),
        positive=(True, True),
        kernel=lambda x, alpha, beta: (1 - alpha) * jnp.log(x) + (1 - beta) * jnp.log1p(-x),
        distribution=stats.beta,
    ),
    "gamma": Family(
        arguments=("shape", "rate"),
        support=(0, math.inf),
        positive=(True, True),
        kernel=lambda x, shape, rate: (1 - shape) * jnp.log(x) + rate * x,
        distribution=lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    ),
}


@functools.lru_cache(maxsize=256)
def _distribution(family: str, arguments: tuple[float, float]) -> Any:
    return FAMILIES[family].distribution(*arguments)


class Prior(NamedTuple):
    """A distribution of one of the `FAMILIES`, cut to the interval from `lower` to `upper`."""

    family: str
    arguments: tuple[float, float]
    lower: float
    upper: float

    def __str__(self) -> str:
        parts = [f"{argument:.12g}" for argument in self.arguments]
        if self.family != "uniform":
            natural_lower, natural_upper = FAMILIES[self.family].support
            if self.lower != natural_lower:
                parts.append(f"lower={self.lower:.12g}")
            if self.upper != natural_upper:
                parts.append(f"upper={self.upper:.12g}")
        return f"{self.family}({', '.join(parts)})"

    def quantile(self, probability: Any) -> Any:
        """The value below which `probability` of the prior lies."""
        whole = _distribution(self.family, self.arguments)
        below, above = whole.cdf([self.lower, self.upper])
        return whole.ppf(below + np.asarray(probability) * (above - below))

    def density(self, x: Float[np.ndarray, " point"]) -> Float[np.ndarray, " point"]:
        """The normalised density."""
        whole = _distribution(self.family, self.arguments)
        mass = whole.cdf(self.upper) - whole.cdf(self.lower)
        return np.where((x >= self.lower) & (x <= self.upper), whole.pdf(x) / mass, 0.0)


STANDARD_NORMAL = Prior("normal", (0, 1), -math.inf, math.inf)


def parse_prior(text: str) -> Prior:
    """Read a prior. The text is matched, never evaluated. A `ValueError` carries the cause and the remedy."""
    match = re.fullmatch(r"\s*([A-Za-z_]+)\s*\((.*)\)\s*", text)
    if not match:
        raise ValueError(
            f"'{text}' is neither a number nor a prior", 'Write a number without quotes, or "uniform(0, 1)" or the like'
        )
    name = match[1].lower()
    if name not in FAMILIES:
        raise ValueError(f"there is no prior called '{match[1]}'", suggest(name, FAMILIES))
    family = FAMILIES[name]
    usage = f"Write {name}({', '.join(family.arguments)})"
    if name != "uniform":
        usage += ", then lower= or upper="
    given = _arguments(match[2], family, usage)
    _check_arguments(text, given, family, usage)
    first, second = (given[argument] for argument in family.arguments)
    lower = max(given.get("lower", -math.inf), family.support[0])
    upper = min(given.get("upper", math.inf), family.support[1])
    if not lower < upper:
        raise ValueError(f"the lower limit of '{text}' is not below its upper limit", "To fix a value, give a number")
    prior = Prior(name, (first, second), lower, upper)
    if not lower < prior.quantile(0.5) < upper:
        raise ValueError(f"'{text}' has no weight between its limits", "Widen the limits or move the prior")
    return prior


def _arguments(text: str, family: Family, usage: str) -> dict[str, float]:
    given: dict[str, float] = {}
    for position, part in enumerate(text.split(",")):
        key, _, number = part.rpartition("=")
        key = key.strip()
        if not key and position < len(family.arguments):
            key = family.arguments[position]
        if key not in (*family.arguments, "lower", "upper") or key in given:
            raise ValueError(f"the prior has an extra or unknown argument, '{part.strip()}'", usage)
        given[key] = _number(number, usage)
    for argument in family.arguments:
        if argument not in given:
            raise ValueError(f"the prior lacks its {argument}", usage)
    return given


def _number(text: str, usage: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise ValueError(f"'{text.strip()}' in the prior is not a number", usage)
    return number


def _check_arguments(text: str, given: dict[str, float], family: Family, usage: str) -> None:
    for argument, must_be_positive in zip(family.arguments, family.positive, strict=True):
        if must_be_positive and not 0 < given[argument] < math.inf:
            raise ValueError(f"the {argument} of '{text}' must be finite and above 0", usage)
        if not math.isfinite(given[argument]):
            raise ValueError(f"the {argument} of '{text}' must be finite", usage)
