"""Putting a result's files in the output folder, all or none, and touching nothing else that is there."""

import contextlib
import errno
import logging
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from demersus.errors import InputError
from demersus.inputs.files import cache_folder
from demersus.inputs.writing import write_whole
from demersus.studies import moves
from demersus.studies.manifest import RECORD, listed_files, may_be_edited, read_record
from demersus.studies.moves import Move

RESULT_FORMAT = 1
KINDS = ("colony", "tags", "closures", "power", "trend")
"""The kinds of study whose results can be opened. They are those of `analyses/table.py`, which would load JAX."""

_SUBFOLDERS = ("figures", "tables")
_SYSTEM_FILES = ("lost+found", "System Volume Information", "$RECYCLE.BIN", "desktop.ini", "Thumbs.db")
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LEAST_BYTES = 50_000
"""No result is smaller."""

_log = logging.getLogger("demersus")


def check_destination(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be written or that holds something other than a result."""
    with _writing(folder):
        folder = folder.resolve()
        recover(folder)
        if not os.path.lexists(folder):
            _try_to_create(folder)
            return
        if not folder.is_dir():
            raise InputError(str(folder), "this is a file", "Give a folder for the output")
        with moves.working_in(folder) as work:
            if _earlier_record(folder) is None and _holds_files(folder):
                remedy = "Give a new or empty folder"
                raise InputError(str(folder), "the folder holds files that are not a result", remedy)
            write_whole(work / "trial", bytes(_LEAST_BYTES))
            for subfolder in _SUBFOLDERS:
                if _is_plain_folder(folder / subfolder):
                    _try_to_move(work / "trial", folder / subfolder)


def write_result(files: dict[str, bytes], folder: Path) -> None:
    """Write these files, in place of those of any earlier result. The folder itself stays, so it may be a mount."""
    with _writing(folder):
        folder = folder.resolve()
        if not os.path.lexists(folder) and _create(files, folder):
            return
        with moves.working_in(folder) as work:
            _write_files(files, work / "new")
            discarded, kept = _make_way(files, folder, work / "old")
            moves.move_all([*discarded, *kept, *_bring_in(work / "new", folder)], work)
    for move in kept:
        _log.warning("%s is not as demersus wrote it, so it is kept as %s.", move.source, move.target.name)


def write_elsewhere(files: dict[str, bytes], folder: Path) -> Path | None:
    """Find room for a result that `folder` could not take: beside it, among temporary files, or in the cache."""
    folder = folder.absolute()
    name = f"{folder.name[:40]}-new-{uuid.uuid4().hex[:8]}"
    with contextlib.suppress(OSError):
        _create(files, folder.parent / name)
        return folder.parent / name
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir(), f"demersus-{name}")
        _create(files, private, mode=0o700)
        return private
    with contextlib.suppress(OSError):
        _create(files, cache_folder() / name)
        return cache_folder() / name
    return None


def recover(folder: Path) -> None:
    """Put the earlier result back if a run was killed while replacing it. The first release moved it aside whole."""
    if folder.is_dir():
        moves.recover(folder)
    elif folder.name and not folder.exists():
        aside = folder.with_name(f".{folder.name}.earlier")
        if aside.is_dir():
            aside.rename(folder)


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:  # A loop of links is a RuntimeError before Python 3.13.
        cause = f"the result cannot be written ({getattr(error, 'strerror', None) or error})"
        if getattr(error, "errno", None) in _DISK_FULL:
            remedy = "Make room on its disk, or give a folder on another"
        else:
            remedy = "Close its files in other programs, check its name and permissions, or give another folder"
        raise InputError(str(folder), cause, remedy) from None


def _holds_files(folder: Path) -> bool:
    """A new disk is empty but for what its system puts there."""
    return any(not entry.name.startswith(".") and entry.name not in _SYSTEM_FILES for entry in folder.iterdir())


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _try_to_create(folder: Path) -> None:
    """Make the same path in a scratch folder, which also tries its names."""
    existing = next(parent for parent in folder.parents if os.path.lexists(parent))
    with tempfile.TemporaryDirectory(prefix=".", dir=existing) as scratch:
        _write_files({"trial": bytes(_LEAST_BYTES)}, scratch / folder.relative_to(existing))


def _try_to_move(trial: Path, subfolder: Path) -> None:
    with _writing(subfolder):
        trial.rename(subfolder / trial.parent.name).rename(trial)


def _earlier_record(folder: Path) -> dict[str, Any] | None:
    """The run.json of a result in this folder, or None if there is none."""
    try:
        record = read_record(folder)
        if "demersus" not in record["versions"]:
            return None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if record.get("format", RESULT_FORMAT) != RESULT_FORMAT:
        cause = f"it holds a result of format {record['format']}, and this demersus knows only format {RESULT_FORMAT}"
        raise InputError(str(folder), cause, "Upgrade demersus, or give another folder")
    names = record.get("files")
    return record if isinstance(names, list) and all(isinstance(name, str) for name in names) else None


def _write_files(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(folder / name, content)


def _create(files: dict[str, bytes], folder: Path, mode: int = 0o777) -> bool:
    """Make a new folder appear whole. False if another process made it meanwhile."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    fresh = folder.with_name(f".{folder.name[:40]}.writing-{uuid.uuid4().hex[:8]}")
    try:
        fresh.mkdir(mode)
        _write_files(files, fresh)
        fresh.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        return False
    finally:
        shutil.rmtree(fresh, ignore_errors=True)
    return True


def _make_way(files: dict[str, bytes], folder: Path, discard: Path) -> tuple[list[Move], list[Move]]:
    """The moves that discard an earlier result's files, and those that keep what is edited or in the way."""
    record = _earlier_record(folder)
    unchanged, edited = [], []
    if record is not None:
        for name in listed_files(folder, record):
            if may_be_edited(folder, record, name):
                edited.append(name)
            else:
                unchanged.append(name)
    discard.mkdir()
    discarded = [Move(folder / name, discard / str(number)) for number, name in enumerate(unchanged)]
    in_the_way = [name for name in _obstacles(files, folder) if name not in unchanged]
    kept = [Move(folder / name, moves.name_to_keep(folder / name)) for name in dict.fromkeys(edited + in_the_way)]
    return discarded, kept


def _obstacles(files: dict[str, bytes], folder: Path) -> Iterator[str]:
    """What has the name of a new file, or of its subfolder without being a folder."""
    for name in files:
        subfolder = name.rpartition("/")[0]
        if subfolder and not _is_plain_folder(folder / subfolder):
            name = subfolder
        if os.path.lexists(folder / name):
            yield name


def _bring_in(new: Path, folder: Path) -> list[Move]:
    """A file takes the mode of the one it replaces. run.json comes last, so a folder that has it is whole."""
    arrivals = []
    for source in sorted(new.iterdir(), key=lambda path: path.name == RECORD):
        target = folder / source.name
        if source.is_dir() and _is_plain_folder(target):
            arrivals += _bring_in(source, target)
            continue
        if source.is_file() and target.is_file():
            with contextlib.suppress(OSError):
                shutil.copymode(target, source)
        arrivals.append(Move(source, target))
    return arrivals
