"""Maximum likelihood estimates, with what the data cannot identify told apart from what they can."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from demersus.inference.mode import Mode, find_mode
from demersus.inference.target import Box, Vector, objectives
from demersus.tags.design import Design
from demersus.tags.effect_intervals import profile_at_estimated_sds, sd_numbers
from demersus.tags.effects import FIXED, WithEffects
from demersus.tags.identifiability import Directions, hidden_directions, moves_along, standard_errors
from demersus.tags.intervals import (
    AT_BOUND,
    DOUBTFUL_SE,
    NUMBERS,
    UNIDENTIFIED,
    Confidence,
    logit_limits,
    rates_with_intervals,
)
from demersus.tags.model import expected_information
from demersus.tags.profile import Profile
from demersus.tags.rates import ALL_OCCASIONS
from demersus.tags.shares import with_shares
from demersus.tags.typical import named_as_typical, with_typical_years

_TYPICAL_SURVIVAL = 0.8
"""Over a typical interval."""
_TYPICAL_LOGITS = {"resighting": -0.3, "reporting": -2.0, "move": -1.5}
_SD_OF_STARTS = 0.7
_SD_WITH_STATES = 1.2
"""Wider, since such a likelihood may have several optima."""
_NEAR_BOUND = 1e-3
"""A product this near 0 or 1 has no standard error."""


class TagFit(NamedTuple):
    """A model at its maximum."""

    design: Design
    """With the cases of any typical years."""
    mode: Mode
    parameters: int
    """The number that the design can identify, whether or not their estimates are at a bound."""
    rates: pd.DataFrame
    """The design's cases, with moves as shares, and with `estimate`, `se`, `lower`, `upper` and `status`."""
    products: pd.DataFrame
    """The same for survival times the next resighting, where only that product is identified."""
    coefficients: pd.DataFrame
    sds: pd.DataFrame
    """Of the random terms: their `rate`, `term` and numbers."""
    marginal_mode: Mode | None
    """With random terms, the mode in the coordinates of `WithEffects`."""


class _Information(NamedTuple):
    """What a design could show, judged at a position with no coincidence among its rates."""

    position: Vector
    hidden: Directions
    precision: Vector
    """Roughly the number of birds that inform each coordinate."""


def fit_tags(design: Design, starts: int, c_hat: float, interval: float, random: np.random.Generator) -> TagFit:
    """`c_hat` widens standard errors and intervals."""
    confidence = Confidence(c_hat, z=stats.norm.ppf((1 + interval) / 2))
    information, points = _information(design), _starts(design, starts, random)
    marginal_mode, sds = None, []
    if design.random_terms:
        design = with_typical_years(design)
        with_effects = WithEffects(design.model, design.term_of_coordinates)
        marginal_mode = with_effects.marginal_mode(points)
        mode = with_effects.mode_as_logits(marginal_mode)
        profile = profile_at_estimated_sds(with_effects, marginal_mode, information.precision)
        rates = rates_with_intervals(design, mode, profile, information.hidden, confidence)
        for number, term in enumerate(design.random_terms):
            sds.append((*term, *sd_numbers(with_effects, marginal_mode, number, confidence)))
    else:
        mode, rates = _maximise(design, points, information, confidence)
    fixed = int(np.sum(design.term_of_coordinates == FIXED))
    return TagFit(
        design,
        mode,
        parameters=fixed - information.hidden.shape[1] + len(design.random_terms),
        rates=named_as_typical(design, with_shares(design, rates, mode, information.hidden, confidence)),
        products=_products(design, mode, named_as_typical(design, rates), information, confidence),
        coefficients=_coefficients(design, mode, rates, information.hidden, confidence),
        sds=pd.DataFrame(sds, columns=["rate", "term", *NUMBERS]),
        marginal_mode=marginal_mode,
    )


def _maximise(
    design: Design, starts: list[Vector], information: _Information, confidence: Confidence
) -> tuple[Mode, pd.DataFrame]:
    """The maximum of a model without random terms, and the design's cases there."""
    function, box = objectives(design.model), Box.unbounded(design.model.size)
    mode = find_mode(function, box, starts)
    profile = Profile(function, mode, information.precision)
    rates = rates_with_intervals(design, mode, profile, information.hidden, confidence)
    if profile.lower_point is not None:  # A profile found its way out of a false optimum at a bound.
        better = find_mode(function, box, [profile.lower_point])
        mode = better._replace(start_objectives=(*mode.start_objectives, better.objective))
        profile = Profile(function, mode, information.precision)
        rates = rates_with_intervals(design, mode, profile, information.hidden, confidence)
    return mode, rates


def _typical_position(design: Design) -> Vector:
    logits = _TYPICAL_LOGITS | {"survival": special.logit(_TYPICAL_SURVIVAL ** (1 / design.typical_interval))}
    return np.where(design.term_of_coordinates == FIXED, [logits[rate] for rate in design.rate_of_coordinates], 0.0)


