"""Published values set beside ours."""

from typing import Any

import numpy as np
import pandas as pd

from demersus.inputs.roles import PUBLISHED
from demersus.studies.files import StudyFiles
from demersus.studies.sections import PublishedSettings

_ROW_OF_RESULTS = ["analysis", "scenario", "quantity", "colony", "year"]
_TEXT_COLUMNS = ("what", *_ROW_OF_RESULTS, "statistic", "reason")
_OPTIONAL_COLUMNS = ("colony", "year", "statistic", "reason")
_STATISTICS = ("estimate", "se", "lower", "upper")
_OF_A_WHOLE_SET = ("weighted", "worst")


def read_published(files: StudyFiles, settings: PublishedSettings) -> pd.DataFrame:
    """Each row names a number of results.csv, and gives its published value and the reason for any gap."""
    table = files.read("published", settings, [*_TEXT_COLUMNS, "value"])
    wanted = [name for name in _TEXT_COLUMNS if name not in _OPTIONAL_COLUMNS or table.has(name)]
    frame = pd.DataFrame({name: table.text(name) for name in wanted})
    for name in [*frame.columns, "value"]:
        table.use(name, PUBLISHED)
    frame = frame.reindex(columns=list(_TEXT_COLUMNS), fill_value="")
    frame["statistic"] = frame.statistic.replace("", "estimate")
    table.refuse(
        "statistic", ~frame.statistic.isin(_STATISTICS), "{} is not a statistic", f"Use {', '.join(_STATISTICS)}"
    )
    return frame.assign(published=table.numbers("value")).reset_index(drop=True)


def beside_ours(published: pd.DataFrame, estimates: pd.DataFrame) -> pd.DataFrame:
    """Add our value and its interval, which is NaN if this run has none."""
    ours = _by_name(estimates)
    names = published[_ROW_OF_RESULTS].itertuples(index=False, name=None)
    rows = [ours.get(name, {}) for name in names]
    table = published.assign(
        ours=[row.get(statistic, np.nan) for row, statistic in zip(rows, published.statistic, strict=True)],
        our_lower=[row.get("lower", np.nan) for row in rows],
        our_upper=[row.get("upper", np.nan) for row in rows],
    )
    models = _operating_models(estimates)
    return _with_spans(table, ours, models) if models else table


def _operating_models(estimates: pd.DataFrame) -> list[str]:
    """Those of a fishery's reference set."""
    scenarios = estimates.scenario[estimates.analysis == "fishery"].unique()
    names = dict.fromkeys(scenario.partition(";model=")[2] for scenario in scenarios)
    return [name for name in names if name and name not in _OF_A_WHOLE_SET]


def _with_spans(table: pd.DataFrame, ours: dict[tuple[str, ...], dict[str, Any]], models: list[str]) -> pd.DataFrame:
    """Add the least and greatest of our value over the models. They are blank unless every model has that value."""

    def in_model(row: Any, model: str) -> float:
        scenario = f"{row.scenario.partition(';model=')[0]};model={model}"
        return ours.get((row.analysis, scenario, row.quantity, row.colony, row.year), {}).get(row.statistic, np.nan)

    values = pd.DataFrame(
        {model: [in_model(row, model) for row in table.itertuples()] for model in models}, table.index
    )
    lower, upper = values.min(axis=1, skipna=False), values.max(axis=1, skipna=False)
    inside = table.published.between(lower, upper).astype("Int64").mask(lower.isna() | table.published.isna())
    return table.assign(span_lower=lower, span_upper=upper, inside_span=inside)


def _by_name(estimates: pd.DataFrame) -> dict[tuple[str, ...], dict[str, Any]]:
    """Each row of results.csv. It is also listed with a blank `colony`, which a study of only one need not name."""
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for row in estimates.to_dict("records"):
        year = "" if pd.isna(row["year"]) else str(row["year"])
        for colony in (row["colony"], ""):
            rows[row["analysis"], row["scenario"], row["quantity"], colony, year] = row
    return rows
