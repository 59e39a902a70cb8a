"""How far measurements that are yet to be made would narrow an answer.

Each draw gives an answer and simulated measurements. A regression of the one on the others estimates the mean that the
answer would have once they were known, so its errors have the variance that would be left. This is the method of
Strong, Oakley, Brennan and Breeze (2015, Medical Decision Making 35, 570).
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

Columns = Float[np.ndarray, "draw column"]
_PENALTIES = 10.0 ** np.arange(-8, 3.5, 0.5)
"""Of a ridge regression on standardised terms, for each draw."""
_KNOTS = (0.05, 0.275, 0.5, 0.725, 0.95)
"""As quantiles."""
_ROUNDING = 1e-9


def varies(columns: Columns) -> np.ndarray:
    return np.asarray(np.ptp(columns, axis=0) > _ROUNDING * np.maximum(np.abs(columns).max(axis=0), 1))


def standardised(columns: Columns) -> Columns:
    """Without those that never vary."""
    kept = columns[:, varies(columns)]
    return (kept - kept.mean(axis=0)) / kept.std(axis=0)


def spline_terms(summaries: Columns) -> Columns:
    """A natural cubic spline of each. It is straight beyond its outer knots, so a far draw does not throw it."""
    terms = [np.zeros((len(summaries), 0))]
    for values in standardised(summaries).T:
        knots = np.unique(np.quantile(values, _KNOTS))
        cubes = np.maximum(values[:, None] - knots, 0) ** 3
        slopes = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
        terms += [values[:, None], slopes[:, :-1] - slopes[:, -1:]]
    return np.hstack(terms)


def errors_left(answers: Columns, terms: Columns) -> Columns:
    """Each draw's error when it is predicted from all the others, so that terms which fit only noise gain nothing.

    Each answer has the ridge penalty that predicts it best.
    """
    count, centred, terms = len(answers), answers - answers.mean(axis=0), standardised(terms)
    squares, directions = np.linalg.eigh(terms.T @ terms)
    scores = terms @ directions
    products, squared_scores = scores.T @ centred, scores**2
    best = centred / (1 - 1 / count)
    for penalty in _PENALTIES:
        weights = 1 / (np.maximum(squares, 0) + penalty * count)
        leverages = 1 / count + squared_scores @ weights
        errors = (centred - scores @ (weights[:, None] * products)) / np.maximum(1 - leverages, _ROUNDING)[:, None]
        best = np.where((errors**2).sum(axis=0) < (best**2).sum(axis=0), errors, best)
    return best


class Narrowing(NamedTuple):
    """By answer."""

    share: np.ndarray
    """1 less the SD after over the SD before."""
    error: np.ndarray
    """Its Monte Carlo error, if the draws are independent."""


def narrowing(before: Columns, after: Columns) -> Narrowing:
    """From the errors of the same draws without the measurements and with them."""
    variance_before, variance_after = (before**2).mean(axis=0), (after**2).mean(axis=0)
    ratio = np.sqrt(variance_after / variance_before)
    influence = (after**2 / variance_after - before**2 / variance_before) / 2
    return Narrowing(np.maximum(1 - ratio, 0), ratio * influence.std(axis=0) / np.sqrt(len(before)))
