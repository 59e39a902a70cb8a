"""What searching a rule's settings found: a frontier of catch against birds, or the setting that meets a risk."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Plot, Text
from demersus.report.fishery.results import Fishery, decimals_for, spoken
from demersus.report.fishery.sections import Tuning
from demersus.report.fishery.styles import in_full, mark_rules
from demersus.report.fishery.tables import with_error
from demersus.report.multiples import multiples, panel
from demersus.report.wording import chance, fixed, joined, number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def frontier(fishery: Fishery) -> list[Plot]:
    search = fishery.frontier
    if search is None or "frontier" not in fishery.tables:
        return []
    caption = (
        f"The colonies in {fishery.simulation.report_year} against catch, over {' and '.join(search.vary)} "
        f"of the rule '{fishery.title(search.rule)}'."
    )
    if fishery.alternatives:
        caption += " This is the base case alone."
    panels = [panel(colony, _paint_frontier, fishery, colony) for colony in fishery.colonies]
    return [multiples("fishery-frontier", "Figure R1", caption, panels, row_height=2.7, legend_columns=6)]


def _paint_frontier(axes: "Axes", fishery: Fishery, colony: str) -> None:
    def place_of(rule: str) -> tuple[float, float]:
        return fishery.under(rule, "mean_catch").estimate, fishery.under(rule, "size_to_no_fishing", colony).estimate

    tried = fishery.table("frontier", colony=colony).sort_values("mean_catch")
    efficient = tried[tried.efficient]
    axes.plot(tried.mean_catch, tried.size_to_no_fishing, ".", color=draw.GREY, label="Settings tried")
    axes.plot(efficient.mean_catch, efficient.size_to_no_fishing, color=draw.GREEN, label="Frontier")
    mark_rules(axes, fishery, place_of)
    axes.set(xlabel=fishery.catch_label, ylabel="Size over that with no fishing")
    in_full(axes.xaxis)


def tuned(fishery: Fishery) -> list[Text]:
    search = fishery.tuning
    if search is None or not fishery.has("tuning"):
        return []
    if search.risk_of in fishery.colonies:
        risk = fishery.value("tuning", "risk", colony=search.risk_of)
    else:
        risk = fishery.value("tuning", f"{search.risk_of}_risk", colony="")
    setting, catch = fishery.value("tuning", "setting", colony=""), fishery.value("tuning", "mean_catch", colony="")
    subject = search.risk_of if search.risk_of in fishery.colonies else spoken(search.risk_of)
    found = (
        f"The rule '{fishery.title(search.rule)}' gives {subject} a risk of {percent(search.risk)} with "
        f"{search.setting} at {number(setting.estimate)}."
    )
    checked = (
        f"On new random numbers that risk is {chance(risk.estimate)} ± {fixed(100 * risk.se, 1)} points, and the mean "
        f"catch {with_error(catch, decimals_for(catch.estimate))} {fishery.unit} a year."
    )
    return [Text(joined(found, _tuned_over(fishery, search), checked))]


def _tuned_over(fishery: Fishery, search: Tuning) -> str:
    if not fishery.alternatives or search.over == "base":
        return "It was tuned over the base case alone."
    if search.over == "worst":
        return (
            "It was tuned over the worst case: that risk is the highest of any operating model, and the catch that "
            "follows is the lowest of any."
        )
    return "It was tuned over the weighted reference set, so the risk in a single model may be higher."
