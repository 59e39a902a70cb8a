"""A reference set: its models, what each rule does in each, and the ranks of the rules."""

from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Bullets, Grid, Plot, Row
from demersus.report.fishery.results import WEIGHTED, WORST, Fishery, decimals_for, spoken
from demersus.report.fishery.set_summary import BIRDS, CATCH, reversal
from demersus.report.fishery.styles import MARKERS, in_full, line_styles
from demersus.report.fishery.tables import with_error
from demersus.report.multiples import multiples, panel
from demersus.report.results import Estimate
from demersus.report.wording import fixed, number, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS = 6
_MOST_NUMBERED_MODELS = 12
_MOST_OPEN_ROWS = 40


class _Measure(NamedTuple):
    heading: str
    quantity: str
    colony: str
    decimals: int
    scale: float = 1


def blocks(fishery: Fishery) -> list[Block]:
    if not fishery.has_set:
        return []
    return [_models(fishery), *_trade_off(fishery), *_performance(fishery), *_ranks(fishery), *_close_pairs(fishery)]


def _models(fishery: Fishery) -> Grid:
    rows = []
    for position, (model, weight) in enumerate(fishery.models.weight.items(), 1):
        choices = zip(fishery.alternatives, str(model).split("+"), strict=True)
        rows.append([str(position), *(fishery.alternative(*choice) for choice in choices), number(100 * weight)])
    header = ["Model", *map(words, fishery.alternatives), "Weight (%)"]
    note = "The weights are the study's judgement, not estimates. Every model meets the same random numbers."
    return Grid("The operating models.", header, rows, "l" * (len(header) - 1) + "r", note, len(rows) > _MOST_OPEN_ROWS)


def _trade_off(fishery: Fishery) -> list[Plot]:
    if fishery.by_model(fishery.first_rule, CATCH).isna().all():
        return []
    caption = (
        f"Median {fishery.birds} in {fishery.simulation.report_year} against catch. Small marks are single operating "
        "models, and a line joins the rules within one. Large marks are the weighted whole."
    )
    if len(fishery.models) <= _MOST_NUMBERED_MODELS:
        caption += " Numbers are those of the table of models."
    panels = [panel(colony, _paint_trade_off, fishery, colony) for colony in fishery.colonies]
    return [multiples("fishery-set-trade-off", "Figure S1", caption, panels, row_height=3.2, legend_columns=5)]


def _paint_trade_off(axes: "Axes", fishery: Fishery, colony: str) -> None:
    styles = line_styles(fishery)
    catches = pd.DataFrame({rule: fishery.by_model(rule, CATCH) for rule in styles})
    shares = pd.DataFrame({rule: fishery.by_model(rule, BIRDS, colony) for rule in styles})
    for position, model in enumerate(catches.index, 1):
        catch = catches.loc[model].sort_values()
        share = shares.loc[model, catch.index]
        axes.plot(catch.to_numpy(), share.to_numpy(), color=draw.GREY, linewidth=0.6)
        if len(catches) <= _MOST_NUMBERED_MODELS:
            end = (catch.iloc[-1], share.iloc[-1])
            axes.annotate(
                str(position), end, xytext=(7, 0), textcoords="offset points", va="center", fontsize=8, zorder=4
            )
    for marker, (rule, style) in zip(MARKERS, styles.items(), strict=False):
        axes.plot(catches[rule], shares[rule], marker, color=style["color"], markersize=4, markerfacecolor="white")
        whole = fishery.within(WEIGHTED, rule, CATCH).estimate, fishery.within(WEIGHTED, rule, BIRDS, colony).estimate
        axes.plot(*whole, marker, color=style["color"], markersize=8, label=style["label"], zorder=3)
    axes.set(xlabel=fishery.catch_label, ylabel="Size over that with no fishing")
    axes.margins(x=0.08)
    axes.locator_params(axis="x", nbins=5)
    in_full(axes.xaxis)


def _main_measures(fishery: Fishery) -> list[_Measure]:
    measures = [_Measure(fishery.catch_label, CATCH, "", fishery.decimals(CATCH))]
    for colony in fishery.colonies:
        measures.append(_Measure(f"{colony}: size over no fishing", BIRDS, colony, 3))
        measures.append(_Measure(f"{colony}: risk (%)", "risk", colony, 1, 100))
    measures.append(_Measure("Biomass over no catch", "median_biomass_ratio", "", 2))
    measures += [_Measure(f"Risk to {spoken(name)} (%)", f"{name}_risk", "", 1, 100) for name in fishery.stocks]
    return [one for one in measures if fishery.by_model(fishery.first_rule, one.quantity, one.colony).notna().any()]


