"""What the name of a column, or of a row, says that it holds."""

import re
from collections.abc import Collection

from demersus.inputs.spellings import bare

USUAL_NAMES = {
    "colony": (
        *("colony", "colonies", "site", "sites", "island", "location", "locality"),
        *("colony_name", "site_name", "island_name", "name"),
    ),
    "count": (
        *("count", "counts", "pairs", "breeding_pairs", "nests", "abundance"),
        *("number", "n", "value", "estimate", "birds", "individuals"),
    ),
    "cv": ("cv", "cv%", "cv_%", "cv_(%)", "cv(%)", "cv_percent", "cv_pct", "count_cv", "cv_count"),
    "se": ("se", "s_e", "standard_error", "std_error", "stderr", "count_se", "se_count"),
    "region": ("region", "regions"),
}
"""Of the columns of a long table, by role."""
_TOTALS = {"total", "totals", "subtotal", "subtotals", "sum", "overall", "combined", "totaal", "totale", "gesamt"}
_WHOLES = {"all", "allcolonies", "allsites", "allislands", "allregions", "global", "world", "tot"}
NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "source", "sources", "reference", "ref", "method"}
OCCASIONS = {
    *("visit", "observer", "observers", "counter", "recorder", "replicate", "rep", "repeat", "round", "survey"),
    *("date", "day", "week", "month", "time", "id", "row"),
}
KINDS_OF_COUNT = {"species", "spp", "taxon", "unit", "units", "stage", "sex", "age", "variable", "measure"}
_ERRORS = {"cv": "cv", "se": "se", "stderr": "se"}
_LIMITS = {"lower", "upper", "low", "high", "lo", "hi", "min", "max", "minimum", "maximum"}
_OTHER_MEASURES = {
    *(
        "sd",
        "ci",
        "lcl",
        "ucl",
        "lci",
        "uci",
        "error",
        "variance",
        "var",
        "mean",
        "average",
        "median",
        "percent",
        "pct",
    ),
    *("change", "trend", "rate", "ratio", "index", "log", "effort", "coverage", "quality", "accuracy", "flag", "code"),
    *("sst", "temp", "temperature", "rain", "rainfall", "biomass", "catch", "sardine", "anchovy", "prey", "enso"),
    *("chicks", "fledglings", "fledged", "eggs", "juveniles", "success", "survival", "productivity"),
    *("lat", "latitude", "lon", "longitude", "year", "years", "counted", "colonies", "sites"),
    *OCCASIONS,
    *NOTES,
}
_FILLERS = {"of", "no", "nr", "number", "count", "data", "the", "name"}


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("s.e.", "se"))


def is_total(name: str) -> bool:
    return bare(name) in _WHOLES or not _TOTALS.isdisjoint(words_of(name))


def is_named_by(name: str, vocabulary: Collection[str]) -> bool:
    """As "Survey date" and "visit_no" are by the words for occasions, and "Survey Point" is not."""
    words = set(words_of(name)) - _FILLERS
    return bool(words) and all(word in vocabulary for word in words)


def error_named(name: str) -> tuple[str, str] | None:
    """For a name such as "Robben CV (%)", the kind of error and the rest of the name, bare."""
    for word in words_of(name):
        if word in _ERRORS:
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("s.e.", "se")
            return _ERRORS[word], bare(re.sub(rf"(?<![^\W\d_])({word}|percent|pct|of)(?![^\W\d_])", "", spaced))
    return None


def may_be_another_measure(name: str, other_names: Collection[str]) -> bool:
    """Such as "SST", "Robben chicks" or, beside "Robben", "Robben upper"."""
    words = words_of(name)
    if "%" in name or not _OTHER_MEASURES.isdisjoint(words):
        return True
    rest = [word for word in words if word not in _LIMITS]
    return rest != words and (not rest or any(words_of(other) == rest for other in other_names))
