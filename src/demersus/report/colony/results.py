"""Reads the fit of a colony study, as a region of one or more colonies."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from demersus.report.colony.fit_results import FitResults
from demersus.report.colony.settings import (
    Event,
    Observation,
    PreyIndex,
    Process,
    Projection,
    RateClass,
    RateCurve,
    Sensitivity,
)
from demersus.report.findings import Findings
from demersus.report.record import filled, filled_each, filled_if_there
from demersus.report.results import Estimate, read_results
from demersus.report.wording import listed, words

FEW_COLONIES = 4
"""Up to this many, each colony has its own paragraph, and tables by colony are open."""
_ROUNDING = 1e-9
_PROCESSES = ("survival", "reproduction", "first_year_survival")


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
    plus_group: int
    rate_classes: Sequence[RateClass]
    rate_curves: Sequence[RateCurve]
    has_trend: bool
    """Whether a formula of `[rates]` has one in time."""
    input_scopes: Mapping[str, str] = field(default_factory=dict)
    """Colonies at which a coefficient has the same scope share it."""
    regional_observations: Sequence[str] = ()
    """Those that are kept with this colony, and are of others too."""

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

    def classes_of(self, rate: str) -> list[RateClass]:
        return [one for one in self.rate_classes if one.rate == rate]

    def input_name(self, quantity: str) -> str:
        """A coefficient keeps the name by which `[priors]` knows it."""
        return quantity if self.stated else self.label(quantity)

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
        if self.stated:
            return "the fitted rates" if self.fitted else "the given rates"
        return "average conditions"

    def index_label(self, name: str) -> str:
        return f"{words(name)} index" if self.prey[name].is_prey else name

    def prey_label(self, process: str) -> str:
        return f"{words(self.processes[process].prey or 'prey')} index"

    def continued(self, analysis: str, quantity: str, future: str | None) -> pd.DataFrame:
        """A projection, beginning at the last fitted year so that its line joins the fit's."""
        projected = self.series(self.projection_from(analysis), quantity, future)
        if projected.empty or not self.fitted:
            return projected
        return pd.concat([self.series(analysis, quantity).tail(1), projected])

    def final_size(self, analysis: str, future: str) -> Estimate:
        """In the last projected year. Its numbers are NaN if that year has none."""
        return self.value(analysis, self.quantity, future, year=self.projection.last_year if self.projection else None)

    def curve(self, analysis: str, quantity: str, scenario: str = "base") -> pd.DataFrame:
        """Indexed by prey."""
        table = self.tables["curves"]
        wanted = (table.analysis == analysis) & (table.scenario == scenario) & (table.quantity == quantity)
        return table[wanted].set_index("prey")

    def acting_prey(self, process: str) -> pd.Series | None:
        """The index that a process meets in each fitted year, if it has one."""
        name = self.processes[process].prey if process in self.processes else None
        return None if name is None else self.acting_index(name)

    def acting_index(self, name: str) -> pd.Series:
        """By the fitted year in which it acts. Without a survey, it is the estimate."""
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
                if f"{setting}.".startswith(prefixes) or self._has_one_scope(quantity):
                    sharers.setdefault(quantity, []).append(colony)
        return {quantity: colonies for quantity, colonies in sharers.items() if len(colonies) > 1}

    def _has_one_scope(self, quantity: str) -> bool:
        having = [colony for colony in self.colonies if quantity in colony.estimated_inputs.quantity.to_numpy()]
        scopes = {colony.input_scopes.get(quantity) for colony in having}
        return len(scopes) == 1 and None not in scopes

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

    def numbered(self, label: str, caption: str) -> str:
        """A table's caption, after the label that it has in a study of the papers' curves."""
        return caption if self.stated else f"{label}. {caption}"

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
        last_year = min(max(last_years), self.last_year)
        if self.has_rate("immigration"):
            return f"The fit has events of immigration until {last_year}, and these projections have its rate alone."
        return f"The fit has immigration until {last_year}, and these projections have none."

    def has_rate(self, rate: str) -> bool:
        """Whether `[rates]` gives it to any colony."""
        return any(colony.classes_of(rate) for colony in self.colonies)

    def compared_cases(self) -> dict[str, str]:
        """The title of the base case, and of each sensitivity that was fitted to be set beside it."""
        titles = {"base": "Base case"}
        for variant in self.variants().itertuples():
            if self.has_rows("mode", "parameters", variant.scenario):
                titles[variant.scenario] = variant.title
        return titles


def read_region(findings: Findings) -> Region:
    study, model = findings.record["study"], findings.record["model"]
    method = findings.record.get("mode", {}).get("method", study["mode"]["method"])
    shared = {
        "several": bool(study["colonies"]),
        "stated": any(sections.get("rates") for sections in (study, *study["colonies"].values())),
        "fitted": "mode" in findings.record,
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
        section = findings.record["study"]["prey"].get(index) or sections.get("prey", {}).get(index, {})
        prey[index] = filled(PreyIndex, section, reference=reference, is_prey=bool(section))
    observations = {}
    for observation, section in sections["observations"].items():
        family = model.get("families", {}).get(observation, "lognormal")
        observations[observation] = filled(Observation, section, family=family)
    rates = (sections.get("rates") or {}).values()
    return read_results(
        Colony,
        findings,
        model,
        name=name,
        observations=observations,
        events=filled_each(Event, sections["events"]),
        processes=processes,
        prey=prey,
        at_bound=_at_bound(findings.record.get("mode", {}).get("at_bound", ()), name),
        plus_group=sections["colony"]["plus_group"],
        rate_classes=[filled(RateClass, one) for one in model.get("rate_classes", ())],
        rate_curves=[filled(RateCurve, one) for one in model.get("rate_curves", ())],
        has_trend=any(re.search(r"\bTime\b", rate.get("formula") or "") for rate in rates if isinstance(rate, dict)),
        **shared | {"futures": model["scenarios"]},
    )


def _at_bound(labels: Sequence[str], colony: str) -> list[str]:
    """Among several colonies, the label of an input that is not shared names its colony."""
    return [label.removeprefix(f"{colony}: ") for label in labels]
