"""From a section of chick data to its models."""

import contextlib
from collections.abc import Iterator

import pandas as pd

from demersus.analyses.closures.records import ChickRecords, read_condition, read_survival
from demersus.analyses.closures.response import OFFERED, ChickModel, Response
from demersus.analyses.closures.settings import ChickSurvival, Condition, Model
from demersus.closures.design import Design, Specification, build_design
from demersus.closures.identifiability import unidentified
from demersus.closures.structures import DesignError, parse_structure, treated_unit, usual_structures, written
from demersus.errors import InputError, SettingError
from demersus.inputs.cells import simplify
from demersus.report.wording import listed
from demersus.studies.files import StudyFiles

_GROWTH_PER_UNIT_OF_SURVIVAL = 0.124
_GROWTH_PER_UNIT_OF_CONDITION = 0.108
"""The conversions of South Africa's working-group papers."""


def condition_response(files: StudyFiles, settings: Condition) -> Response:
    return _response(_ModelBuilder(read_condition(files, settings), "normal"), days=0.0)


def survival_response(files: StudyFiles, settings: ChickSurvival) -> Response:
    return _response(_ModelBuilder(read_survival(files, settings), settings.distribution), settings.days)


class _ModelBuilder:
    """Makes the models of one section, and blames a design that fails on the setting that asked for it."""

    def __init__(self, records: ChickRecords, distribution: str) -> None:
        self.records = records
        self._settings = records.settings
        self._distribution = distribution
        self._survival = distribution != "normal"
        with self._blaming_data():
            self.chicks = self._structure("none").chicks
        """The rows of the section itself. A named model may have others."""

    def models(self) -> dict[str, ChickModel]:
        """Every usual structure is fitted by REML, after any that the user asks for."""
        with self._blaming("random"):
            asked = {text: self._structure(text) for text in self._settings.random or ()}
        offered = self._offered()
        structures = self._with_usual_structures(asked)
        models = [ChickModel(text, "structure", "reml", design) for text, design in structures.items()]
        models.append(ChickModel(OFFERED, OFFERED, "approximate" if self._survival else "bayesian", offered))
        if self._settings.bayesian:
            for text, design in (asked or {written(offered.levels): offered}).items():
                models.append(ChickModel(f"{text};bayesian", "model", "bayesian", design))
        for name, model in self._settings.models.items():
            with self._blaming(f"models.{name}"):
                models.append(self._named_model(name, model, taken=[OFFERED, *structures]))
        return {model.scenario: model for model in models}

    def truths(self, offered: Design) -> dict[str, Design]:
        """Those given, or else the offered structure with and without its term for island-years."""
        without_units = [term for term in offered.levels if term != treated_unit(self.chicks)]
        texts = self._settings.truths or [written(offered.levels), written(without_units)]
        with self._blaming("truths"):
            return {text: self._structure(text) for text in texts}

    def _offered(self) -> Design:
        """The user's reference, or the usual one or, if the data cannot support that, island-years alone."""
        if self._settings.reference:
            with self._blaming("reference"):
                return self._structure(self._settings.reference)
        _, reference = usual_structures(self.chicks, self._survival)
        with contextlib.suppress(DesignError):
            return self._structure(reference)
        with self._blaming_data():
            return self._structure(":".join(treated_unit(self.chicks)))

    def _with_usual_structures(self, asked: dict[str, Design]) -> dict[str, Design]:
        """Add each that the data support and that is new, under the name of the terms that it keeps."""
        structures = dict(asked)
        texts, _ = usual_structures(self.chicks, self._survival)
        if self._settings.reference:
            texts.append(self._settings.reference)
        for text in texts:
            try:
                design = self._structure(text)
            except DesignError:
                continue
            if all(design.levels.keys() != earlier.levels.keys() for earlier in structures.values()):
                structures[written(design.levels) if design.dropped_terms else text] = design
        return structures

    def _named_model(self, name: str, model: Model, taken: list[str]) -> ChickModel:
        if name in taken or (model.distribution and not self._survival):
            raise DesignError("it has the name of a structure, or a distribution that is for survival", "Change it")
        method = model.method
        if method == "approximate" and not self._survival:
            method = "bayesian"  # For a normal response the approximation is exact.
        return ChickModel(name, "model", method, self._design(model))

    def _structure(self, text: str) -> Design:
        return self._design(Model(random=text))

    def _design(self, model: Model) -> Design:
        section = self._settings
        covariates = section.covariates if model.covariates is None else model.covariates
        chicks = self.records.rows(
            model.first_year or section.first_year, model.last_year or section.last_year, covariates
        )
        specification = Specification(
            terms=parse_structure(model.random),
            covariates=tuple(covariates),
            interaction=section.interaction if model.interaction is None else model.interaction,
            distribution=model.distribution or self._distribution,
        )
        return build_design(chicks, specification)

    @contextlib.contextmanager
    def _blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except DesignError as error:
            raise SettingError(f"{self.records.analysis}.{key}", *error.args) from None

    @contextlib.contextmanager
    def _blaming_data(self) -> Iterator[None]:
        """A slip in the table, such as a second spelling, may be why the design fails."""
        try:
            yield
        except DesignError as error:
            cause, remedy = error.args
            table = self.records.table
            if table.cautions:
                remedy += f". But first see to this: {table.cautions[0].removesuffix('.')}"
            raise InputError(table.source, cause, remedy) from None


def _response(builder: _ModelBuilder, days: float) -> Response:
    records = builder.records
    settings = records.settings
    for island, reason in unidentified(builder.chicks).items():
        records.files.warn(
            f"{records.label}: {island} is {reason}, so the effect of closure there cannot be identified, "
            "and has no estimate."
        )
    models = builder.models()
    truths = builder.truths(models[OFFERED].design)
    asked = settings.random or []
    _comment(records, [model for model in models.values() if model.role == "model" or model.scenario in asked])
    growth_per_unit = settings.growth_per_unit
    if growth_per_unit is None:
        growth_per_unit = _usual_growth(records.label, builder.chicks)
    return Response(records.analysis, records.label, settings, builder.chicks, models, truths, growth_per_unit, days)


def _comment(records: ChickRecords, users_models: list[ChickModel]) -> None:
    """On terms that were left out of them, and on any that count chicks as replicates of a closure."""
    for model in users_models:
        if model.design.dropped_terms:
            records.files.note(
                f"{records.label}, {model.scenario}: {written(model.design.dropped_terms)} is the same here as "
                "another term or the residual."
            )
    unreplicated = [f"'{model.scenario}'" for model in users_models if not model.design.replicated]
    if unreplicated:
        unit = ":".join(treated_unit(users_models[0].design.chicks))
        records.files.warn(
            f"{records.label}: there is no term for island-years ({unit}) in {listed(unreplicated)}. Closures are "
            "applied to those, so chicks then count as replicates of them. If they differ for other reasons, the "
            "interval is too narrow; the calibration shows by how much.",
            passed_on=f"'{OFFERED}'" in unreplicated,
        )


def _usual_growth(label: str, chicks: pd.DataFrame) -> float | None:
    """The usual conversion, if the response has its name and its scale."""
    name = simplify(label)
    values = chicks.response
    if "died" in chicks or (name in ("survival", "chick_survival") and values.between(0, 1).all()):
        return _GROWTH_PER_UNIT_OF_SURVIVAL
    if name in ("condition", "chick_condition") and abs(values.mean()) < 1 and values.std() < 1:
        return _GROWTH_PER_UNIT_OF_CONDITION
    return None
