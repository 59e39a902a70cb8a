"""The table of the rates of `[rates]`, by class of age."""

import pandas as pd

from demersus.report.blocks import Grid, Row
from demersus.report.colony.layout import rows_for_each
from demersus.report.colony.rate_wording import class_label
from demersus.report.colony.results import Colony, Region
from demersus.report.colony.settings import RateClass
from demersus.report.results import Estimate
from demersus.report.wording import in_year, number, with_interval


def mean_of(colony: Colony, rate_class: RateClass) -> Estimate:
    """Over the fitted years in which it acts or, without any, in the first projected year."""
    if not colony.fitted:
        return colony.value("projection", rate_class.quantity, colony.shown, year=colony.last_year + 1)
    return colony.value(colony.best, f"mean_{rate_class.quantity}")


def mean_in_words(colony: Colony, rate_class: RateClass, digits: int = 3) -> str:
    """A rate that is fixed has no interval."""
    mean = mean_of(colony, rate_class)
    return with_interval(mean, digits) if mean.se > 1e-9 else number(mean.estimate, digits)


def means(region: Region) -> list[Grid]:
    """Rows that all colonies have come once, and first."""
    by_colony = {colony.name: _rows(colony) for colony in region.colonies}
    first, *others = by_colony.values()
    common = [row for row in first if all(row in rows for rows in others)]
    rows: list[Row] = ["All colonies"] if common and others else []
    rows += [
        *common,
        *rows_for_each(region, lambda colony: [row for row in by_colony[colony.name] if row not in common]),
    ]
    caption = f"The rates in {region.last_year + 1}, as an average year, with any uncertain input at its median."
    if region.fitted:
        source = region.kind_of_limits if region.sampled else f"the {region.fit_name}"
        caption = f"The mean of each rate from {in_year(region.first_year)} to {region.last_year}: {source}."
    note = "Age 0 is from fledging to the next census. Chicks are of both sexes."
    table = Grid(caption, ["Rate", "Mean" if region.fitted else "Value"], rows, "lr", note, folded=region.many)
    return [table] if rows else []


def _rows(colony: Colony) -> list[list[str]]:
    """Moves that no bird makes are left out."""
    rows = []
    for rate_class in colony.rate_classes:
        mean = mean_of(colony, rate_class).estimate
        if pd.notna(mean) and (mean > 0 or not rate_class.to):
            years = "–".join(map(str, dict.fromkeys(rate_class.years)))
            label = class_label(colony, rate_class) + (f", in {years} only" if years else "")
            rows.append([label, mean_in_words(colony, rate_class)])
    return rows
