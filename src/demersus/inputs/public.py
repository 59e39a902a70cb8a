"""Public data that are not ours to bundle: where they come from, whom to cite, and where they are kept."""

import hashlib
import os
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from demersus.errors import InputError, suggest
from demersus.inputs.files import cache_folder

PREFIX = "data:"
"""Before the name of a file, it means one in the folder of public data."""
_HOST = "https://raw.githubusercontent.com"


class PublicFile(NamedTuple):
    path: str
    """Within the folder of public data."""
    origin: str
    """Repository, commit and path."""
    checksum: str
    credit: str


_CLOSURES = "rbsherley/IJMS_AP_IC/7f6c7ad036a8d0ba6faafb3330b543115e28ac15"
_CLOSURE_CREDIT = (
    "Collected by R. B. Sherley and collaborators. Cite Sherley et al. 2018 (doi 10.1098/rspb.2017.2443) and "
    "Sydeman et al. 2021 (doi 10.1093/icesjms/fsab231)."
)
FILES = {
    "chick-condition": PublicFile(
        "closures/CC_disagg_data.rdata",
        f"{_CLOSURES}/CC_disagg_data.rdata",
        "920c6eeaadc39ef1b8ade8a38b8ff99cfa7bc64da3294c40fc9f8a98e638a9d5",
        f"{_CLOSURE_CREDIT} Cited use is allowed.",
    ),
    "chick-survival": PublicFile(
        "closures/CS_disagg_data.rdata",
        f"{_CLOSURES}/CS_disagg_data.rdata",
        "a4b79916b7528d1da0f3224b217a518c72e8c30d43a2e07a76b2a0b3232c7032",
        f"{_CLOSURE_CREDIT} No terms are stated, so ask before you publish from it.",
    ),
    "breeding-pairs": PublicFile(
        "colonies/Afr_penguin_2023_JARAinput.csv",
        "rbsherley/AP_IUCN_CR/682766636a8a0ebcdd5a1b3959f291444cb83db4/Afr_penguin_2023_JARAinput.csv",
        "647ea16a0b091fe444253ed3366438111b1498082f42a1ea24bdac83de045a43",
        "Cite Sherley et al. 2024 (rbsherley/AP_IUCN_CR). No licence is stated, so ask before you publish from it.",
    ),
    "breeding-success": PublicFile(
        "colonies/global_seabird_data.csv",
        "DavidSchoeman/sydeman_et_al_seabirds/cf17d5b32453b8de51d10f4d62734f8d014d8a7c/Data/global_seabird_data.csv",
        "b6e8ec1184119b3c223d15021f4b349cc2f9b6f7c3ae32660ebb7ba0f1a3528a",
        "Cite Sydeman et al. 2021, Science (DavidSchoeman/sydeman_et_al_seabirds, MIT licence).",
    ),
    "world-catches": PublicFile(
        "fish/capture.RData",
        "cran/fishstat/992510e16f49626cd15b9021550810673c72363f/data/capture.RData",
        "2e87eb64fbf325e52502dbe3da63790e2aac84a2c2ae3852855898f00d84bee7",
        "Cite FAO's Global Capture Production, as the R package fishstat has it (CC BY-NC-SA 4.0).",
    ),
    "sandeel": PublicFile(
        "fish/2016_SA4_sandeel_data.xlsx",
        "cfree14/forage_fish/3779bd43b4a8a8ec50a6e322bbe4de6bab83be1b/data/new_data/2016_SA4_sandeel_data.xlsx",
        "88f9c1331584a7e41b8d5d455f569463b511e7b9248da0b737e95555a1ec0e32",
        "ICES's assessment, from Free et al. 2021 (cfree14/forage_fish). No licence is stated, so ask before "
        "you publish from it.",
    ),
    "transponders": PublicFile(
        "tags/encounter_wca.RDS",
        "MurrayChr/ap_rehab_surv/17669548c9d86f00a46f8f6aecb86e8be5750de1/data/encounter_wca.RDS",
        "2f7bb166afcf042e924babf59547b23006fd137f6113d848a100f7fc2551c90e",
        "Credit the authors of MurrayChr/ap_rehab_surv. No licence is stated, so ask before you publish from it.",
    ),
    "transponder-histories": PublicFile(
        "tags/00b_cmr_data_multisite_multiage.RDS",
        "MurrayChr/ap_rehab_surv/17669548c9d86f00a46f8f6aecb86e8be5750de1/data/00b_cmr_data_multisite_multiage.RDS",
        "8371c2a802ff570d1efb2aec986eba07a963167c2e14848c9f18a349379f615f",
        "Credit the authors of MurrayChr/ap_rehab_surv. No licence is stated, so ask before you publish from it.",
    ),
}


