"""Fitting several structures to each of many simulated data sets."""

from typing import NamedTuple

import numpy as np

from demersus.closures.design import Design
from demersus.closures.fits import OFFERED_TILT, Estimate, Parameters, layout_of
from demersus.closures.simulation import simulate
from demersus.closures.survival import Survival, lay_out, quadratic, toward
from demersus.inference.mixed import Products, fit_reml
from demersus.inference.mixed_posterior import integrate

_NODES = 60
"""The least effective nodes for each simulated data set."""


class Trial(NamedTuple):
    """All designs have the same rows and fixed effects."""

    truth: Design
    parameters: Parameters
    """One draw for all data sets, or one for each."""
    designs: list[Design]
    bayesian: Estimate | None = None
    """If given, its design is the first, and its posterior is integrated too."""
    observed: int = 0
    """The number of leading rows that keep their real responses."""


def refit(trial: Trial, random: np.random.Generator, rows: range) -> dict[str, np.ndarray]:
    """By data set, design and island: the `effect` and its `error`, NaN if the fit failed; and by data set and island,
    the `true` effect and, with `bayesian`, the posterior probability that the effect is `below_true` or `below_zero`.
    """
    truth, chicks = trial.truth, trial.truth.chicks
    parameters = trial.parameters.take(np.array(rows) % len(trial.parameters.coefficients))
    response, died = simulate(truth, parameters, random)
    response[:, : trial.observed] = chicks.response.iloc[: trial.observed]
    if truth.survival:
        died[:, : trial.observed] = chicks.died.iloc[: trial.observed]
        every = _survival_products(trial.designs, parameters, response, died)
    else:
        every = [(layout_of(design).products(response), np.ones(len(rows), bool)) for design in trial.designs]
    true = parameters.coefficients @ truth.effects.T
    found, effects, errors = {"true": true}, [], []
    for at, (products, usable) in enumerate(every):
        reml = fit_reml(products)
        contrasts = np.pad(truth.effects, ((0, 0), (0, reml.covariance.shape[1] - truth.effects.shape[1])))
        failed = np.where(reml.converged & usable, 0, np.nan)[:, None]
        effects.append(reml.coefficients @ contrasts.T + failed)
        errors.append(np.sqrt(np.abs(np.einsum("ia,fab,ib->fi", contrasts, reml.covariance, contrasts))) + failed)
        if at == 0 and trial.bayesian is not None:
            below = np.full((2, *true.shape), np.nan)
            for fit in np.flatnonzero(reml.converged & usable):
                mixture = integrate(products, reml, int(fit), _NODES, trial.bayesian.largest_sd, OFFERED_TILT)
                below[:, fit] = [mixture.below(contrasts, values) for values in (true[fit], 0 * true[fit])]
            found |= {"below_true": below[0], "below_zero": below[1]}
    return found | {"effect": np.stack(effects, axis=1), "error": np.stack(errors, axis=1)}


def _survival_products(
    designs: list[Design], parameters: Parameters, days: np.ndarray, died: np.ndarray
) -> list[tuple[Products, np.ndarray]]:
    """A design shares the quadratic approximation of an earlier one that has its frailty and all its terms."""
    made: list[tuple[Design, Survival, np.ndarray, np.ndarray]] = []
    found = []
    for design in designs:
        fuller = [m for m in made if m[0].frailty == design.frailty and design.levels.keys() <= m[0].levels.keys()]
        if not fuller:
            survival = lay_out(design)
            fits = [
                _linearised(design, survival, parameters.take([at]), *data)
                for at, data in enumerate(zip(days, died, strict=True))
            ]
            made.append((design, survival, *map(np.array, zip(*fits, strict=True))))  # type: ignore[arg-type]
        _, survival, grams, usable = (fuller or made[-1:])[0]
        found.append((survival.products(grams, list(design.levels)), usable))
    return found


def _linearised(
    design: Design, survival: Survival, truth: Parameters, days: np.ndarray, died: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The quadratic about the fit, found from the truth with the SDs of terms held near theirs, and whether it was."""
    lifetimes, sizes = survival.observing(days, died), list(survival.terms.values())
    extras = [max(truth.sds.get(design.frailty, [0])[0], 0.3)] if design.frailty else []
    extras += [np.log(truth.residual_sd[0])] * lifetimes.lognormal
    position = np.concatenate([np.zeros(sum(sizes)), truth.coefficients[0], extras])
    precision = np.repeat([max(truth.sds.get(term, [0])[0], 0.1) ** -2 for term in survival.terms], sizes or 0)
    prior = np.diag(np.pad(precision, (0, len(position) - len(precision))))
    for _ in range(12):
        gram = quadratic(lifetimes, position)
        position, size = toward(lifetimes, position, np.linalg.solve(gram[:-1, :-1] + prior, gram[:-1, -1]))
        if size < 0.05:
            return gram, True
    return np.eye(len(gram)), False