def _starts(design: Design, count: int, random: np.random.Generator) -> list[Vector]:
    """The typical position, and others about it."""
    sd = _SD_WITH_STATES if "move" in design.rates else _SD_OF_STARTS
    offsets = random.normal(0, sd, (count, design.model.size))
    offsets[0] = 0
    return list(_typical_position(design) + offsets)


def _information(design: Design) -> _Information:
    position = _typical_position(design) + np.random.default_rng(0).uniform(-0.5, 0.5, design.model.size)
    matrix = np.asarray(expected_information(design.model, position))
    precision = np.diag(matrix) / special.expit(position) / special.expit(-position)
    is_fixed = design.term_of_coordinates == FIXED  # Random effects are held by their distribution.
    hidden = np.eye(len(position))[:, is_fixed] @ hidden_directions(matrix[np.ix_(is_fixed, is_fixed)])
    return _Information(position, hidden, precision)


def _coefficients(
    design: Design, mode: Mode, rates: pd.DataFrame, hidden: Directions, confidence: Confidence
) -> pd.DataFrame:
    """One that rests on a rate which is at a bound, or is not identified, has no numbers."""
    rows = design.coefficient_rows
    values = rows @ mode.position
    errors = standard_errors(rows, mode, confidence.c_hat)
    unsound = np.hstack([_unsound_directions(design, mode, rates, confidence), hidden])
    known = np.isfinite(errors) & ~moves_along(rows, unsound)
    reach = confidence.z * errors
    numbers = np.where(known, [values, errors, values - reach, values + reach], np.nan)
    terms = [(name, term) for name, rate in design.rates.items() for term in rate.names]
    table = pd.DataFrame(terms, columns=["rate", "term"])
    return table.assign(**dict(zip(NUMBERS, numbers, strict=True)))


def _unsound_directions(design: Design, mode: Mode, rates: pd.DataFrame, confidence: Confidence) -> Directions:
    """Those that change only rates which are at a bound or not identified. A slope that others share is along none."""
    is_sound = ~rates.status.isin([AT_BOUND, UNIDENTIFIED]).to_numpy()
    if is_sound.all():
        return np.zeros((design.model.size, 0))
    is_fixed = design.term_of_coordinates == FIXED
    cells = linalg.block_diag(*(rate.linear.matrix for rate in design.rates.values())) * is_fixed
    sound_cells = cells[standard_errors(cells, mode, confidence.c_hat) < DOUBTFUL_SE]
    sound = np.vstack([sound_cells, design.case_rows[is_sound] * is_fixed, np.eye(len(is_fixed))[~is_fixed]])
    if not len(sound):
        return np.eye(len(is_fixed))
    return linalg.null_space(np.linalg.qr(sound, mode="r"), rcond=1e-9)


def _products(
    design: Design, mode: Mode, rates: pd.DataFrame, information: _Information, confidence: Confidence
) -> pd.DataFrame:
    """Survival over an interval times resighting at its end, for pairs of which neither is identified alone."""
    rows = design.case_rows
    unknown = rates[(rates.status == UNIDENTIFIED) & (rates.covariate == "")]
    if len(design.states.names) > 1:  # There the product has a move in it too.
        unknown = unknown.iloc[:0]
    survivals = unknown[unknown.rate == "survival"].itertuples()
    resightings = unknown[unknown.rate == "resighting"].itertuples()
    products = []
    for survival, resighting in itertools.product(survivals, resightings):
        both_constant = survival.occasion == resighting.occasion == ALL_OCCASIONS
        if not both_constant and resighting.occasion != survival.occasion + 1:
            continue
        interval = design.model.intervals[max(survival.occasion, 0)]
        product = _Product(rows[[survival.Index, resighting.Index]], powers=np.array([interval, 1.0]))
        if not moves_along(product.log_slope(information.position), information.hidden)[0]:
            birds = _birds_of_both(survival.birds, resighting.birds)
            products.append(("survival_times_resighting", birds, survival.occasion, *product.numbers(mode, confidence)))
    return pd.DataFrame(products, columns=["rate", "birds", "occasion", *NUMBERS])


class _Product(NamedTuple):
    """Of the rates whose logits are `rows` @ position, each raised to its power."""

    rows: np.ndarray
    powers: np.ndarray

    def log_slope(self, position: Vector) -> np.ndarray:
        """The gradient of its logarithm, as one row."""
        return ((self.powers * special.expit(-self.rows @ position)) @ self.rows)[None]

    def numbers(self, mode: Mode, confidence: Confidence) -> list[float]:
        """By the delta method, with the interval on the logit scale."""
        value = float(np.prod(special.expit(self.rows @ mode.position) ** self.powers))
        if not _NEAR_BOUND < value < 1 - _NEAR_BOUND:
            return [value, np.nan, np.nan, np.nan]
        error = value * standard_errors(self.log_slope(mode.position), mode, confidence.c_hat)[0]
        return [value, error, *logit_limits(value, error, confidence.z)]


def _birds_of_both(first: str, second: str) -> str:
    traits = [trait for trait in (*first.split("; "), *second.split("; ")) if trait]
    return "; ".join(dict.fromkeys(traits))
