"""How the colonies' growth depends on their rates: what would change it, and what did.

Both are about the mean rates of the fitted years. Arrays are by colony.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from demersus.colony.ages import LifeTable
from demersus.colony.chance import Birds
from demersus.colony.dynamics import Maturity, Trajectory, Years, step
from demersus.colony.rates import Rates

ByName = dict[str, Float[Array, "colony ..."]]
OF_THE_LIFE_TABLE = ("first_year_survival", "survival", "fledging", "breeding", "first_breeding")
"""The fields of `Rates` that have an elasticity."""
_OF_THE_YEARLY_STEP = ("first_year_survival", "survival", "fledging", "breeding", "immigration", "movement")
_LEAST_VARIANCE = 1e-14


def mean_over_years(arrays: Any) -> Any:
    return jax.tree.map(lambda array: array.mean(axis=1), arrays)


def settled_growth(rates: Rates, maturity: Maturity, breeders: Float[Array, " colony"]) -> tuple[ByName, ByName]:
    """Growth and generation length if these rates lasted, from a colony's own chicks alone; and each elasticity by age.

    An elasticity is the proportional change in growth for a proportional change in the rate.
    """
    return jax.vmap(_settled_growth)(rates, maturity, breeders)


def _settled_growth(rates: Rates, maturity: Array, breeders: Scalar) -> tuple[ByName, ByName]:
    rates = rates.at_size(breeders)

    def log_growth(log_factors: dict[str, Array]) -> Scalar:
        changed: dict[str, Any] = {name: getattr(rates, name) * jnp.exp(log) for name, log in log_factors.items()}
        return jnp.log(LifeTable.of(rates._replace(**changed), maturity, breeders).growth())

    unchanged = {name: jnp.zeros_like(maturity) for name in OF_THE_LIFE_TABLE if getattr(rates, name) is not None}
    unchanged["first_year_survival"] = jnp.zeros(1)
    logarithm, elasticities = jax.value_and_grad(log_growth)(unchanged)
    growth = jnp.exp(logarithm)
    generation_length = LifeTable.of(rates, maturity, breeders).generation_length(growth)
    return {"growth_rate": growth, "generation_length": generation_length}, elasticities


def contributions(past: Trajectory, maturity: Maturity) -> ByName:
    """The share of the variance in the females' yearly growth that comes from each cause. They add up to 1.

    A cause's effect on a year is what it does to one step when all else is at its mean. Its share is the covariance
    of that effect with the growth, over the growth's variance. NaN if the growth never varied.
    """
    females = past.numbers.sum(axis=2)
    realised = females[:, 1:] / females[:, :-1]
    on_time = past.numbers if past.late is None else past.numbers - past.late
    birds, rates = jax.tree.map(lambda array: array[:, :-1], (Birds(on_time, past.late), past.rates))
    effects = _effects(birds, rates, realised, maturity)
    departures = realised - realised.mean(axis=1, keepdims=True)
    variance = (departures**2).mean(axis=1)
    variance = jnp.where(variance > _LEAST_VARIANCE, variance, jnp.nan)
    return {name: (effect * departures).mean(axis=1) / variance for name, effect in effects.items()}


def _effects(birds: Birds, rates: Rates, realised: Array, maturity: Maturity) -> ByName:
    """By colony and year, each but for a constant."""

    def growth(birds: Birds, rates: Rates) -> Float[Array, " colony"]:
        return step(birds, Years(rates), maturity)[0].all.sum(axis=1) / birds.all.sum(axis=1)

    def by_year(function: Callable[..., Array], *arrays: Any) -> Float[Array, "colony year"]:
        return jax.vmap(function, in_axes=1, out_axes=1)(*arrays)

    def with_only(changed: dict[str, Any]) -> Array:
        return growth(mean_birds, mean_rates._replace(**changed))

    mean_birds, mean_rates = mean_over_years((birds, rates))
    present = [name for name in _OF_THE_YEARLY_STEP if getattr(rates, name) is not None]
    effects = {name: by_year(with_only, {name: getattr(rates, name)}) for name in present}
    effects["ages_and_size"] = by_year(lambda of_year: growth(of_year, mean_rates), birds)
    expected = by_year(growth, birds, rates)
    return effects | {"interactions": expected - sum(effects.values()), "chance_and_events": realised - expected}
