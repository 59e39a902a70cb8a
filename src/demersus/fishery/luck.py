"""The random numbers of the stocks, which every rule and every operating model meets alike."""

import zlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from demersus.fishery.stocks import Stock

ByYear = Float[np.ndarray, "year trajectory"]


class Luck(NamedTuple):
    """Factors on one stock, by simulated year."""

    recruitment: ByYear
    survey: ByYear
    """It has one more year at the start, for the last assessed census."""
    recruit_survey: ByYear
    catch: ByYear
    """What is caught over what was allowed."""


def draw_luck(
    stocks: Mapping[str, Stock], correlations: Float[np.ndarray, "stock stock"], shape: tuple[int, int], seed: int
) -> dict[str, Luck]:
    """`shape` is years and trajectories. Each stock and each use has a stream, which runs back from the last year.

    So models that differ in their first year, or in which errors they have, still share the rest.
    """

    def stream(name: str, use: str) -> np.random.Generator:
        return np.random.default_rng([seed, zlib.crc32(f"{name} {use}".encode())])

    def normals(name: str, use: str, more_years: int = 0) -> ByYear:
        return stream(name, use).standard_normal((shape[0] + more_years, shape[1]))[::-1]

    independent = np.array([normals(name, "recruitment") for name in stocks])
    innovations = np.tensordot(_root(correlations), independent, 1)
    luck = {}
    for (name, stock), of_stock in zip(stocks.items(), innovations, strict=True):
        uniforms = stream(name, "regimes").random(shape)[::-1] if stock.recruitment.regimes.chance_of_ending else None
        error = stock.implementation
        luck[name] = Luck(
            recruitment=stock.recruitment.departures(stock.last_residual, of_stock, uniforms),
            survey=stock.survey.factors(normals(name, "survey", 1)),
            recruit_survey=stock.recruit_survey.factors(normals(name, "recruit survey")),
            catch=error.factors(normals(name, "catch") - error.sd / 2)
            if error.sd
            else np.full((shape[0], 1), error.bias),
        )
    return luck


def _root(correlations: np.ndarray) -> np.ndarray:
    """The symmetric one, which treats the stocks alike whatever their order."""
    variances, axes = np.linalg.eigh(correlations)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0)) @ axes.T)
