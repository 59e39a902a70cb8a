"""Analyses of one file, without a study file. Each builds the study that it stands for."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from demersus.analyses.closures.settings import ChickSurvival, ClosureStudy, Condition
from demersus.analyses.runner import run
from demersus.analyses.table import sections_of_kind
from demersus.analyses.tags.settings import TagFile, TagModels
from demersus.analyses.trend.settings import CountFile, Trend
from demersus.errors import InputError, suggest
from demersus.inputs.chick_records.read import EXPECTED, is_survival
from demersus.progress import Progress
from demersus.studies.document import Change, Document, native
from demersus.studies.files import StudyFiles
from demersus.studies.result import Result
from demersus.studies.schema import Section, validate
from demersus.studies.sections import STUDY_FORMAT
from demersus.studies.study import Study

Data: TypeAlias = pd.DataFrame | str | Path


def analyse_tags(
    data: Data,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    quick: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Fit models of survival and movement to a tag file or DataFrame, as `demersus tags` does.

    `settings` are those of docs/tag-*.md, such as `groups=2, phi=["~1", "~time"], p="~1"`. `yearly` is a file or a
    DataFrame of yearly covariates.
    """
    return run(tag_study(data, settings), out, seed=seed, quick=quick, progress=progress)


def tag_study(data: Data, settings: Mapping[str, Any], spell: Callable[[str], str] = str) -> Study:
    """`spell` gives the name by which messages call a setting."""
    files = {"tags": data}
    settings = dict(settings)
    if settings.get("yearly") is not None:
        files["tables.yearly"] = settings["yearly"]
        settings["yearly"] = "yearly"
    return _study("tags", "Survival from tags", files, {"tags": TagFile, "model": TagModels}, settings, spell)


def analyse_closures(
    data: Data,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    quick: bool = False,
    progress: Progress | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Result:
    """Estimate the effect of closures from one table of chicks or annual means, as `demersus closures` does.

    `settings` are those of docs/closures.md, such as `response="Condition", random="year/month"`.
    """
    study = closure_study(data, settings)
    return run(study, out, seed=seed, quick=quick, progress=progress, workers=workers, scheduler=scheduler)


def closure_study(data: Data, settings: Mapping[str, Any], spell: Callable[[str], str] = str) -> Study:
    """The table's columns tell whether it is of chick survival."""

    def study(section: str, schema: type[Section]) -> Study:
        return _study("closures", "The effect of fishery closures", {section: data}, {section: schema}, settings, spell)

    of_survival = study("chick_survival", ChickSurvival)
    return of_survival if _holds_survival(of_survival) else study("condition", Condition)


def analyse_trend(
    data: Data,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    quick: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Estimate the trend of counts at one or many colonies, and its Red List category, as `demersus trend` does.

    `settings` are those of docs/trend.md. `generation_length`, in years, must be among them.
    """
    return run(trend_study(data, settings), out, seed=seed, quick=quick, progress=progress)


def trend_study(data: Data, settings: Mapping[str, Any], spell: Callable[[str], str] = str) -> Study:
    if settings.get("generation_length") is None:
        remedy = "Give the mean age of parents in years, such as 10 for the African penguin"
        raise InputError(spell("generation_length"), "the length of a generation is missing", remedy)
    sections: dict[str, type[Section]] = {"counts": CountFile, "trend": Trend}
    return _study("trend", "The trend of counts", {"counts": data}, sections, settings, spell)


def _holds_survival(study: Study) -> bool:
    with study.locating_faults():
        section = validate(ClosureStudy, study.document.data).chick_survival
        assert section is not None
        expected = [*EXPECTED, *section.columns.values()]
        table = StudyFiles(study, sections_of_kind).read("chick_survival", section, expected)
    return is_survival(table, section.response, section.columns)


def _study(
    kind: str,
    title: str,
    files: Mapping[str, Data],
    sections: Mapping[str, type[Section]],
    settings: Mapping[str, Any],
    spell: Callable[[str], str],
) -> Study:
    """`files` are by the key of their section, the main one first. A setting of None keeps its default."""
    keys = {name: f"{section}.{name}" for section, schema in sections.items() for name in schema.model_fields}
    del keys["file"]
    changes = _changes(settings, keys, spell)
    main_data = next(iter(files.values()))
    if isinstance(main_data, str | Path):
        title += f": {Path(main_data).name}"
    frames = {}
    for section, data in files.items():
        changes.append(Change(f"{section}.file", _file_name(data), ""))
        if isinstance(data, pd.DataFrame):
            frames[section.rpartition(".")[2]] = data.copy()
    blank = Document("", "", {"format": STUDY_FORMAT, "kind": kind, "title": title})
    places = {key: spell(name) for name, key in keys.items()}
    return Study(kind, Document("the settings", "", blank.changed(changes).data, places=places), Path.cwd(), frames)


def _changes(settings: Mapping[str, Any], keys: Mapping[str, str], spell: Callable[[str], str]) -> list[Change]:
    """`keys` has the dotted key of each setting that may be given."""
    changes = []
    for name, value in settings.items():
        if value is None:
            continue
        if name not in keys:
            remedy = suggest(name, keys) if spell is str else "Leave it out"
            raise InputError(spell(name), "there is no such setting for this kind of data", remedy)
        changes.append(Change(keys[name], native(value), ""))
    return changes


def _file_name(data: Data) -> str:
    if isinstance(data, pd.DataFrame):
        return ""
    if not isinstance(data, str | Path):
        raise InputError("data", f"a {type(data).__name__} cannot be read", "Give a file's name or a DataFrame")
    return str(data)
