"""The tables of the sensitivities."""

from demersus.report.blocks import Grid, Row
from demersus.report.colony.fit_results import SOUND
from demersus.report.colony.layout import rows_for_each, size_label
from demersus.report.colony.results import Colony, Region
from demersus.report.wording import fixed, joined, number

_HELD_AT_BOUNDS = (
    "A standard error holds fixed any input that is at a bound. It can be several times larger in a case where that "
    "input has left its bound, and the larger value is then the better guide."
)


def tables(region: Region) -> list[Grid]:
    if "sensitivities" not in region.tables:
        return []
    if not region.fitted:
        return [_without_a_fit(region)]
    if not region.several:
        return [_projected_sizes(region), _changes(region)]
    if not region.has("sensitivity"):
        return [_changes(region)]
    if not region.futures:
        return [_last_fitted_sizes(region), _changes(region)]
    return [_last_fitted_sizes(region), _projected_sizes(region), _changes(region)]


def _cases(colony: Colony) -> dict[str, str]:
    """Titles by scenario. A case that gave no sound fit says so."""
    titles = {"base": "Base case"}
    for case in colony.tables["sensitivities"].itertuples():
        titles[case.scenario] = case.title if case.status in SOUND else f"{case.title} ({case.status})"
    return titles


def _projected_sizes(region: Region) -> Grid:
    """Table 6."""
    header = ["Case", str(region.reference_year)]
    how = "as the median of simulated futures" if region.sensitivity_prefix else "without random effects"
    caption = f"{size_label(region)} at each sensitivity's mode, projected {how}."
    caption = region.numbered(region.table_of_sensitivities, caption)
    if region.projection:
        end = region.projection.last_year
        header += [str(end), "SE", f"{end}/{region.reference_year}", "Ratio to base case"]
        caption = joined(caption, region.without_immigration)
    rows = rows_for_each(region, _projected_rows)
    return Grid(caption, header, rows, "lrrrrr", _HELD_AT_BOUNDS, folded=region.several)


def _projected_rows(colony: Colony) -> list[Row]:
    cases, prefix = _cases(colony), colony.sensitivity_prefix

    def start(case: str) -> str:
        return colony.bare_size(colony.value("sensitivity", colony.quantity, case, year=colony.reference_year).estimate)

    if not colony.futures:
        return [[title, start(case)] for case, title in cases.items()]
    rows: list[Row] = []
    for future in colony.futures:
        rows.append(f"With {colony.future_label(future)}")
        for case, title in cases.items():
            size = colony.value("sensitivity", f"{prefix}{colony.quantity}_{future}", case)
            growth = colony.value("sensitivity", f"{prefix}growth_{future}", case).estimate
            ratio = colony.value("sensitivity", f"{prefix}ratio_to_base_{future}", case).estimate
            rows.append(
                [
                    title,
                    start(case),
                    colony.bare_size(size.estimate),
                    number(size.se, 2),
                    fixed(growth, 2),
                    fixed(ratio, 2),
                ]
            )
    return rows


def _without_a_fit(region: Region) -> Grid:
    """There is no objective, standard error or reference year to give."""
    assert region.projection is not None
    caption = f"{size_label(region)} in {region.projection.last_year} in each case, if every year were average."
    header = ["Case", "Change", *(f"With {region.colonies[0].future_label(future)}" for future in region.futures)]
    changes = {case.scenario: joined(case.changes, case.note) for case in region.tables["sensitivities"].itertuples()}

    def rows_at(colony: Colony) -> list[Row]:
        rows: list[Row] = []
        for case, title in _cases(colony).items():
            sizes = [colony.value("sensitivity", f"{colony.quantity}_{future}", case) for future in region.futures]
            rows.append([title, changes.get(case, ""), *(colony.bare_size(size.estimate) for size in sizes)])
        return rows

    return Grid(caption, header, rows_for_each(region, rows_at), "ll" + "r" * len(region.futures), folded=region.many)


def _last_fitted_sizes(region: Region) -> Grid:
    caption = f"Each sensitivity's fit: the colonies in {region.last_year}."
    rows = rows_for_each(region, _last_fitted_rows)
    return Grid(caption, ["Case", size_label(region)], rows, "lr", _HELD_AT_BOUNDS, folded=True)


def _last_fitted_rows(colony: Colony) -> list[Row]:
    rows: list[Row] = []
    for case, title in _cases(colony).items():
        fitted = colony.has_rows("sensitivity", colony.quantity, case)
        rows.append([title, colony.size_in_words(colony.value("sensitivity", colony.quantity, case)) if fitted else ""])
    return rows


def _changes(region: Region) -> Grid:
    rows = []
    for case in region.tables["sensitivities"].itertuples():
        objective = fixed(region.value("sensitivity", "objective", case.scenario).estimate, 2)
        remark = case.note
        if case.newly_at_bound:
            remark += f" At a bound, unlike in the base case: {case.newly_at_bound}."
        rows.append([case.title, case.changes, objective or case.status, remark])
    note = "Objectives can be compared only between cases with the same data, observation SDs and random-effect SDs."
    header = ["Case", "Change", "Objective", "Note"]
    return Grid("What each sensitivity changes.", header, rows, "llrl", note, folded=region.several)
