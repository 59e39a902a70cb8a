"""Several colonies side by side: each observation and rate, and the estimates under each case that is compared."""

from typing import TYPE_CHECKING

import numpy as np

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot, Row
from demersus.report.colony import summary
from demersus.report.colony.layout import mark_spills, panel_for_each, rows_for_each, shared_rows
from demersus.report.colony.results import Colony, Region
from demersus.report.multiples import multiples, panel
from demersus.report.wording import fixed, joined, listed, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RATES = {
    "reproduction": "Reproductive success",
    "survival": "Adult survival",
    "first_year_survival": "First-year survival",
}
_CHICKS = "Chicks fledged by a pair"
_ALWAYS_DRAWN = ("reproduction", "survival")
"""Programs may expect the files of these figures, so they are drawn even if every line is flat."""
_LEAST_TICK_GAP = 0.2
"""As a share of the axis."""
_JOINT_CRITERIA = {
    "objective": ("Objective", 3),
    "parameters": ("Parameters, with random effects", 0),
    "observations": ("Observations", 0),
    "joint_aic": ("AIC", 1),
    "joint_aicc": ("AICc", 1),
}
_MARGINAL_CRITERIA = {"negative_log_likelihood": ("−ln L", 3), "parameters": ("Parameters", 0), "aic": ("AIC", 1)}


def blocks(region: Region) -> list[Block]:
    if not region.several:
        return []
    plots = [_by_year(region, name, subject) for name, subject in _observed(region).items()]
    plots += _curves(region)
    plots += [_by_year(region, rate, subject) for rate, subject in _RATES.items()]
    plots = [plot for plot in plots if plot.draw]
    numbered = [plot._replace(label=f"Figure {number}") for number, plot in enumerate(plots, 1)]
    return [*accounts(region), *numbered, _estimates(region)]


def _observed(region: Region) -> dict[str, str]:
    """The label of each index that any colony has."""
    return {name: colony.label(name) for colony in region.colonies for name in colony.indices}


def fits(region: Region) -> list[Plot]:
    """For `[rates]`, at one colony or several: each index, and any colony's size that is none of them."""
    sizes = {colony.quantity: colony.size_label for colony in region.colonies}
    plots = []
    for name, subject in (sizes | _observed(region)).items():
        plots += [_by_year(region, name, subject), _by_age_of_mother(region, name, subject)]
    return plots


def _by_age_of_mother(region: Region, index: str, subject: str) -> Plot:
    name, panels = f"fit-{index}-by-age", []
    for colony in region.colonies:
        for age in range(1, colony.plus_group + 1):
            if colony.has_rows("data", quantity := f"{index}_age={age}"):
                mothers = f"Mothers of age {age}{' and over' if age == colony.plus_group else ''}"
                panels.append(panel(region.placed(mothers, colony.name), _paint_years, colony, quantity, _CHICKS))
    if not panels:
        return Plot(name, "", "Not drawn: it is not by the mother's age.")
    caption = f"{subject} by the mother's age: {region.kind_of_limits}. Each point is a year's mean."
    return multiples(name, "", caption, panels, row_height=2.4)


def accounts(region: Region) -> list[Grid]:
    """The paragraphs for which the summary has no room."""
    if not region.many:
        return []
    rows = [
        [colony.name, joined(summary.account(region, colony), summary.movement(colony))] for colony in region.colonies
    ]
    return [Grid("What was found at each colony.", ["Colony", "Finding"], rows, "ll", folded=True)]


def _by_year(region: Region, quantity: str, subject: str) -> Plot:
    name, caption = f"fit-{quantity}", f"{subject}: {region.kind_of_limits}."
    colonies = [colony for colony in region.colonies if colony.has_rows(colony.best, quantity)]
    if not colonies:
        return Plot(name, "", "Not drawn: no colony has this.")
    if region.stated:
        caption += " The intervals are of the true value, and observations scatter more widely."
    flat = [colony.name for colony in colonies if quantity in _RATES and not colony.varies(quantity)]
    if len(flat) == len(colonies) and quantity not in _ALWAYS_DRAWN:
        return Plot(name, "", "Not drawn: it is the same in every year.")
    if 0 < len(flat) < len(colonies):
        caption += f" It is not drawn for {listed(flat)}, where it is the same in every year."
        colonies = [colony for colony in colonies if colony.name not in flat]
    return panel_for_each(name, "", caption, colonies, _paint_years, quantity, subject)


def _paint_years(axes: "Axes", colony: Colony, quantity: str, subject: str) -> None:
    fitted = colony.series(colony.best, quantity)
    draw.line(axes, fitted, label="Fitted")
    if quantity == "survival":
        # Limits by way of mortality keep survival below 1.
        mortality = colony.with_limits(colony.series(colony.best, "mortality"))
        draw.band(axes, np.exp(-mortality[["lower", "upper"]]))
    else:
        draw.band(axes, colony.with_limits(fitted))
    if colony.has_rows("data", quantity):
        draw.points(axes, colony.series("data", quantity))
        mark_spills(axes, colony)
    if colony.stated and quantity in colony.indices and colony.observations[quantity].type == "fledging":
        subject = _CHICKS
    draw.by_year(axes, subject, from_zero=True)


