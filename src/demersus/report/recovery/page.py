"""The chapter on what would halt the decline: its figure and its tables."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Part, Plot, Row, Text
from demersus.report.chapters import BEFORE_THE_FIT, THE_FIT, Chapter
from demersus.report.findings import Findings, has_analysis
from demersus.report.recovery.results import Recovery, in_percent, read_recovery, shown
from demersus.report.recovery.summary import condition, main_finding, paragraphs
from demersus.report.wording import chance, fixed, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNITS = {"survival": "Points added", "first_year_survival": "Points added", "fledging": "Percent more"}
_HEADINGS = {
    "survival": "Adult survival (points)",
    "first_year_survival": "First-year survival (points)",
    "fledging": "Chicks (%)",
}
_MARKERS = "D^svP"
_ASSUMPTION = (
    "The gains that would halt a decline are for rates that last, at the colonies' sizes in the years averaged. They "
    "leave out immigrants, moves and events such as spills, and a gain in one rate is taken to cost nothing in another."
)


def chapter(findings: Findings) -> Chapter | None:
    if not has_analysis(findings, "recovery"):
        return None
    recovery = read_recovery(findings)
    return Chapter(
        THE_FIT + 30 if recovery.region.fitted else BEFORE_THE_FIT + 10,
        [main_finding(recovery)],
        lambda: [Part("What would halt the decline", _blocks(recovery))],
        [_ASSUMPTION],
    )


def _blocks(recovery: Recovery) -> list[Block]:
    shares = [_shares(recovery)] if recovery.impacts else []
    return [*map(Text, paragraphs(recovery)), _figure(recovery), _needs(recovery), *shares]


def _intervals(recovery: Recovery) -> str:
    return f" Medians with {recovery.region.interval} intervals." if recovery.is_uncertain else ""


def _figure(recovery: Recovery) -> Plot:
    def plot(figure: "Figure") -> None:
        titles = [words(label) for label in recovery.levers.values()]
        grid = draw.panels(figure, len(titles), len(titles), titles, sharey=True)
        for axes, lever in zip(grid, recovery.levers, strict=True):
            axes.axvline(0, color=draw.INK, linewidth=0.6)
            draw.ranges(axes, {place: recovery.gain(place, lever) for place in recovery.places})
            _cross_out(axes, recovery, lever)
            axes.set_xlabel(_UNITS[lever])
            axes.locator_params(axis="x", nbins=4)
            if len(recovery.places) > 1:
                axes.axhline(len(recovery.places) - 1.5, color=draw.GREY, linewidth=0.5)
        _mark_impacts(grid[-1], recovery)
        draw.legend_below(figure, 3)

    caption = (
        f"The gain in any one rate that would halt the decline. Left of 0, none is needed.{_intervals(recovery)}"
        + (" Open marks show what each impact gives, as chicks." if recovery.impacts else "")
    )
    if any(recovery.out_of_reach(place, lever) > 0.5 for place in recovery.places for lever in recovery.levers):
        caption += " A gain that is out of reach would probably take the rate past its maximum."
    height = 1.1 + 0.3 * len(recovery.places) + (0.3 if recovery.impacts else 0)
    return Plot("recovery", "Figure R1", caption, plot, (draw.WIDTH, height))


def _cross_out(axes: "Axes", recovery: Recovery, lever: str) -> None:
    for row, place in enumerate(recovery.places):
        if recovery.out_of_reach(place, lever) > 0.5:
            axes.plot(
                recovery.gain(place, lever).estimate, row, "x", color=draw.INK, markersize=7, label="Out of reach"
            )


def _mark_impacts(axes: "Axes", recovery: Recovery) -> None:
    for number, name in enumerate(recovery.impacts):
        multiples = [recovery.at(place, "equivalent_fledging_multiple", name) for place in recovery.places]
        axes.plot(
            [in_percent(multiple, above=1).estimate for multiple in multiples],
            range(len(multiples)),
            _MARKERS[number % len(_MARKERS)],
            color=draw.colour(number + 1),
            markerfacecolor="none",
            markersize=5,
            label=words(name),
        )


def _needs(recovery: Recovery) -> Grid:
    header = ["Colony", "Yearly change (%)", *(_HEADINGS[lever] for lever in recovery.levers)]
    rows = []
    for place in recovery.places:
        change = shown(in_percent(recovery.at(place, "growth_rate"), above=1))
        rows.append([place, change, *(_need(recovery, place, lever) for lever in recovery.levers)])
        if recovery.is_uncertain:
            rows[-1].append(chance(recovery.at(place, "probability_no_gain_needed").estimate))
    if recovery.is_uncertain:
        header.append("Chance of no decline")
    caption = f"{condition(recovery)}: the gain in any one rate that would halt the decline.{_intervals(recovery)}"
    return Grid(caption, header, rows, "lrrrrr", _note(recovery))


def _need(recovery: Recovery, place: str, lever: str) -> str:
    text, share = shown(recovery.gain(place, lever)), recovery.out_of_reach(place, lever)
    if not share >= 0.01:
        return text.replace("undefined", "")
    return f"{text}; out of reach" + (f": {chance(share)}" if recovery.is_uncertain else "")


def _note(recovery: Recovery) -> str:
    arithmetic = in_percent(recovery.at(recovery.whole, "growth_rate_at_arithmetic_means"), above=1).estimate
    text = (
        "Adults are birds from age 1. A negative gain is room to spare. The rates are geometric means over the years, "
        "which err towards a larger need. Arithmetic means err the other way, and give a yearly change of "
        f"{fixed(arithmetic, 1)}%{' in all' if len(recovery.places) > 1 else ''}."
    )
    if any(recovery.out_of_reach(place, lever) >= 0.01 for place in recovery.places for lever in recovery.levers):
        text += ' "Out of reach" is the chance that even the maximum of the rate is not enough.'
    if len(recovery.places) > 1:
        text += " Total is one gain at all colonies, weighted by their last size. Some would still shrink."
    return text


def _shares(recovery: Recovery) -> Grid:
    header = ["Colony", "Change in yearly growth (points)", "As chicks (%)", "Share of the gain needed (%)"]
    rows: list[Row] = []
    for name in recovery.impacts:
        rows.append(words(name))
        for place in recovery.places:
            if recovery.is_acted_on(place, name):
                change = shown(in_percent(recovery.at(place, "growth_rate_change", name)))
                as_chicks = shown(in_percent(recovery.at(place, "equivalent_fledging_multiple", name), above=1))
                share = shown(in_percent(recovery.at(place, "share_of_needed_gain", name)))
                rows.append([place, change, as_chicks, share.replace("undefined", "little chance of a need")])
    note = "A share is of those draws in which there is a decline. It is negative if the impact adds to the need."
    caption = f"What each impact gives, if it lasts.{_intervals(recovery)}"
    return Grid(caption, header, rows, "lrrr", note, folded=recovery.region.many)
