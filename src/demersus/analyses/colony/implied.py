"""The mean and the SD between years that a study's `[rates]` and priors imply, before any data."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array
from scipy.special import ndtri

from demersus.analyses.colony.model import StudyModel
from demersus.colony.rates import RATES
from demersus.colony.region import Region
from demersus.colony.stacks import Labelled, by_colony
from demersus.colony.stated import StatedRates
from demersus.colony.vitals import Future, VitalInputs, Vitals

_DRAWS, _YEARS = 200, 2000
_RANGE = [0.05, 0.5, 0.95]


def implied_rates(model: StudyModel) -> list[pd.DataFrame]:
    """By colony, at its first size and over the covariates of its fitted years. Under priors they are medians."""
    random = np.random.default_rng(0)
    shares = _strata(random, len(model.labels), 1 if model.problem.random.all() else _DRAWS)
    positions = np.array([prior.quantile(row) for prior, row in zip(model.problem.priors, shares, strict=True)])
    most_series = max(_series_of(colony.rates.source) for colony in model.colonies)
    normals = ndtri(_strata(random, most_series, _YEARS))
    moments = _moments(positions.reshape(shares.shape).T, model.region, normals)
    return [_table(of_colony) for of_colony in by_colony(moments, len(model.colonies), axis=1)]


def _series_of(source: object) -> int:
    assert isinstance(source, StatedRates)
    return 0 if source.effects is None else len(source.effects.streams)


def _strata(random: np.random.Generator, rows: int, count: int) -> np.ndarray:
    """Each row has evenly spaced shares in a random order, which errs far less than chance would."""
    return random.permuted(np.tile((np.arange(count) + 0.5) / count, (rows, 1)), axis=1)


@jax.jit
def _moments(positions: Array, region: Region, normals: Array) -> list[Labelled]:
    def of_colony(vitals: Vitals, inputs: VitalInputs) -> dict[str, Array]:
        assert isinstance(vitals.source, StatedRates)
        source = dataclasses.replace(vitals.source, spans={})  # A rate that has ended is as when it acted.
        indices, fitted_years = source.prey.shape
        noise = (normals[: _series_of(source)], jnp.arange(_YEARS) % fitted_years)
        _, rates, _ = source.future(inputs.values, (), Future(jnp.full((indices, _YEARS), jnp.nan), noise, 0, None))
        by_name = source.series(rates.at_size(jnp.full(_YEARS, source.usual_size)))
        return {name: jnp.stack([values.mean(), values.std()]) for name, values in by_name.items()}

    def at_position(position: Array) -> list[Labelled]:
        return [stack.labelled(stack.map(of_colony, region.estimates(position))) for stack in region.vitals]

    moments: list[Labelled] = jax.lax.map(at_position, positions)
    return moments


def _in_the_life_cycle(item: tuple[str, np.ndarray]) -> tuple[int, str, int]:
    rate, _, age = item[0].partition("age=")
    return next(place for place, name in enumerate(RATES) if rate.startswith(name)), rate, int(age or 0)


def _table(moments: dict[str, np.ndarray]) -> pd.DataFrame:
    """Each rate's array is by draw, with its mean and its SD."""
    rows = []
    for name, by_draw in sorted(moments.items(), key=_in_the_life_cycle):
        lowest, mean, highest = (float(f"{value:.3g}") for value in np.quantile(by_draw[:, 0], _RANGE))
        sd = float(f"{np.round(np.median(by_draw[:, 1]), 10):.2g}")
        rows.append((name, mean, sd, f"{lowest:g} to {highest:g}" if lowest < highest else "fixed"))
    return pd.DataFrame(rows, columns=["rate", "mean", "sd_between_years", "90%_interval_of_mean"])
