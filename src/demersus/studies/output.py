"""An output folder that appears whole or not at all."""

import contextlib
import json
import os
import shutil
import signal
import tempfile
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path

from demersus.errors import InputError

RESULT_FORMAT = 1
RECORD = "run.json"
KINDS = ("colony", "tags", "closures", "power")
"""Each has a module `studies/KIND/plan.py`, with a function `prepare(library) -> Plan`."""


def check_destination(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be written or that holds something other than a result."""
    try:
        folder = folder.resolve()
        _recover(folder)
        if Path.cwd().resolve().is_relative_to(folder):
            remedy = "Run from outside it, or give another folder with --out"
            raise InputError(str(folder), "the output folder is replaced whole, and you are in it", remedy)
        if folder.exists() and not folder.is_dir():
            raise InputError(str(folder), "this is a file", "Give a folder for the output")
        if folder.is_dir() and _visible(folder) and _own_files(folder) is None:
            raise InputError(str(folder), "the folder holds files that are not a result", "Give a new or empty folder")
        with tempfile.TemporaryDirectory(dir=next(parent for parent in folder.parents if parent.exists())):
            pass
    except OSError as error:
        raise _unwritable(folder, error) from None


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield a new folder to write in, and then put it in the place of `folder`, keeping files that the user added."""
    check_destination(folder)
    folder = folder.resolve()
    fresh = folder.with_name(f".{folder.name}.writing-{uuid.uuid4().hex[:8]}")
    try:
        fresh.mkdir(parents=True)
        yield fresh
        _put_in_place(fresh, folder)
    except OSError as error:
        raise _unwritable(folder, error) from None
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


def _put_in_place(fresh: Path, folder: Path) -> None:
    """Windows will not rename a folder while a file in it is open. The finished result then goes beside it."""
    try:
        _carry_over(folder, fresh)
        with _uninterrupted():
            _swap(fresh, folder)
    except OSError as error:
        beside = fresh.rename(folder.with_name(f"{folder.name}-new-{fresh.name[-8:]}"))
        cause = f"the folder cannot be replaced ({error.strerror or error}), so the new result is in {beside.name}"
        raise InputError(str(folder), cause, "Close its files in other programs before the next run") from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    remedy = "Close its files in other programs, check for space and permission, or give another folder"
    return InputError(str(folder), f"the result cannot be written ({error.strerror or error})", remedy)


def _visible(folder: Path) -> bool:
    return any(not entry.name.startswith(".") for entry in folder.iterdir())


def _own_files(folder: Path) -> set[str] | None:
    """The files that an earlier run wrote here, or None if there was none."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8-sig"))
        return {RECORD, *record["files"]} if "demersus" in record["versions"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _carry_over(folder: Path, fresh: Path) -> None:
    own = _own_files(folder) or set()
    for parent, folders, files in os.walk(folder):
        for name in files + [name for name in folders if Path(parent, name).is_symlink()]:
            relative = Path(parent, name).relative_to(folder)
            if relative.as_posix() not in own:
                target = fresh / relative
                while target.exists():
                    target = target.with_name(f"earlier-{target.name}")
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(folder / relative, target, follow_symlinks=False)


def _earlier(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.earlier")


def _swap(fresh: Path, folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(_earlier(folder), ignore_errors=True)
        folder.rename(_earlier(folder))
    try:
        fresh.rename(folder)
    finally:
        _recover(folder)
    shutil.rmtree(_earlier(folder), ignore_errors=True)


def _recover(folder: Path) -> None:
    """Put the earlier result back if a run was killed between the two renamings."""
    if folder.name and not folder.exists() and _earlier(folder).is_dir():
        _earlier(folder).rename(folder)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