def data_folder() -> Path:
    """`DEMERSUS_DATA`, or else a folder in the cache."""
    return Path(os.environ.get("DEMERSUS_DATA") or cache_folder() / "data")


def public_file(file: str) -> PublicFile | None:
    """The entry that a name such as data:tags/encounter_wca.RDS stands for, if any."""
    return next((known for known in FILES.values() if PREFIX + known.path == file), None)


def public_path(file: str) -> Path:
    """Where a file named with `PREFIX` is. Nothing is downloaded."""
    relative = PurePosixPath(file.removeprefix(PREFIX).replace("\\", "/"))
    if relative.is_absolute() or ".." in relative.parts or ":" in str(relative):
        raise InputError(file, "this leads out of the folder of public data", "Give a path within it")
    path = data_folder() / relative
    if not path.exists():
        if "DEMERSUS_DATA" in os.environ:
            raise InputError(file, f"there is no such file in {data_folder()}", "Put it there, or unset DEMERSUS_DATA")
        if public_file(file):
            raise InputError(file, "it has not been downloaded yet", "Run demersus fetch")
        remedy = suggest(file, [PREFIX + known.path for known in FILES.values()])
        raise InputError(
            file, "demersus fetch gets no such file", f"{remedy}; or set DEMERSUS_DATA to a folder with it"
        )
    known = public_file(PREFIX + str(relative))
    if known and not os.environ.get("DEMERSUS_DATA") and not _is_whole(path, known):
        raise InputError(file, f"the copy in {path.parent} is cut short or changed", "Run demersus fetch")
    return path


def _is_whole(path: Path, file: PublicFile) -> bool:
    try:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == file.checksum
    except OSError as error:
        raise InputError(str(path), f"it cannot be read ({error.strerror})", "Check its permissions") from None


def fetch(name: str | None = None) -> dict[str, Path]:
    """Download the public file of this name, or all, unless a verified copy is at hand. Returns paths by name.

    If `DEMERSUS_DATA` names a folder, its files are only verified.
    """
    if name is not None and name not in FILES:
        raise InputError(name, "there are no public data of this name", suggest(name, FILES))
    paths = {}
    for key, file in FILES.items():
        if name in (None, key):
            paths[key] = _verified(file) if os.environ.get("DEMERSUS_DATA") else _downloaded(file)
    return paths


def _verified(file: PublicFile) -> Path:
    path = public_path(PREFIX + file.path)
    if not _is_whole(path, file):
        raise InputError(str(path), "it differs from the published file", "Replace it, or unset DEMERSUS_DATA")
    return path


def _downloaded(file: PublicFile) -> Path:
    """A download takes its place only once its checksum is right."""
    import pooch  # Slow to import, and only a download needs it.

    path = data_folder() / file.path
    address = f"{os.environ.get('DEMERSUS_MIRROR', _HOST).rstrip('/')}/{file.origin}"
    pooch.get_logger().setLevel("ERROR")
    try:
        pooch.retrieve(address, file.checksum, path.name, path.parent, downloader=pooch.HTTPDownloader(timeout=30))
    except OSError as error:
        if not hasattr(error, "response"):  # Every failure of the connection has one, if only None.
            cause = f"the download cannot be kept here ({error.strerror or 'no permission'})"
            raise InputError(str(path.parent), cause, "Make room, or set DEMERSUS_CACHE to another folder") from None
        status = getattr(error.response, "status_code", None)
        cause = f"status {status}" if status else error.strerror or type(error).__name__
        remedy = f"Check the connection and try again, or download it yourself to {path}"
        raise InputError(address, f"the download failed ({cause})", remedy) from None
    except ValueError:
        cause = "what came does not have the published checksum, and was not kept"
        raise InputError(address, cause, "Try again, or from another network") from None
    return path
