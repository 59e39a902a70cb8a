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
    kernel: Callable[[Array, Array, Array], Array]
    """Minus the log density, without the terms that are constant in x."""
    distribution: Callable[[float, float], Any]


FAMILIES = {
    "uniform": Family(
        ("lower", "upper"),
        (-math.inf, math.inf),
        (False, False),
        lambda x, lower, upper: jnp.zeros_like(x),
        lambda lower, upper: stats.uniform(lower, upper - lower),
    ),
    "normal": Family(
        ("mean", "sd"),
        (-math.inf, math.inf),
        (False, True),
        lambda x, mean, sd: 0.5 * ((x - mean) / sd) ** 2,
        stats.norm,
    ),
    "lognormal": Family(
        ("median", "log_sd"),
        (0, math.inf),
        (True, True),
        lambda x, median, sd: 0.5 * (jnp.log(x / median) / sd) ** 2 + jnp.log(x),
        lambda median, sd: stats.lognorm(sd, scale=median),
    ),
    "beta": Family(
        ("alpha", "beta"),
        (0, 1),
        (True, True),
        lambda x, alpha, beta: (1 - alpha) * jnp.log(x) + (1 - beta) * jnp.log1p(-x),
        stats.beta,
    ),
    "gamma": Family(
        ("shape", "rate"),
        (0, math.inf),
        (True, True),
        lambda x, shape, rate: (1 - shape) * jnp.log(x) + rate * x,
        lambda shape, rate: stats.gamma(shape, scale=1 / rate),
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
            limits = zip(("lower", "upper"), (self.lower, self.upper), FAMILIES[self.family].support, strict=True)
            parts += [f"{name}={limit:.12g}" for name, limit, natural in limits if limit != natural]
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
    usage = f"Write {name}({', '.join(family.arguments)})" + ("" if name == "uniform" else ", then lower= or upper=")
    given = _arguments(match[2], family, usage)
    first, second = (given[argument] for argument in family.arguments)
    for argument, positive in zip(family.arguments, family.positive, strict=True):
        if not math.isfinite(given[argument]) or (positive and given[argument] <= 0):
            raise ValueError(f"the {argument} of '{text}' must be finite" + " and above 0" * positive, usage)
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
        key = key.strip() or (family.arguments[position] if position < 2 else "")
        if key not in (*family.arguments, "lower", "upper") or key in given:
            raise ValueError(f"the prior has an extra or unknown argument, '{part.strip()}'", usage)
        try:
            given[key] = float(number)
        except ValueError:
            given[key] = math.nan
        if math.isnan(given[key]):
            raise ValueError(f"'{number.strip()}' in the prior is not a number", usage)
    for argument in family.arguments:
        if argument not in given:
            raise ValueError(f"the prior lacks its {argument}", usage)
    return given
