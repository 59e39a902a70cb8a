"""Reasons to doubt a mode that the optimiser is content with."""

import re

import numpy as np

from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.fit import Fit
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.quantities import Quantities
from demersus.inference.mode import Mode
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior

_FAR = 2.5
"""In posterior standard deviations."""
_LATE = 3
"""Years."""
_OUTLIER = 4
_RUNAWAY = 100
_STEADY = 0.02
"""A colony whose yearly growth is this near to 1 counts as steady."""
_TAIL = 0.01
"""Of the prior's density at its median. For a normal prior that is three standard deviations."""


def cautions_of_mode(fit: Fit, sampled: bool) -> list[str]:
    """`sampled` is whether the run has a posterior too."""
    cautions = []
    if fit.mode.stationary and fit.unidentified:
        cautions.append(f"The data do not identify {', '.join(fit.unidentified)}: other values fit as well.")
    if fit.mode.starts_agreeing == 1 and len(fit.mode.start_objectives) > 1:
        cautions.append("Only one start reached the best mode, so a better one may exist. Raise mode.starts.")
    for colony, values in zip(fit.model.colonies, fit.values, strict=True):
        at_colony = f" at {colony.name}" if fit.model.has_several else ""
        cautions += _of_strained_priors(colony, values, at_colony)
        cautions += _of_outliers(colony, values, at_colony)
        cautions += _of_undefined_projections(values)
        cautions += _of_steady_start(colony, values)
        if not fit.model.problem.marginal:
            cautions += _of_estimated_sds(colony)
        elif not sampled:
            cautions += of_late_first_count(colony)
    cautions += last_resighting_at_limit(fit.model, fit.mode)
    if not sampled:
        cautions += _of_curves_at_bounds(fit)
    return list(dict.fromkeys(cautions))


def far_from_posterior(fit: Fit, positions: np.ndarray) -> list[str]:
    """A marginal fit should lie within its posterior. A joint mode need not."""
    if not (fit.model.problem.marginal and fit.mode.stationary):
        return []
    distances = np.abs(fit.mode.position - np.median(positions, axis=(0, 1))) / positions.std(axis=(0, 1))
    far = [fit.model.labels[place] for place in fit.model.scalar_inputs() if distances[place] > _FAR]
    if not far:
        return []
    return [
        f"The marginal fit is far from the posterior in {', '.join(far)}. Trust the posterior: sensitivities, AIC and "
        "most checks start from the marginal fit."
    ]


def runaway_growth(colony: str, sizes: np.ndarray, interval: float) -> list[str]:
    """`sizes` are breeders by run, scenario and projected year."""
    highest = np.nanquantile(sizes[..., -1], (1 + interval) / 2, axis=0).max()
    if not highest > _RUNAWAY * max(np.nanmedian(sizes[..., 0]), 1):
        return []
    return [
        f"The projection's interval lets {colony} grow over {_RUNAWAY}-fold, which no real colony is likely to do. "
        "Check the rates, and that any density dependence lowers them as the colony grows."
    ]


def of_late_first_count(colony: StudyColony) -> list[str]:
    """Its first size and free ages then trade off along a curved ridge, where the Laplace approximation fails."""
    counted = [colony.years[~np.isnan(colony.data[name])] for name in colony.settings.sizes if name in colony.data]
    first = min((years[0] for years in counted), default=colony.years[0])
    if colony.settings.colony.initial_ages != "free" or first - colony.years[0] < _LATE:
        return []
    return [
        f"{colony.name} is first counted in {first}, though the fit begins in {colony.years[0]}. The standard errors "
        "of its earlier sizes may be far too small. Sample the posterior before you quote them."
    ]


def last_resighting_at_limit(model: StudyModel, mode: Mode) -> list[str]:
    """Tags give only the product of their last survival and resighting, so a slight pull sends the two far apart."""
    cautions = []
    for colony, places in zip(model.colonies, model.places, strict=True):
        held = [
            model.labels[place].rpartition(": ")[2]
            for place in places
            if place < len(model.problem.priors)
            and mode.at_bound[place]
            and mode.position[place] > model.problem.priors[place].quantile(0.5)
        ]
        for name in colony.settings.observations:
            for year in colony.years[np.isfinite(colony.data.get(f"{name}_resighted", np.nan * colony.years))][-1:]:
                of_last_year = re.compile(rf"{re.escape(name)}_resighting(\[|.*(time|year)=){year}\b")
                if any(map(of_last_year.match, held)):
                    cautions.append(
                        f"The resighting of {name} at {colony.name} is at its upper limit in {year}, their last year. "
                        "Tags cannot tell it from the survival before it, so every bird that was missed counts as "
                        "dead. That survival, and what is projected from it, may be too low and too sure. Sample the "
                        'posterior, or give resighting a formula such as "~ (1 | year)" or, with birds marked as '
                        'chicks, "~ bins(age, 2) + (1 | year:bins(age, 2))".'
                    )
    return cautions


