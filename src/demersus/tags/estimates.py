"""Maximum likelihood estimates, with what the data cannot identify told apart from what they can."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from demersus.inference.mode import Mode, find_mode
from demersus.inference.target import Box, Vector, objectives
from demersus.tags.cjs import expected_information
from demersus.tags.design import Design
from demersus.tags.profile import FLAT_RISE, Profile

ESTIMATED, AT_BOUND, WEAK, UNIDENTIFIED = "estimated", "at bound", "weakly identified", "not identified"
_BOUND_LOGIT, _DOUBTFUL_SE, _PROBE = 7.0, 3.0, 0.05


class TagFit(NamedTuple):
    """A model at its maximum."""

    design: Design
    mode: Mode
    parameters: int
    """The number that the design can identify, whether or not their estimates are at a bound."""
    rates: pd.DataFrame
    """The design's cases, with `estimate`, `se`, `lower`, `upper` and `status`."""
    products: pd.DataFrame
    """The same for survival times the next resighting, where only that product is identified."""
    coefficients: pd.DataFrame


def fit_tags(design: Design, starts: int, c_hat: float, interval: float, random: np.random.Generator) -> TagFit:
    """`c_hat` widens standard errors and intervals."""
    model, function = design.model, objectives(design.model)
    box = Box.unbounded(model.size)
    step = float(np.median(model.intervals[:-1]))
    sizes = [model.survival.matrix.shape[1], model.resighting.matrix.shape[1]]
    typical = np.repeat([special.logit(0.8 ** (1 / step)), -0.3], sizes)
    generic = typical + np.random.default_rng(0).uniform(-0.5, 0.5, model.size)
    information = np.asarray(expected_information(model, generic))
    hidden, precision = (
        _null_space(information),
        np.diag(information) / special.expit(generic) / special.expit(-generic),
    )
    mode = find_mode(function, box, [typical + random.normal(0, 0.7, model.size) * (at > 0) for at in range(starts)])
    profile = Profile(function, mode, precision)
    rates = _rates(design, profile, hidden, c_hat, interval, step)
    if profile.lower_point is not None:  # A profile found its way out of a false optimum at a bound.
        better = find_mode(function, box, [profile.lower_point])
        mode = better._replace(start_objectives=(*mode.start_objectives, better.objective))
        profile = Profile(function, mode, precision)
        rates = _rates(design, profile, hidden, c_hat, interval, step)
    z = stats.norm.ppf((1 + interval) / 2)
    products = _products(design, mode, rates, hidden, generic, c_hat, z)
    rows = design.stacked("coefficients")
    value, error = rows @ mode.position, _errors(rows, mode, c_hat)
    shaky = np.vstack([design.stacked("rows")[rates.status.isin([AT_BOUND, UNIDENTIFIED])], hidden.T])
    known = np.isfinite(error) & ~_moves(rows, shaky.T if len(shaky) else hidden)
    coefficients = pd.DataFrame(
        {
            "rate": np.repeat(["survival", "resighting"], sizes),
            "term": design.survival.names + design.resighting.names,
            **_columns(*(np.where(known, x, np.nan) for x in (value, error, value - z * error, value + z * error))),
        }
    )
    return TagFit(design, mode, model.size - hidden.shape[1], rates, products, coefficients)


def _columns(estimate: np.ndarray, se: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, np.ndarray]:
    return {"estimate": estimate, "se": se, "lower": lower, "upper": upper}


def _null_space(information: np.ndarray) -> np.ndarray:
    """Directions in which no data from this design could tell values apart (Catchpole and Morgan's rank test)."""
    diagonal = np.diag(information)
    scale = np.where(diagonal > 1e-20 * diagonal.max(), diagonal, 1.0) ** -0.5
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    return np.linalg.qr(scale[:, None] * vectors[:, values < 1e-10])[0]


def _moves(rows: np.ndarray, directions: np.ndarray, tolerance: float = 1e-5) -> np.ndarray:
    return np.linalg.norm(rows @ directions, axis=1) > tolerance * np.linalg.norm(rows, axis=1)


def _errors(rows: np.ndarray, mode: Mode, c_hat: float) -> np.ndarray:
    """NaN for anything that moves along a direction in which the likelihood is flat at the maximum."""
    flat = mode.flat / np.linalg.norm(mode.flat, axis=0)
    errors = np.sqrt(c_hat) * np.linalg.norm(rows @ mode.spread, axis=1)
    return np.where(_moves(rows, flat, 1e-3) | (not mode.stationary), np.nan, errors)