def _curves(region: Region) -> list[Plot]:
    """Among few colonies, a row for each. Among many, a figure for each rate."""
    processes = [process for process in _RATES if any(_has_prey(colony, process) for colony in region.colonies)]
    if not processes:
        return []
    caption = f"against prey: {region.kind_of_limits}."
    if region.many:
        plots: list[Plot] = []
        for process in processes:
            colonies = [colony for colony in region.colonies if _has_prey(colony, process)]
            name = f"curves-{process}" if plots else "curves"
            plots.append(panel_for_each(name, "", f"{_RATES[process]} {caption}", colonies, _paint_curve, process))
        return plots
    shown = ["reproduction", "survival"]
    if "first_year_survival" in processes:
        shown.append("first_year_survival")
    panels = []
    for colony in region.colonies:
        panels += [
            panel(colony.name, _paint_curve, colony, process) for process in shown if process in colony.processes
        ]
    return [multiples("curves", "", f"The vital rates {caption}", panels, columns=len(shown), row_height=2.3)]


def _has_prey(colony: Colony, process: str) -> bool:
    return process in colony.processes and colony.processes[process].prey is not None


def _paint_curve(axes: "Axes", colony: Colony, process: str) -> None:
    if process == "survival":
        mortality = colony.with_limits(colony.curve(colony.best, "expected_mortality"))
        curve = np.exp(-mortality[["estimate", "lower", "upper"]])
    else:
        curve = colony.with_limits(colony.curve(colony.best, f"expected_{process}"))
    # Prey is evenly spaced in the table. On this scale its first step is so long that a straight line would mislead.
    curve = curve[curve.index > 0]
    draw.line(axes, curve, label="Without random effects")
    draw.band(axes, curve)
    if (prey := colony.acting_prey(process)) is not None:
        yearly = colony.series(colony.best, process)
        draw.line(axes, yearly.set_axis(prey[yearly.index]), draw.RED, "Yearly estimate", **draw.OPEN_CIRCLES)
    most_prey = curve.index[-1]
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    axes.set(xlim=(0, 1.06 * most_prey), ylim=(0, None), ylabel=_RATES[process])
    axes.set_xlabel(draw.wrapped(f"{colony.prey_label(process)} (square-root scale)", 36))
    axes.set_xticks(_round_ticks(most_prey))
    axes.xaxis.set_major_formatter("{x:,.10g}")


def _round_ticks(highest: float) -> list[float]:
    """0, and those of 1, 2 and 5 times a power of ten that stand well apart on a square-root scale."""
    power = 10.0 ** np.floor(np.log10(highest))
    gap, ticks = _LEAST_TICK_GAP * np.sqrt(highest), list[float]()
    for tick in power * np.array([5, 2, 1, 0.5, 0.2, 0.1, 0.05]):
        clear_of_last = not ticks or np.sqrt(ticks[-1]) - np.sqrt(tick) >= gap
        if tick <= highest and np.sqrt(tick) >= gap and clear_of_last:
            ticks.append(tick)
    return [0, *reversed(ticks)]


def _estimates(region: Region) -> Grid:
    cases = region.compared_cases()
    header = ["Parameter", *cases.values()]
    if region.sampled:
        header.append(f"Base case, posterior ({region.interval})")
    rows = _rows_of_inputs(region, list(cases))
    rows.append("All colonies")
    criteria = _MARGINAL_CRITERIA if region.marginal else _JOINT_CRITERIA
    for quantity, (label, decimals) in criteria.items():
        cells = [fixed(region.value("mode", quantity, case).estimate, decimals) for case in cases]
        rows.append([label, *cells, ""] if region.sampled else [label, *cells])
    note = "An input at a bound has no SE."
    if not region.marginal:
        note = (
            "This AIC counts each random effect as a whole parameter, which overstates the model's size and "
            f"makes AICc all but meaningless. {note}"
        )
    caption = f"Table 1. Estimates at the {region.fit_name}."
    return Grid(caption, header, rows, "l" + "r" * (len(header) - 1), note, folded=region.many)


def _rows_of_inputs(region: Region, cases: list[str]) -> list[Row]:
    """A shared input comes once, unless a case that is compared gives the colonies different values of it."""
    by_colony = {colony.name: _estimate_rows(colony, cases) for colony in region.colonies}
    shared: dict[str, Row] = {}
    for quantity, colonies in region.shared_inputs.items():
        rows = [by_colony[colony.name][quantity] for colony in colonies if quantity in by_colony[colony.name]]
        if rows and all(row == rows[0] for row in rows):
            shared[quantity] = rows[0]
        else:
            for row in rows:
                row[0] += " (shared in the base case)"
    separate = rows_for_each(
        region, lambda colony: [row for name, row in by_colony[colony.name].items() if name not in shared]
    )
    return [*shared_rows(region, shared), *separate]


def _estimate_rows(colony: Colony, cases: list[str]) -> dict[str, list[str]]:
    columns = [("mode", case) for case in cases]
    if colony.sampled:
        columns.append(("posterior", "base"))
    rows = {}
    for quantity in colony.estimated_inputs.quantity:
        if colony.is_yearly(quantity):
            continue
        cells = [colony.label(quantity)]
        for analysis, case in columns:
            estimated = colony.has_rows(analysis, quantity, case)
            cells.append(with_interval(colony.value(analysis, quantity, case)) if estimated else "")
        rows[quantity] = cells
    return rows
