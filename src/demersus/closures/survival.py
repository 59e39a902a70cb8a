"""Survival models as linear mixed models.

With nests integrated out, each island-year rests on many chicks, and the likelihood is close to normal in the other
effects. Its quadratic approximation at the fit is a linear mixed model with known variance, which REML then solves.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.closures.design import Design
from demersus.closures.frailty import Lifetimes, score_and_information
from demersus.closures.structures import Term
from demersus.inference.mixed import Products, Reml, fit_reml, indicators, membership

_NODES = (11, 21, 41, 81)


class Survival(NamedTuple):
    """A design laid out for the likelihood."""

    lifetimes: Lifetimes
    unit: np.ndarray
    """Of each chick."""
    terms: dict[Term, int]
    """The number of levels of each term other than the frailty, in the order of their columns."""

    def observing(self, days: np.ndarray, died: np.ndarray) -> Lifetimes:
        if not self.lifetimes.lognormal:
            days, died = np.bincount(self.unit, days), np.bincount(self.unit, died)
        return dataclasses.replace(self.lifetimes, days=days, deaths=1.0 * died)

    def products(self, grams: np.ndarray, terms: list[Term] | None = None) -> Products:
        """From `quadratic`'s matrices, for the model that keeps only `terms`. The extras count as fixed effects."""
        kept = [term in (self.terms if terms is None else terms) for term in self.terms]
        sizes = [size for size, keep in zip(self.terms.values(), kept, strict=True) if keep]
        columns = np.repeat([*kept, True], [*self.terms.values(), grams.shape[1] - sum(self.terms.values())])
        gram = grams[:, columns][:, :, columns]
        member = membership(sizes, gram.shape[1] - sum(sizes))
        return Products(gram, gram[:, :0], np.zeros(0), member, np.zeros(len(sizes)), np.inf)


def lay_out(design: Design) -> Survival:
    terms = {term: codes for term, codes in design.levels.items() if term != design.frailty}
    keys = pd.DataFrame(np.column_stack([design.fixed, *terms.values()]))
    cell = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = np.unique(cell, return_index=True)[1]
    matrix = np.hstack([*(indicators(codes)[first].toarray() for codes in terms.values()), design.fixed[first]])
    nest = cell if design.frailty is None else design.levels[design.frailty]
    pairs, unit = np.unique(np.column_stack([nest, cell]), axis=0, return_inverse=True)
    rank = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
    cells = np.zeros((rank.max() + 1, nest.max() + 1), dtype=int)
    cells[rank, pairs[:, 0]] = pairs[:, 1]
    lognormal, nodes = design.specification.distribution == "lognormal", 1 if design.frailty is None else _NODES[0]
    records = unit if lognormal else np.arange(len(pairs))
    lifetimes = Lifetimes(
        lognormal,
        nodes,
        cells.shape[1],
        matrix,
        pairs[:, 1],
        pairs[:, 0],
        rank,
        cells[:, pairs[:, 0]],
        records,
        *np.zeros((2, 0)),
    )
    bare = Survival(lifetimes, unit, {term: int(codes.max()) + 1 for term, codes in terms.items()})
    return bare._replace(lifetimes=bare.observing(design.chicks.response.to_numpy(), design.chicks.died.to_numpy()))


def quadratic(lifetimes: Lifetimes, position: np.ndarray) -> np.ndarray:
    """A'A of the linear model whose log likelihood matches this one's to second order about `position`."""
    score, information = map(np.asarray, score_and_information(lifetimes, position))
    scale = np.sqrt(np.abs(np.diag(information)) + 1e-300)
    values, vectors = np.linalg.eigh(np.nan_to_num(information / np.outer(scale, scale)))
    values = np.abs(values) + 1e-11
    information = (vectors * values) @ vectors.T * np.outer(scale, scale)
    pull = information @ position + score
    squares = ((pull / scale @ vectors) ** 2 / values).sum() + 1
    return np.block([[information, pull[:, None]], [pull, squares]])


def toward(lifetimes: Lifetimes, position: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    """A step that changes no predictor or extra by more than 1, and the size of the whole way."""
    step, columns = target - position, lifetimes.matrix.shape[1]
    size = np.abs(np.append(lifetimes.matrix @ step[:columns], 2 * step[columns:])).max()
    return position + step / max(size, 1), float(size)


def fit_survival(design: Design) -> tuple[Survival, Products, Reml]:
    """The quadrature gains nodes until more would move no estimate by 2% of its standard error."""
    survival, chicks = lay_out(design), design.chicks
    model, first = survival.lifetimes, sum(survival.terms.values())
    position = np.zeros(model.matrix.shape[1] + model.extras)
    position[first] = np.log(chicks.died.sum() / chicks.response.sum()) * (-1 if model.lognormal else 1)
    position[model.matrix.shape[1] :][: model.nodes > 1] = 0.8
    for finer in (*_NODES[1:], None):
        for _ in range(100):
            products = survival.products(quadratic(survival.lifetimes, position)[None])
            reml = fit_reml(products)
            position, size = toward(model, position, reml.solution[0])
            if not size > 1e-6:
                break
        if model.nodes == 1 or finer is None or not size <= 1e-6:
            break
        better = survival._replace(lifetimes=dataclasses.replace(model, nodes=finer))
        shift = fit_reml(better.products(quadratic(better.lifetimes, position)[None])).coefficients - reml.coefficients
        if (np.abs(shift[0]) < 0.02 * np.sqrt(np.diag(reml.covariance[0]))).all():
            break
        survival = better
    return survival, products, reml._replace(converged=reml.converged & (size <= 1e-6))