def _rates(
    design: Design, profile: Profile, hidden: np.ndarray, c_hat: float, interval: float, step: float
) -> pd.DataFrame:
    """Wald intervals on the logit scale, but profile likelihood at a bound or wherever the logit is ill defined."""
    rows, cases, z = design.stacked("rows"), design.cases, stats.norm.ppf((1 + interval) / 2)
    logit, error = rows @ profile.mode.position, _errors(rows, profile.mode, c_hat)
    estimate = special.expit(logit)
    numbers = np.column_stack(
        [
            estimate,
            error * estimate * (1 - estimate),
            special.expit(logit - z * error),
            special.expit(logit + z * error),
        ]
    )
    status = np.where(_moves(rows, hidden), UNIDENTIFIED, ESTIMATED).astype(object)
    powers = np.where(cases.rate == "survival", step, 1)
    per_interval = estimate**powers
    extreme = np.abs(special.logit(per_interval)) > _BOUND_LOGIT
    doubtful = (status == ESTIMATED) & ~(error < _DOUBTFUL_SE) & profile.mode.stationary
    status[doubtful & (cases.covariate != "")] = UNIDENTIFIED
    tied = np.zeros(len(cases), dtype=bool)
    profiled: dict[bytes, tuple[str, list[float]]] = {}

    def by_profile(at: int) -> tuple[str, list[float]]:
        probes = [v ** (1 / powers[at]) for v in per_interval[at] + np.array([-_PROBE, _PROBE]) if 0 < v < 1]
        if doubtful[at] and min(profile.rise(rows[at], value) for value in probes) < FLAT_RISE:
            return UNIDENTIFIED, [np.nan] * 4
        ends = []
        for edge in (0.0, 1.0):
            ends.append(profile.limit(rows[at], estimate[at], edge, c_hat * z**2))
            tied[:] |= extreme[at] & (np.abs(rows @ profile.last - logit) > 0.6 * z * error)
        return (
            (AT_BOUND, [round(per_interval[at]), np.nan, *ends])
            if extreme[at]
            else (WEAK, [estimate[at], np.nan, *ends])
        )

    # A rate that moves far as another leaves its bound has a Wald interval that is too narrow.
    for chosen in (doubtful, tied):
        for at in np.flatnonzero(chosen & (status == ESTIMATED) & (cases.covariate == "")).tolist():
            key = (rows[at].round(9) + 0).tobytes()
            profiled[key] = profiled.get(key) or by_profile(at)
            status[at], numbers[at] = profiled[key]
    numbers[status == UNIDENTIFIED] = np.nan
    return cases.assign(**_columns(*numbers.T), status=status)


def _products(
    design: Design, mode: Mode, rates: pd.DataFrame, hidden: np.ndarray, generic: Vector, c_hat: float, z: float
) -> pd.DataFrame:
    """Survival over an interval times resighting at its end, for pairs of which neither is identified alone."""
    rows, intervals = design.stacked("rows"), design.model.intervals
    unknown = rates[(rates.status == UNIDENTIFIED) & (rates.covariate == "")]
    found = []
    for phi in unknown[unknown.rate == "survival"].itertuples():
        for p in unknown[unknown.rate == "resighting"].itertuples():
            if p.occasion != phi.occasion + 1 and (phi.occasion, p.occasion) != (-1, -1):
                continue
            pair, powers = rows[[phi.Index, p.Index]], np.array([intervals[max(phi.occasion, 0)], 1.0])
            slopes = [(powers * special.expit(-pair @ position)) @ pair for position in (generic, mode.position)]
            if not _moves(slopes[0][None], hidden)[0]:
                value = float(np.prod(special.expit(pair @ mode.position) ** powers))
                error = value * _errors(slopes[1][None], mode, c_hat)[0] if 1e-3 < value < 1 - 1e-3 else np.nan
                ends = special.expit(special.logit(value) + np.array([-z, z]) * error / (value * (1 - value) + 1e-300))
                birds = "; ".join(dict.fromkeys(filter(None, [*phi.birds.split("; "), *p.birds.split("; ")])))
                found.append(("survival_times_resighting", birds, phi.occasion, value, error, *ends))
    return pd.DataFrame(found, columns=["rate", "birds", "occasion", "estimate", "se", "lower", "upper"])
