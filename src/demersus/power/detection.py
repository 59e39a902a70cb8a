"""One replicate of the experiment, from the truth to the statistic that is tested."""

import numpy as np
from jaxtyping import Float

from demersus.power.estimator import estimate_mortality
from demersus.power.experiment import ByYear, Experiment, draw_data, draw_mortality

Replicated = Float[np.ndarray, " replicate"]


def compare(experiment: Experiment, mortality: list[ByYear]) -> tuple[Replicated, Replicated]:
    """Geometric mean mortality in open years less that in closed ones (eq. 8), and Student's t on the logarithms.

    With two colonies t is that of their yearly difference, from which what they share cancels.
    """
    logs, closed = np.log(mortality)[..., experiment.compared], experiment.closed[:, experiment.compared]
    differences = [
        np.exp(own[:, ~shut].mean(axis=1)) - np.exp(own[:, shut].mean(axis=1))
        for own, shut in zip(logs, closed, strict=True)
    ]
    tested = logs[0] - logs[1:].sum(axis=0)
    groups = tested[:, ~closed[0]], tested[:, closed[0]]
    variance = sum(group.var(axis=1) * group.shape[1] for group in groups) / (experiment.years - 2)
    error = np.sqrt(variance * sum(1 / group.shape[1] for group in groups))
    return np.mean(differences, axis=0), (groups[0].mean(axis=1) - groups[1].mean(axis=1)) / error


def known(experiment: Experiment, random: np.random.Generator, rows: range) -> dict[str, Replicated]:
    """If each year's mortality were known exactly."""
    difference, statistic = compare(experiment, draw_mortality(experiment, len(rows), random))
    return {"difference": difference, "statistic": statistic, "error": 0 * difference}


def refitted(experiment: Experiment, random: np.random.Generator, rows: range) -> dict[str, Replicated]:
    """From the colony model's estimates; NaN where a fit failed."""
    for_mortality, *for_data = random.spawn(3)
    truth = draw_mortality(experiment, len(rows), for_mortality)
    fitted = [
        estimate_mortality(experiment, draw_data(experiment, own, at, for_data[at])) for at, own in enumerate(truth)
    ]
    difference, statistic = compare(experiment, fitted)
    return {"difference": difference, "statistic": statistic, "error": difference - compare(experiment, truth)[0]}
