"""The models of a study's sensitivities: named changes to the base case."""

from typing import Any, NamedTuple

from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.colony.settings import Sensitivity
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.colony.uninformed import refuse_uninformed_rates
from demersus.errors import InputError, SettingError, UnknownSettingError
from demersus.studies.document import Change, Document, parse_changes
from demersus.studies.files import StudyFiles

_NAMED_SECTIONS = ("observations", "events", "prey", "tables")
_KEYS_OF_MATCHED_RUNS = ("runs", "threshold")
"""Of `[projection]`."""
_NO_MATCHED_RUNS = "Sensitivities have no matched runs: for those, run the study itself with this change."


class Variant(NamedTuple):
    """A sensitivity's model, if it can run."""

    name: str
    settings: Sensitivity
    model: StudyModel | None
    remark: str = ""
    """Why it cannot run, or how it differs from the others."""

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def is_compared(self) -> bool:
        """A study without observations has no fits to compare."""
        return self.settings.compare and (self.model is None or self.model.has_history)

    def with_remark(self, remark: str) -> "Variant":
        return self._replace(remark=f"{self.remark} {remark}".strip())

    def fitted_like(self, base: StudyModel) -> "Variant":
        """A marginal fit is set beside marginal fits, unless the sensitivity chooses a method itself."""
        if self.model is None or self.model.method_stated or not base.problem.marginal:
            return self
        return self._replace(model=self.model.as_marginal())


def build_variants(setup: ColonySetup) -> list[Variant]:
    """A misspelt key is an error. A change that does not suit this base case only stops its own sensitivity."""
    sensitivities = setup.settings.sensitivities
    if "base" in sensitivities:
        raise SettingError("sensitivities.base", "this name is kept for the base case", "Rename it")
    return [_variant(setup.files, setup.model, name, settings) for name, settings in sensitivities.items()]


def _variant(files: StudyFiles, base: StudyModel, name: str, settings: Sensitivity) -> Variant:
    document = files.study.document
    changes = parse_changes(settings.set, document.locate(f"sensitivities.{name}.set") + ":")
    if section := _absent_section(document, changes):
        return Variant(name, settings, None, f"It changes [{section}], which this study does not have.")
    changed = document.changed(changes)
    try:
        with files.aside():
            model = build_model(files, changed.data)
        refuse_uninformed_rates(model)
    except UnknownSettingError as error:
        raise InputError(changed.locate(error.place), error.cause, error.remedy) from None
    except InputError as error:
        return Variant(name, settings, None, str(error))
    if _what_is_projected(model) != _what_is_projected(base):
        return Variant(name, settings, None, "It changes what is projected, so it cannot be set beside the base case.")
    before, after = _split(document.data), _split(changed.data)
    remarks = _remarks(settings, model, base)
    if after.of_matched_runs != before.of_matched_runs:
        if after.of_the_rest == before.of_the_rest:
            reason = f"It changes only what the analysis 'impact' reads. {_NO_MATCHED_RUNS}"
            return Variant(name, settings, None, reason)
        remarks.append(f"What it changes for the analysis 'impact' has no effect here. {_NO_MATCHED_RUNS}")
    return Variant(name, settings, model, " ".join(remarks)).fitted_like(base)


def _remarks(settings: Sensitivity, model: StudyModel, base: StudyModel) -> list[str]:
    if settings.compare and not model.has_history:
        return ["Without observations there is no fit to compare."]
    if not is_marginal_unasked(model, base):
        return []
    cause = "estimates an SD" if len(model.problem.sds) > len(base.problem.sds) else "has random effects"
    return [f"It {cause}, so it and its ratios to the base case are marginal."]


def is_marginal_unasked(model: StudyModel, base: StudyModel) -> bool:
    """Whether a sensitivity has a marginal fit only because of an SD or of random effects that the base case lacks."""
    return model.has_history and model.problem.marginal and not model.method_stated and not base.problem.marginal


class _SplitSettings(NamedTuple):
    of_matched_runs: dict[str, Any]
    """Those that only the analysis `impact` reads."""
    of_the_rest: dict[str, Any]


def _split(data: dict[str, Any]) -> _SplitSettings:
    projection = dict(data.get("projection", {}))
    rest = data | {"projection": projection}
    of_matched_runs = {key: projection.pop(key, None) for key in _KEYS_OF_MATCHED_RUNS}
    return _SplitSettings(of_matched_runs | {"impacts": rest.pop("impacts", {})}, rest)


def _absent_section(document: Document, changes: list[Change]) -> str | None:
    """An observation, event, prey index or table that a change is to, and that the study lacks at that point."""
    for number, change in enumerate(changes):
        section = change.key.rpartition(".")[0]
        is_named = "." in section and section.split(".")[0] in _NAMED_SECTIONS
        if is_named and not document.changed(changes[:number]).has(section):
            return section
    return None


def _what_is_projected(model: StudyModel) -> tuple[object, ...]:
    scenarios = model.colonies[0].scenarios
    reference_year = scenarios.reference_year if scenarios.names else None
    return model.names, scenarios.names, scenarios.years[-1:].tolist(), scenarios.quantity, reference_year
