"""The data that link the condition of fledglings to their first-year survival, and the curves drawn from them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.closures.settings import Link as LinkSettings
from demersus.analyses.closures.setup import ClosureRun
from demersus.analyses.outcome import Summary, summarise_draws
from demersus.closures.link import Link, improved, standardised
from demersus.errors import InputError
from demersus.inputs.outliers import check_values
from demersus.inputs.table import Table
from demersus.studies.files import StudyFiles

_FEWEST_VALUES = 6
_POINTS = 31
_LARGEST_PERCENT_GAIN = 60


class LinkData(NamedTuple):
    """Both have `mass`, standardised."""

    curves: pd.DataFrame
    """With `survival`."""
    fledglings: pd.DataFrame
    """With `condition`."""


def read_link(files: StudyFiles, settings: LinkSettings) -> LinkData:
    table = files.read("projection.link.curves", settings.curves, ["mass", "survival"])
    curves = _mass_and(table, "survival")
    table.refuse("survival", ~curves.survival.between(0, 1, "neither"), "{} is not between 0 and 1", "Give a fraction")
    table = files.read("projection.link.fledglings", settings.fledglings, ["mass", "condition"])
    return LinkData(curves, _mass_and(table, "condition"))


def _mass_and(table: Table, other_column: str) -> pd.DataFrame:
    frame = pd.DataFrame({name: table.numbers(name) for name in ("mass", other_column)})
    for name, values in frame.items():
        table.use(name, f"{name}, for the link to juvenile survival")
        table.refuse(name, values.isna(), "the value is missing", "Give it, or remove the row")
        check_values(table, name, values, "Give the value, or remove the row")
        if values.nunique() < _FEWEST_VALUES:
            cause = f"it has fewer than {_FEWEST_VALUES} different values"
            raise InputError(table.place(name), cause, "Add data, or remove the link")
    return frame.assign(mass=standardised(frame.mass))


def record_gain_curves(
    run: ClosureRun, link: Link | None, juvenile_survival: float, condition_when_open: np.ndarray
) -> None:
    """Juvenile survival against the percentage gain in condition, as in Figure S8."""
    percent = np.linspace(0, _LARGEST_PERCENT_GAIN, _POINTS)
    _add_curve(run, "proportional", percent, Summary(juvenile_survival * (1 + percent / 100)))
    if link is not None:
        better_condition = condition_when_open * (1 + percent[:, None] / 100)
        usual = np.full(len(condition_when_open), juvenile_survival)
        survival = improved(usual, condition_when_open, better_condition, link)
        _add_curve(run, "linked", percent, summarise_draws(survival.T, run.interval))


def record_lines(run: ClosureRun, link: Link, data: LinkData) -> None:
    """The two regressions of Figure S8, and the points behind them."""
    curves, fledglings = data
    _add_curve(run, "survival_data", curves.mass.to_numpy(), Summary(curves.survival.to_numpy()))
    _add_curve(run, "mass_data", fledglings.condition.to_numpy(), Summary(fledglings.mass.to_numpy()))

    mass = np.linspace(curves.mass.min(), curves.mass.max(), _POINTS)
    logits = link.survival_on_mass @ [np.ones(_POINTS), mass]
    _add_curve(run, "survival", mass, summarise_draws(1 / (1 + np.exp(-logits)), run.interval))

    condition = np.linspace(fledglings.condition.min(), fledglings.condition.max(), _POINTS)
    masses = link.mass_on_condition @ [np.ones(_POINTS), condition]
    _add_curve(run, "mass", condition, summarise_draws(masses, run.interval))


def _add_curve(run: ClosureRun, name: str, x: np.ndarray, y: Summary) -> None:
    run.outcome.append("link", pd.DataFrame({"curve": name, "x": x, **y._asdict()}))
