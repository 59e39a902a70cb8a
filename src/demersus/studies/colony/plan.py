"""The analyses of a colony study, in order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.inference.priors import Prior
from demersus.studies.colony import describe
from demersus.studies.colony.build import Case, build_case
from demersus.studies.colony.fit import Fit, fit_mode
from demersus.studies.colony.record import Recorder, summarised
from demersus.studies.colony.sensitivities import Variant, build_variants, describe_variants, run_variants
from demersus.studies.colony.settings import ColonyStudy
from demersus.studies.convergence import judge_mode, mode_facts
from demersus.studies.outcome import Outcome, Request, Summary
from demersus.studies.schema import validate
from demersus.studies.study import Library

_OUTLIER = 4


class ColonyPlan(NamedTuple):
    """The base case and its sensitivities. Every analysis rests on the mode, so that is always fitted."""

    case: Case
    variants: list[Variant]

    @property
    def settings(self) -> ColonyStudy:
        return self.case.settings

    @property
    def analyses(self) -> tuple[str, ...]:
        present = {
            "mode": True,
            "posterior": True,
            "projection": self.case.scenarios.names,
            "sensitivity": self.variants,
        }
        return tuple(name for name, there in present.items() if there)

    def describe(self) -> tuple[list[str], dict[str, pd.DataFrame]]:
        inputs = describe.inputs_table(self.case)
        tables = {
            "estimated_inputs": inputs.loc[inputs.estimated, ["quantity", "setting", "value"]].rename(
                columns={"value": "prior"}
            ),
            "fixed_inputs": inputs.loc[~inputs.estimated, ["setting", "value", "description"]],
            "data": describe.data_table(self.case),
            "sensitivities": describe_variants(self.variants).drop(columns="title"),
        }
        return describe.sentences(self.case), tables

    def run(self, request: Request, outcome: Outcome) -> None:
        case, recorder = self.case, Recorder(outcome, self.case)
        outcome.facts["model"] = describe.facts(case)
        outcome.tables["inputs"] = describe.inputs_table(case)
        for name, values in case.data.items():
            recorder.add("data", "base", name, Summary(values), case.years)
        for name, index in case.prey.items():
            recorder.add(
                "data", "base", f"prey_{name}", Summary(index.values.to_numpy()), index.values.index.to_numpy()
            )
        with outcome.timing("mode"):
            request.progress("Finding the mode", 0, 1)
            starts = min(self.settings.mode.starts, 2) if request.quick else self.settings.mode.starts
            fit = fit_mode(case, starts, np.random.default_rng(request.seed))
            _record_mode(fit, request, outcome)
            request.progress("Finding the mode", 1, 1)
        if "posterior" in request.analyses:
            from demersus.studies.colony.posterior import record_posterior, sample_case

            with outcome.timing("posterior"):
                draws = sample_case(fit, request)
                request.progress("Summarising the posterior", 0, 1)
                record_posterior(case, draws, request, outcome)
                request.progress("Summarising the posterior", 1, 1)
        if "sensitivity" in request.analyses:
            with outcome.timing("sensitivity"):
                run_variants(fit, self.variants, request, outcome)


def prepare(library: Library) -> ColonyPlan:
    """Validate the study and build its cases."""
    case = build_case(library, validate(ColonyStudy, library.study.document.data))
    library.warnings += describe.doubts(case)
    return ColonyPlan(case, build_variants(library, case))


def _record_mode(fit: Fit, request: Request, outcome: Outcome) -> None:
    recorder, mode = Recorder(outcome, fit.case), fit.mode
    found = summarised(Summary, fit.values, fit.errors)
    recorder.objective("mode", "base", found)
    recorder.fit("mode", "base", found)
    if "projection" in request.analyses:
        recorder.projection("projection", found.projected, found.growth)
    judge_mode(outcome, mode, "The joint mode")
    outcome.facts["mode"] = mode_facts(mode) | {
        "at_bound": fit.at_bound,
        "unidentified": fit.unidentified if mode.stationary else [],
    }
    outcome.warnings += _cautions(fit)
    curves = {p.name for p in fit.case.estimated if p.owner.endswith(".relationship")}
    if (held := sorted(curves.intersection(fit.at_bound))) and "posterior" not in request.analyses:
        outcome.warnings.append(
            f"{', '.join(held)} is at a bound and counts as fixed, so standard errors that depend on the curve, such "
            "as those of projections, may be far too small. Sample the posterior before you quote one."
        )


def _cautions(fit: Fit) -> list[str]:
    """Reasons to doubt a mode that the optimiser is content with."""
    cautions, study = [], fit.case.settings
    if fit.mode.stationary and fit.unidentified:
        cautions.append(f"The data do not identify {', '.join(fit.unidentified)}: other values fit as well.")
    if fit.mode.starts_agreeing == 1 < len(fit.mode.start_objectives):
        cautions.append("Only one start reached the best mode, so a better one may exist. Raise mode.starts.")
    for key, sd in (("survival.sd", study.survival.sd), ("reproduction.sd", study.reproduction.sd)):
        if isinstance(sd, Prior):
            cautions.append(
                f"A joint mode underestimates the SD of random effects, and {key} is estimated. "
                "Use the posterior, not the mode or the sensitivities."
            )
    for name in study.observations:
        residuals = fit.values.series.get(f"{name}_standardised_residual", np.zeros(len(fit.case.years)))
        if far := fit.case.years[np.abs(residuals) > _OUTLIER].tolist():
            years = ", ".join(map(str, far))
            cautions.append(
                f"The fit misses {name} by over {_OUTLIER} SDs in {years}. Check those data and the events."
            )
    if any(np.isnan(values).any() for values in fit.values.projected.values()):
        cautions.append("The fitted relationship is undefined at some projected prey, so those results are left out.")
    return cautions
