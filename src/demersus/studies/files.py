"""The files that a study names, and what was noted in reading them."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from demersus.errors import InputError, SettingError, suggest
from demersus.inputs.public import PREFIX, public_file, public_path
from demersus.inputs.read import Source, open_source, read_table
from demersus.inputs.roles import describe_columns
from demersus.inputs.table import Table
from demersus.inputs.yearly import YEAR_COLUMNS, one_row_a_year
from demersus.studies.catalogue import BUNDLED, bundled_titles
from demersus.studies.schema import AddedSection, validate, with_sections
from demersus.studies.sections import FileSettings, StudySettings
from demersus.studies.study import BUNDLED_PREFIX, Study, load_study

Contents = TypeVar("Contents")
OtherStudy = TypeVar("OtherStudy")
Settings = TypeVar("Settings", bound=StudySettings)
SectionsOfKind = Callable[[str], Sequence[AddedSection[Any]]]
"""Gives the sections that analyses add to a study file of some kind."""


class StudyFiles:
    """Reads each of a study's files once, and keeps their checksums and what was noted in reading them."""

    def __init__(self, study: Study, sections_of_kind: SectionsOfKind) -> None:
        self.study = study
        self._sections_of_kind = sections_of_kind
        self._sources: dict[tuple[str, str | None], Source] = {}
        self._contents: dict[str, Any] = {}
        self._other_studies: dict[tuple[str, str], Any] = {}
        self._notes = list(study.document.notes)
        self._warnings: list[str] = []
        self._not_passed_on: set[str] = set()
        self._tables: list[Table] = []

    @property
    def checksums(self) -> dict[str, str]:
        return {source.name: source.checksum for source in self._sources.values()}

    @property
    def notes(self) -> list[str]:
        of_files = [note for contents in self._contents.values() for note in contents.notes]
        return list(dict.fromkeys(of_files + self._notes))

    @property
    def warnings(self) -> list[str]:
        of_tables = [caution for table in self._tables for caution in table.cautions]
        return list(dict.fromkeys(of_tables + self._warnings))

    @property
    def columns(self) -> pd.DataFrame:
        """Every column of every table that was read, with its role and what it holds."""
        return describe_columns(self._tables)

    def settings(self, schema: type[Settings], data: dict[str, Any] | None = None) -> Settings:
        """The study's settings or else `data`, validated together with the sections that its analyses add."""
        whole = with_sections(schema, tuple(self._sections_of_kind(self.study.kind)))
        return validate(whole, self.study.document.data if data is None else data)

    def show(self, table: Table) -> Table:
        """Have `check` list this table's columns, and pass on its cautions."""
        if not any(table is shown for shown in self._tables):
            self._tables.append(table)
        return table

    def other(self, key: str, name: str, kind: str, build: Callable[["StudyFiles"], OtherStudy]) -> OtherStudy:
        """Build, once, a study that this one rests on and names at `key`. Its files and notes count as this one's."""
        if (name, kind) not in self._other_studies:
            try:
                files = self._files_of_other(name, kind)
                with files.study.locating_faults():
                    self._other_studies[name, kind] = build(files)
            except InputError as error:
                raise SettingError(key, f"{error.place}: {error.cause}", error.remedy) from None
            self._adopt(files)
        other_study: OtherStudy = self._other_studies[name, kind]
        return other_study

    def _files_of_other(self, name: str, kind: str) -> "StudyFiles":
        study = load_study(name if name in bundled_titles() else self.study.folder / name)
        if study.kind != kind:
            raise InputError(name, f"it is not a study of the kind '{kind}'", "Name one that is")
        return StudyFiles(study, self._sections_of_kind)

    def _adopt(self, other: "StudyFiles") -> None:
        for (table, file), source in other._sources.items():
            self._sources[f"{other.study.name}/{table}", file] = source
        self._notes += other.notes
        self._warnings += [text for text in other._warnings if text not in other._not_passed_on]
        self._tables += other._tables

    def note(self, text: str) -> None:
        """Record something that was left out or assumed."""
        self._notes.append(text)

    def warn(self, text: str, *, passed_on: bool = True) -> None:
        """Record a reason to doubt the results. Say if it is of no concern to a study that rests on this one."""
        self._warnings.append(text)
        if not passed_on:
            self._not_passed_on.add(text)

    def once(self, identity: str, read: Callable[[], Contents]) -> Contents:
        """What `read` returns, which has `notes`, read only the first time that it is asked for."""
        if identity not in self._contents:
            self._contents[identity] = read()
        contents: Contents = self._contents[identity]
        return contents

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Forget what is noted meanwhile, because it is not about the base case."""
        notes_before = len(self._notes)
        warnings_before = len(self._warnings)
        try:
            yield
        finally:
            del self._notes[notes_before:]
            del self._warnings[warnings_before:]

    def source(self, key: str, settings: FileSettings) -> Source:
        """The data of the section at the dotted `key`."""
        name = key.rpartition(".")[2]
        if (name, settings.file) not in self._sources:
            self._sources[name, settings.file] = self._open(key, name, settings.file)
        return self._sources[name, settings.file]

    def read(self, key: str, settings: FileSettings, expected: Collection[str]) -> Table:
        """The table of the section at the dotted `key`."""

        def read() -> Table:
            whole = read_table(
                self.source(key, settings),
                [*expected, *settings.where],
                sheet=settings.sheet,
                decimal=settings.decimal,
                encoding=settings.encoding,
            )
            return whole.where(settings.where)

        return self.show(self.once(f"{key} {settings!r}", read))

    def yearly(self, study: StudySettings, key: str, name: str, columns: Collection[str]) -> tuple[Table, str | None]:
        """The table `name`, to which the setting at `key` refers, and its column of years if that was named."""
        if name not in study.tables:
            raise SettingError(key, f"there is no [tables.{name}]", suggest(name, study.tables))
        settings = study.tables[name]
        years = [settings.year] if settings.year else YEAR_COLUMNS
        table = self.read(f"tables.{name}", settings, [*columns, *years])
        if settings.repeated_years:
            table = one_row_a_year(table, columns, settings.year)
        return table, settings.year

    def refuse_unused(self) -> None:
        """Data that were given for a table that nothing reads are a mistake."""
        used = [name for name, _ in self._sources]
        for name in self.study.given:
            if name not in used:
                raise InputError(f"tables['{name}']", "the study reads no table of this name", suggest(name, used))

    def _open(self, key: str, name: str, file: str | None) -> Source:
        given = self.study.given.get(name)
        if given is not None:
            return open_source(given, f"the DataFrame '{name}'" if isinstance(given, pd.DataFrame) else None)
        if not file or "\0" in file:
            raise SettingError(f"{key}.file", "the name of a file is missing", "Name the file that holds these data")
        source = self._open_file(key, file)
        public = public_file(file)
        if public:
            self.note(f"{file}: {public.credit}")
            if source.checksum != public.checksum:
                self.note(f"{file}: this copy differs from the published file.")
        return source

    def _open_file(self, key: str, file: str) -> Source:
        """A fault is placed at the setting that names the file, unless a command named it."""
        has_study_file = bool(self.study.document.text)
        try:
            path = self._path_of(file)
            return open_source(path, file if has_study_file else path.name)
        except InputError as error:
            if has_study_file:
                raise SettingError(f"{key}.file", f"{file}: {error.cause}", error.remedy) from None
            raise InputError(file, error.cause, error.remedy) from None

    def _path_of(self, file: str) -> Path:
        if file.startswith(PREFIX):
            return public_path(file)
        if file.startswith(BUNDLED_PREFIX):
            return BUNDLED / file.removeprefix(BUNDLED_PREFIX)
        return self.study.folder / file.replace("\\", "/")
