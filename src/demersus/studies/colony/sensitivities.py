"""Named changes to the base case, each fitted and projected from its mode."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import InputError, SettingError, UnknownSettingError
from demersus.studies.colony.build import Case, build_case
from demersus.studies.colony.fit import Fit, fit_mode
from demersus.studies.colony.record import Recorder, summarised
from demersus.studies.colony.settings import ColonyStudy, Sensitivity
from demersus.studies.convergence import judge_mode
from demersus.studies.document import parse_changes
from demersus.studies.outcome import Outcome, Request, Summary, part
from demersus.studies.schema import validate
from demersus.studies.study import Library


class Variant(NamedTuple):
    """A sensitivity's case or, if it has none, the reason why it cannot run."""

    name: str
    settings: Sensitivity
    case: Case | None
    reason: str = ""


def build_variants(library: Library, base: Case) -> list[Variant]:
    """A misspelt key is an error. A change that does not suit this base case only stops its own sensitivity."""
    if "base" in base.settings.sensitivities:
        raise SettingError("sensitivities.base", "this name is kept for the base case", "Rename it")
    return [_variant(library, base, name, settings) for name, settings in base.settings.sensitivities.items()]


def _variant(library: Library, base: Case, name: str, settings: Sensitivity) -> Variant:
    document = library.study.document
    changes = parse_changes(settings.set, document.locate(f"sensitivities.{name}.set") + ":")
    for at, change in enumerate(changes):
        section = change.key.rpartition(".")[0]
        named = change.key.split(".")[0] in ("observations", "events", "prey", "tables") and "." in section
        if named and not document.changed(changes[:at]).has(section):
            return Variant(name, settings, None, f"It changes [{section}], which this study does not have.")
    changed = document.changed(changes)
    try:
        with library.aside():
            case = build_case(library, validate(ColonyStudy, changed.data))
    except UnknownSettingError as error:
        raise InputError(changed.locate(error.place), error.cause, error.remedy) from None
    except InputError as error:
        return Variant(name, settings, None, str(error))
    if _compared(case) != _compared(base):
        return Variant(name, settings, None, "It changes what is projected, so it cannot be set beside the base case.")
    return Variant(name, settings, case)


def _compared(case: Case) -> tuple[object, ...]:
    scenarios = case.scenarios
    return (
        scenarios.names,
        scenarios.years[-1:].tolist(),
        scenarios.quantity,
        scenarios.names and scenarios.reference_year,
    )


def describe_variants(variants: list[Variant]) -> pd.DataFrame:
    """What each sensitivity changes, and whether it can run."""
    rows = [
        (
            name,
            settings.title or name,
            "; ".join(settings.set),
            "ready" if case else "not run",
            f"{reason} {settings.note}".strip(),
        )
        for name, settings, case, reason in variants
    ]
    return pd.DataFrame(rows, columns=["scenario", "title", "changes", "status", "note"])


def run_variants(base: Fit, variants: list[Variant], request: Request, outcome: Outcome) -> None:
    """Each starts from the base case's mode and from one point of its own."""
    _record(outcome, "base", base, base)
    done = []
    for at, variant in enumerate(variants):
        request.progress("Fitting the sensitivities", at, len(variants))
        status, remark = "not run", ""
        if variant.case is not None:
            try:
                fit = fit_mode(variant.case, 1, np.random.default_rng([request.seed, at]), near=base)
            except SettingError as error:
                variant = variant._replace(reason=str(error))
            else:
                judge_mode(outcome, fit.mode, f"The sensitivity '{variant.settings.title or variant.name}'")
                _record(outcome, variant.name, fit, base)
                status = "converged" if fit.mode.stationary else "not converged"
                remark = ", ".join(label for label in fit.at_bound if label not in base.at_bound)
        done.append((variant, status, remark))
    request.progress("Fitting the sensitivities", len(variants), len(variants))
    finished, statuses, bounds = zip(*done, strict=True)
    outcome.tables["sensitivities"] = describe_variants(list(finished)).assign(status=statuses, newly_at_bound=bounds)


def _record(outcome: Outcome, name: str, fit: Fit, base: Fit) -> None:
    recorder, scenarios = Recorder(outcome, fit.case), fit.case.scenarios
    found = summarised(Summary, fit.values, fit.errors)
    recorder.objective("sensitivity", name, found)
    recorder.fit("sensitivity", name, found, [scenarios.quantity, "survival"])
    for at, scenario in enumerate(scenarios.names):
        last, projected = scenarios.years[-1], part(found.projected[scenarios.quantity], at)
        recorder.add("sensitivity", name, f"{scenarios.quantity}_{scenario}", projected, scenarios.years)
        recorder.add("sensitivity", name, f"growth_{scenario}", part(found.growth, at), last)
        ratio = fit.values.growth[at] / base.values.growth[at]
        recorder.add("sensitivity", name, f"ratio_to_base_{scenario}", Summary(ratio), last)