def _of_curves_at_bounds(fit: Fit) -> list[str]:
    inputs_of_curves = set()
    for colony in fit.model.colonies:
        for parameter in colony.estimated:
            if parameter.owner.endswith(".relationship"):
                inputs_of_curves.add(parameter.name)
    held = [label for label in fit.at_bound if label.rpartition(": ")[2] in inputs_of_curves]
    if not held:
        return []
    return [
        f"{', '.join(held)} is at a bound and counts as fixed, so standard errors that depend on the curve, such "
        "as those of projections, may be far too small. Sample the posterior before you quote one."
    ]


def _of_estimated_sds(colony: StudyColony) -> list[str]:
    return [
        f"A joint mode underestimates the SD of random effects, and {key}.sd is estimated. "
        'Use the posterior, not the mode or the sensitivities, or set mode.method = "laplace".'
        for key, vital in colony.settings.vitals.items()
        if isinstance(vital.sd, Prior)
    ]


def _of_steady_start(colony: StudyColony, values: Quantities) -> list[str]:
    """Steady ages hold the breeders level at first, whatever the rates. A study that asks for them knows that."""
    settings = colony.settings.colony
    if settings.initial_breeders is None or "initial_ages" in settings.model_fields_set:
        return []
    if not abs(values.first_growth - 1) > _STEADY:
        return []
    return [
        f"initial_breeders starts {colony.name} with the ages of a colony that holds steady, so its breeders cannot "
        f"change at first. But the fitted rates of {colony.years[0]} imply growth of {values.first_growth:.3f} a year, "
        'so estimates of growth may be biased. Set colony.initial_ages to "stable" to start from the ages that those '
        'rates give, or to "steady" if the colony was steady until then.'
    ]


def _of_outliers(colony: StudyColony, values: Quantities, at_colony: str) -> list[str]:
    cautions = []
    for name in colony.settings.indices:
        missed = colony.years[np.abs(values.series[f"{name}_standardised_residual"]) > _OUTLIER]
        if len(missed):
            cautions.append(
                f"The fit misses {name}{at_colony} by over {_OUTLIER} SDs in {', '.join(map(str, missed))}. "
                "Check those data and the events."
            )
    return cautions


def _of_undefined_projections(values: Quantities) -> list[str]:
    if any(np.isnan(projected).any() for projected in values.projected.values()):
        return ["A fitted rate is undefined at some projected prey, so those results are left out."]
    return []


def _of_strained_priors(colony: StudyColony, values: Quantities, at_colony: str) -> list[str]:
    strained = []
    for parameter in colony.estimated:
        pressed = _pressed_values(parameter, values.inputs[parameter.name])
        if pressed:
            strained.append(f"{parameter.setting} is {', '.join(pressed)} under {parameter.value}")
    if not strained:
        return []
    return [
        f"The fit{at_colony} presses against a prior: {'; '.join(strained)}. Other estimates may "
        "be bent to make up for it. Check the units, and widen any prior that is not firm knowledge."
    ]


def _pressed_values(parameter: Parameter, estimate: np.ndarray) -> list[str]:
    """Those in the far tail of their prior, or at a limit that the study chose and their meaning does not set."""
    prior = parameter.value
    if not isinstance(prior, Prior) or parameter.possible is None:
        return []
    estimates = np.clip(np.atleast_1d(estimate), prior.lower, prior.upper)
    chosen_limits = [limit for limit in (prior.lower, prior.upper) if limit not in parameter.possible]
    at_limit = np.isclose(estimates[:, None], chosen_limits, rtol=1e-6).any(axis=1)
    in_tail = prior.density(estimates) < _TAIL * prior.density(prior.quantile([0.5]))
    pressed = np.flatnonzero(at_limit | in_tail)
    if parameter.years is None:
        return [f"{estimates[number]:.5g}" for number in pressed]
    return [f"{estimates[number]:.5g} in {parameter.years[number]}" for number in pressed]