def _performance(fishery: Fishery) -> list[Grid]:
    """The whole and the worst case, and then every model."""
    measures = _main_measures(fishery)
    of_set = {WEIGHTED: "Weighted whole", WORST: "Worst case"}
    numbered = {
        model: f"{position}. {title}" for position, (model, title) in enumerate(fishery.models.title.items(), 1)
    }

    def rows_of(cases: dict[str, str]) -> list[Row]:
        rows: list[Row] = []
        for rule in fishery.rules:
            rows.append(fishery.title(rule))
            rows += [[title, *(_cell(fishery, model, rule, one) for one in measures)] for model, title in cases.items()]
        return rows

    header = ["Model", *(measure.heading for measure in measures)]
    note = (
        "Each measure has its own worst model, so a row of worst cases may describe no one model, and the worst of "
        "many noisy values errs on the bad side. ± is the Monte Carlo error, which says nothing of whether the models "
        "are right. For the whole, sizes are medians of all the models' runs together, and the rest are weighted means."
    )
    by_model = _in_pages("Each rule in each operating model.", header, rows_of(of_set | numbered))
    return [
        *_in_pages("Each rule over the reference set.", header, rows_of(of_set), note),
        *(grid._replace(folded=True) for grid in by_model),
    ]


def _cell(fishery: Fishery, model: str, rule: str, measure: _Measure) -> str:
    return with_error(fishery.within(model, rule, measure.quantity, measure.colony), measure.decimals, measure.scale)


def _in_pages(caption: str, header: list[str], rows: list[Row], note: str = "") -> list[Grid]:
    """Columns that do not fit go on in further tables, each with the first column again."""
    grids = []
    for start in range(1, len(header), _MOST_COLUMNS):
        part = slice(start, start + _MOST_COLUMNS)
        its_rows = [row if isinstance(row, str) else [row[0], *row[part]] for row in rows]
        its_caption, its_note = (caption, note) if start == 1 else (f"{caption[:-1]}, continued.", "")
        align, folded = "l" + "r" * len(header[part]), start > 1 or len(rows) > _MOST_OPEN_ROWS
        grids.append(Grid(its_caption, [header[0], *header[part]], its_rows, align, its_note, folded))
    return grids


def _ranked_by(colony: str) -> str:
    return f"Size over no fishing at {colony}" if colony else "Mean catch"


def _ranks(fishery: Fishery) -> list[Block]:
    ranks = fishery.of_ranking("rule_ranks")
    rules = list(ranks.scenario.unique())
    if len(rules) < 2:
        return []
    rows: list[Row] = []
    for colony, of_measure in ranks.groupby("colony", sort=False):
        rows.append(_ranked_by(str(colony)))
        for _, given in of_measure.groupby(["uncertainty", "alternative"], sort=False):
            uncertainty, name = given.uncertainty.iloc[0], given.alternative.iloc[0]
            title = f"{words(uncertainty)}: {fishery.alternative(uncertainty, name)}" if name else "The whole set"
            rows.append([title, *(fixed(rank, 0) for rank in given.set_index("scenario")["rank"][rules])])
    note = (
        "1 is the most. Given one alternative, the other uncertainties keep their weights. Close rules may change "
        "places by chance, so a change counts only if each leads by over twice the Monte Carlo error. Birds are "
        "ranked by the weighted mean of the models' medians."
    )
    grids = _in_pages("The ranks of the rules.", ["Given", *map(fishery.title, rules)], rows, note)
    reversals = [reversal(fishery, row) for row in fishery.of_ranking("rule_reversals").itertuples()]
    return [*grids, Bullets(reversals, "Clear changes of rank")] if reversals else [*grids]


def _close_pairs(fishery: Fishery) -> list[Grid]:
    pairs, rows = fishery.of_ranking("rule_pairs"), []
    for pair in pairs[pairs.trajectories_needed.notna()].to_dict("records"):
        gap = with_error(Estimate(pair["difference"], pair["se"]), max(decimals_for(pair["se"]) - 1, 0))
        names = f"{fishery.title(pair['first'])} less {fishery.title(pair['second'])}"
        rows.append([names, _ranked_by(pair["colony"]), gap, fixed(float(f"{pair['trajectories_needed']:.1g}"), 0)])
    header = ["Rules", "Measure", "Difference", "Trajectories needed, roughly"]
    caption = f"Rules that {fishery.simulation.trajectories:,} trajectories do not separate over the whole set."
    return [Grid(caption, header, rows, "llrr", folded=len(rows) > _MOST_OPEN_ROWS)] if rows else []
