"""The tables of a fit's inputs, estimated and fixed, and of its objective."""

import pandas as pd

from demersus.report.blocks import Grid, Row
from demersus.report.colony.fit_results import FitResults
from demersus.report.colony.layout import rows_for_each, shared_rows
from demersus.report.colony.results import Colony, Region
from demersus.report.wording import fixed, in_sentence, number, percent

_TERMS = {
    "objective_mortality_effects": "Prior on the mortality effects, P_S",
    "objective_mortality_balance": "Balance of mortality about its curve",
    "objective_reproduction_effects": "Prior on reproductive success, P_H",
    "objective_reproduction_balance": "Balance of reproduction about its curve",
    "objective_first_year_survival_effects": "Prior on the effects on first-year survival",
    "objective_effects": "Random effects, integrated out, and constants",
    "objective_priors": "Other priors",
    "objective_colony": "Total of the colony",
    "objective": "Total",
}
_SHARED_PRIORS = "The prior of a shared input is counted once, in 'Other priors' of the first colony that has it."


def estimates(region: Region) -> list[Grid]:
    return [_estimated_inputs(region), _objective(region)] if region.fitted else []


def _estimated_inputs(region: Region) -> Grid:
    """Table 5."""
    header = ["Parameter", "Description", "Prior", "Mode", "SE"]
    caption = region.numbered(region.table_of_inputs, f"Estimated inputs: their priors and the {region.fit_name}")
    if region.sampled:
        tail = (1 - region.level) / 2
        header += [percent(tail), "Median", percent(1 - tail)]
        caption += ", with the posterior"
    by_colony = {colony.name: _estimated_rows(colony, len(header)) for colony in region.colonies}
    shared = {quantity: by_colony[first.name][quantity] for quantity, (first, *_) in region.shared_inputs.items()}
    rows = shared_rows(region, shared)
    rows += rows_for_each(
        region, lambda colony: [row for name, row in by_colony[colony.name].items() if name not in shared]
    )
    return Grid(f"{caption}.", header, rows, "lllrrrrr", folded=region.many if region.stated else region.several)


def _estimated_rows(colony: Colony, width: int) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    figure_of_tags = "see the fit to tags" if colony.several or colony.stated else "Figure 3"
    for row in colony.estimated_inputs.itertuples():
        if colony.is_yearly(row.quantity):
            cells = [colony.input_name(row.quantity), f"{row.description} ({figure_of_tags})", row.value]
            rows[row.quantity] = cells + [""] * (width - len(cells))
            continue
        mode = colony.value("mode", row.quantity)
        error = "at bound" if row.quantity in colony.at_bound else number(mode.se, 2) or "none"
        cells = [colony.input_name(row.quantity), row.description, row.value, number(mode.estimate), error]
        if colony.sampled:
            posterior = colony.value("posterior", row.quantity)
            cells += [number(posterior.lower), number(posterior.estimate), number(posterior.upper)]
        rows[row.quantity] = cells
    return rows


def _objective(region: Region) -> Grid:
    """The lower part of Table 5."""
    rows = rows_for_each(region, _objective_rows)
    if region.several:
        rows += ["All colonies", *_term_rows(region, _TERMS, colony="")]
    caption = region.numbered(
        f"{region.table_of_inputs}, continued", f"The terms of the objective at the {region.fit_name}."
    )
    note = _SHARED_PRIORS if region.shared_inputs else ""
    return Grid(caption, ["Term", "Value"], rows, "lr", note, folded=region.several or region.stated)


def _objective_rows(colony: Colony) -> list[Row]:
    likelihoods = {
        f"objective_{name}": f"Negative log likelihood of {in_sentence(colony.label(name))}"
        for name in colony.observations
    }
    return _term_rows(colony, likelihoods | _TERMS)


def _term_rows(results: FitResults, labels: dict[str, str], colony: str | None = None) -> list[Row]:
    rows: list[Row] = []
    for quantity, label in labels.items():
        term = results.value("mode", quantity, colony=colony).estimate
        if pd.notna(term):
            rows.append([label, fixed(term, 3)])
    return rows


def assumed_inputs(region: Region) -> list[Grid]:
    """Those that are fixed and, where no fit has a table of them, those that have priors."""
    place = "each colony" if region.several else region.colonies[0].name
    caption = f"Inputs fixed by assumption at {place}. Their uncertainty is in no interval."
    tables = [Grid(caption, ["Setting", "Meaning", "Value"], _given_rows(region, False), "llr", folded=region.fitted)]
    if not region.fitted:
        caption = "Uncertain inputs. Each run draws them once."
        tables.insert(0, Grid(caption, ["Setting", "Meaning", "Prior"], _given_rows(region, True), "llr"))
    return [table for table in tables if table.rows]


def _given_rows(region: Region, estimated: bool) -> list[Row]:
    """Those that several colonies all have come once, and first."""
    by_colony = {colony.name: _rows_at(colony, estimated) for colony in region.colonies}
    place, *_ = by_colony
    common = [row for row in by_colony[place] if all(row in rows for rows in by_colony.values())]
    rows: list[Row] = list(common)
    if region.several:
        differing = rows_for_each(region, lambda colony: [row for row in by_colony[colony.name] if row not in common])
        rows = ["All colonies", *common, *differing] if common else differing
    return rows


def _rows_at(colony: Colony, estimated: bool) -> list[list[str]]:
    inputs = colony.tables["inputs"]
    return inputs.loc[inputs.estimated == estimated, ["setting", "description", "value"]].to_numpy().tolist()
