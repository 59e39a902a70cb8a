"""Reads the fit of a colony study, as a region of one or more colonies."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from demersus.report.colony.settings import Event, Observation, PreyIndex, Process, Projection, Sensitivity
from demersus.report.findings import Findings
from demersus.report.record import filled, filled_each, filled_if_there
from demersus.report.results import Results, read_results
from demersus.report.wording import listed, percent, words

FEW_COLONIES = 4
"""Up to this many, each colony has its own paragraph, and tables by colony are open."""
_ROUNDING = 1e-9
_PROCESSES = ("survival", "reproduction", "first_year_survival")
_PROJECTED_FROM = {"mode": "projection", "posterior": "posterior_projection"}


@dataclass(frozen=True, repr=False, eq=False)
class FitResults(Results):
    """What is the same for a region and for each of its colonies."""

    several: bool
    """Whether the study has a section for each colony."""
    marginal: bool
    level: float
    """Of the posterior's intervals."""
    first_year: int
    last_year: int
    reference_year: int
    projection: Projection | None
    futures: Sequence[str]
    """The scenarios of prey that the study has, whether or not this run projected them."""

    @property
    def projected(self) -> Sequence[str]:
        """The futures that were projected from the mode."""
        return self.futures if self.has("projection") else []

    @property
    def best_projection(self) -> str:
        """The analysis that projects the best fit."""
        return _PROJECTED_FROM[self.best]

    @property
    def fit_name(self) -> str:
        """What the rows of the analysis `mode` are."""
        return "marginal fit" if self.marginal else "joint mode"

    @property
    def interval(self) -> str:
        return percent(self.level)

    @property
    def kind_of_limits(self) -> str:
        if self.sampled:
            return f"posterior medians with {self.interval} intervals"
        return f"the {self.fit_name} with 95% intervals from the Hessian"

    def with_limits(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Of a positive quantity: the posterior's, or else 95% from the Hessian on the log scale."""
        if self.sampled:
            return rows
        factor = np.exp(np.minimum(1.96 * rows.se / rows.estimate, 5))
        return rows.assign(lower=rows.estimate / factor, upper=rows.estimate * factor)

    def variants(self, changing: str = "") -> pd.DataFrame:
        """The sensitivities that converged and whose changes match the pattern `changing`."""
        if "sensitivities" not in self.tables:
            return pd.DataFrame(columns=["scenario", "title", "changes", "status"], dtype=str)
        table = self.tables["sensitivities"]
        return table[(table.status == "converged") & table.changes.str.contains(changing)]


@dataclass(frozen=True, repr=False, eq=False)
class Colony(FitResults):
    """One colony's rows and settings."""

    name: str
    description: Sequence[str]
    quantity: str
    """The measure of its size."""
    shown: str | None
    """The future with which figures of the fit continue."""
    varied_prey: str | None
    stand_ins_for_tags: Sequence[str]
    observations: Mapping[str, Observation]
    events: Mapping[str, Event]
    processes: Mapping[str, Process]
    prey: Mapping[str, PreyIndex]
    at_bound: Sequence[str]

    @property
    def indices(self) -> list[str]:
        """The observations other than tags."""
        return [name for name, observation in self.observations.items() if observation.type != "tags"]

    @property
    def tags(self) -> list[str]:
        return [name for name, observation in self.observations.items() if observation.type == "tags"]

    @property
    def estimated_inputs(self) -> pd.DataFrame:
        inputs = self.tables["inputs"]
        return inputs[inputs.estimated]

    @property
    def size_label(self) -> str:
        return self.label(self.quantity)

    def events_of(self, kind: str) -> dict[str, Event]:
        return {name: event for name, event in self.events.items() if event.type == kind}

    def varies(self, rate: str) -> bool:
        """Whether it differs between years, at the mode or in the posterior."""
        fits = [self.series(analysis, rate).estimate for analysis in ("mode", "posterior")]
        return any(values.max() - values.min() > _ROUNDING for values in fits)

    def has_residuals(self, quantity: str) -> bool:
        """Whether any is not 0. All are 0 for a rate without a random effect."""
        return bool((self.series("mode", quantity).estimate.abs() > _ROUNDING).any())

    def is_yearly(self, quantity: str) -> bool:
        return self.value("mode", quantity).year is not None

    def label(self, quantity: str) -> str:
        """A result's name in words. A movement that is named after its destination keeps that name's capitals."""
        if movement := self.events_of("emigration").get(quantity):
            destination = words(movement.to)
            return re.sub(rf"(?i)\b{re.escape(destination)}\b", lambda _: destination, words(quantity))
        observation = self.observations.get(quantity)
        return observation.label if observation and observation.label else words(quantity)

    def future_label(self, future: str | None) -> str:
        """Words that can follow "with"."""
        kind, _, value = (future or "").partition("=")
        if kind == "prey":
            return f"the {self.varied_prey} index at {value}"
        if kind == "series":
            return f"the {self.varied_prey} index along '{value}'"
        return "average conditions"

    def prey_label(self, process: str) -> str:
        return f"{words(self.processes[process].prey or 'prey')} index"

    def continued(self, analysis: str, quantity: str, future: str | None) -> pd.DataFrame:
        """A projection, beginning at the last fitted year so that its line joins the fit's."""
        projected = self.series(_PROJECTED_FROM[analysis], quantity, future)
        if projected.empty:
            return projected
        return pd.concat([self.series(analysis, quantity).tail(1), projected])

    def curve(self, analysis: str, quantity: str, scenario: str = "base") -> pd.DataFrame:
        """Indexed by prey."""
        table = self.tables["curves"]
        wanted = (table.analysis == analysis) & (table.scenario == scenario) & (table.quantity == quantity)
        return table[wanted].set_index("prey")

    def acting_prey(self, process: str) -> pd.Series | None:
        """The index that a process meets in each fitted year, if it has one. Without a survey, it is the estimate."""
        name = self.processes[process].prey if process in self.processes else None
        if name is None:
            return None
        surveys = self.series("data", f"prey_{name}").estimate
        lagged = surveys.set_axis(surveys.index + self.prey[name].lag)
        surveyed = lagged.reindex(range(self.first_year, self.last_year + 1))
        return surveyed.fillna(self.series("mode", f"estimated_prey_{name}").estimate)


@dataclass(frozen=True, repr=False, eq=False)
class Region(FitResults):
    """The rows of all colonies together, and each colony's apart."""

    colonies: Sequence[Colony]
    sensitivities: Mapping[str, Sensitivity]
    shared_keys: Sequence[str]
    """The study's `shared`: the settings under which colonies have their estimated inputs in common."""

    @property
    def many(self) -> bool:
        return len(self.colonies) > FEW_COLONIES

    def colony(self, name: str) -> Colony:
        return next(colony for colony in self.colonies if colony.name == name)

    def placed(self, text: str, colony: str) -> str:
        """The text, followed by its colony if the study has several."""
        return f"{text} at {colony}" if self.several and colony else text

    @cached_property
    def shared_inputs(self) -> dict[str, list[Colony]]:
        """The colonies that share each input, where two or more do."""
        prefixes = tuple(f"{key}." for key in self.shared_keys)
        sharers: dict[str, list[Colony]] = {}
        for colony in self.colonies:
            for quantity, setting in colony.estimated_inputs[["quantity", "setting"]].to_numpy():
                if f"{setting}.".startswith(prefixes):
                    sharers.setdefault(quantity, []).append(colony)
        return {quantity: colonies for quantity, colonies in sharers.items() if len(colonies) > 1}

    def shared_by(self, quantity: str) -> str:
        """A heading for a shared input."""
        names = [colony.name for colony in self.shared_inputs[quantity]]
        return f"Shared by {'all colonies' if len(names) == len(self.colonies) else listed(names)}"

    def input_label(self, quantity: str, colony: str) -> str:
        """The input in words, with its colony if the study has several."""
        for candidate in self.colonies:
            if candidate.name == colony:
                return self.placed(candidate.label(quantity), colony)
        return words(quantity)

    @property
    def table_of_inputs(self) -> str:
        """Its label. With several colonies, the plain numbers belong to the overview."""
        return "Table A1" if self.several else "Table 5"

    @property
    def table_of_sensitivities(self) -> str:
        return "Table A2" if self.several else "Table 6"

    @property
    def has_stand_ins(self) -> bool:
        return any(colony.stand_ins_for_tags for colony in self.colonies)

    @property
    def without_immigration(self) -> str:
        """A sentence to follow any projected number, if the fit has immigration."""
        last_years = []
        for colony in self.colonies:
            arrivals = colony.events_of("immigration").values()
            last_years += [event.last_year for event in arrivals if event.level != 0 and event.last_year is not None]
        if not last_years:
            return ""
        return f"The fit has immigration until {min(max(last_years), self.last_year)}, and these projections have none."

    def compared_cases(self) -> dict[str, str]:
        """The title of the base case, and of each sensitivity that was fitted to be set beside it."""
        titles = {"base": "Base case"}
        for variant in self.variants().itertuples():
            if self.has_rows("mode", "parameters", variant.scenario):
                titles[variant.scenario] = variant.title
        return titles


def read_region(findings: Findings) -> Region:
    study, model = findings.record["study"], findings.record["model"]
    method = findings.record["mode"].get("method", study["mode"]["method"])
    shared = {
        "several": bool(study["colonies"]),
        "marginal": method == "laplace",
        "level": study["posterior"]["interval"],
        "projection": filled_if_there(Projection, study.get("projection")),
        "futures": model["scenarios"],
    }
    colonies = []
    for name, sections in study["colonies"].items():
        colonies.append(_read_colony(_rows_at(findings, name), name, sections, model["colonies"][name], shared))
    if not colonies:
        colonies.append(_read_colony(findings, study["colony"]["name"], study, model, shared))
    sensitivities = filled_each(Sensitivity, study["sensitivities"])
    return read_results(
        Region,
        findings,
        model,
        colonies=colonies,
        sensitivities=sensitivities,
        shared_keys=study.get("shared", ()),
        **shared,
    )


def _rows_at(findings: Findings, colony: str) -> Findings:
    tables = {}
    for name, table in findings.tables.items():
        tables[name] = table[table.colony == colony] if "colony" in table else table
    return Findings(findings.estimates[findings.estimates.colony == colony], tables, findings.record)


def _read_colony(
    findings: Findings, name: str, sections: dict[str, Any], model: dict[str, Any], shared: dict[str, Any]
) -> Colony:
    processes = {}
    for process in _PROCESSES:
        if section := sections.get(process):
            processes[process] = filled(Process, section, form=section["relationship"]["form"])
    prey = {}
    for index, reference in model["prey_references"].items():
        prey[index] = filled(PreyIndex, findings.record["study"]["prey"][index], reference=reference)
    observations = {}
    for observation, section in sections["observations"].items():
        family = model.get("families", {}).get(observation, "lognormal")
        observations[observation] = filled(Observation, section, family=family)
    return read_results(
        Colony,
        findings,
        model,
        name=name,
        observations=observations,
        events=filled_each(Event, sections["events"]),
        processes=processes,
        prey=prey,
        at_bound=_at_bound(findings.record["mode"]["at_bound"], name),
        **shared | {"futures": model["scenarios"]},
    )


def _at_bound(labels: Sequence[str], colony: str) -> list[str]:
    """Among several colonies, the label of an input that is not shared names its colony."""
    return [label.removeprefix(f"{colony}: ") for label in labels]
