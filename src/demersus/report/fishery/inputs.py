"""What went into a fishery: its stocks beside their assessment, and the settings of its rules."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from demersus.fishery.recruitment import SHAPES
from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot, Row
from demersus.report.fishery.results import Fishery, spoken
from demersus.report.fishery.sections import Rule
from demersus.report.fishery.styles import in_full
from demersus.report.multiples import multiples, panel
from demersus.report.wording import joined, listed, number, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def blocks(fishery: Fishery) -> list[Block]:
    if "stocks" not in fishery.tables:
        return [_rules(fishery)]
    return [_stocks_figure(fishery), _rules(fishery), _stocks_table(fishery)]


def _stocks_figure(fishery: Fishery) -> Plot:
    panels = []
    for name in fishery.stocks:
        history = fishery.table("stock_history", stock=name).set_index("year").dropna(axis=1, how="all")
        panels.append(panel(words(name), _paint_biomass, fishery, name, history))
        panels.append(panel(words(name), _paint_recruitment, fishery, name, history))
    caption = "The stocks beside the assessment: biomass from its recruits and the catches, and recruitment."
    if unassessed := fishery.fitted_to_surveys:
        caption = (
            f"The stocks beside their history: biomass and recruitment. For {listed(map(spoken, unassessed))} the fit "
            "is to surveys alone, and no recruits were assessed."
        )
    return multiples("fishery-stocks", "Figure R2", caption, panels, row_height=2.3, margin=0.6)


def _paint_biomass(axes: "Axes", fishery: Fishery, name: str, history: pd.DataFrame) -> None:
    if name in fishery.fitted_to_surveys:
        unbiased = history.survey / fishery.fitted(name).get("survey_bias", 1)
        axes.plot(unbiased, "s", color=draw.INK, markerfacecolor="none", label="Survey over its bias")
    else:
        axes.plot(history.biomass, "o", color=draw.INK, label="Assessed")
    axes.plot(history.modelled, color=draw.BLUE, label="Fitted to history")
    if "modelled_lower" in history:
        limits = pd.DataFrame({"lower": history.modelled_lower, "upper": history.modelled_upper})
        draw.band(axes, limits, draw.BLUE, "Its interval")
    draw.by_year(axes, f"{fishery.stocks[name].census} biomass ({fishery.unit})", from_zero=True)
    in_full(axes.yaxis)


def _paint_recruitment(axes: "Axes", fishery: Fishery, name: str, history: pd.DataFrame) -> None:
    """A curve is that of the last assessed year's regime, and the other regimes' are dotted."""
    stock, facts = fishery.stocks[name], fishery.fitted(name)
    history = history.reindex(columns=["spawners", "recruits"])
    most_spawners = pd.Series([history.spawners.max(), facts.get("fitted_kink"), facts.get("used_kink")]).max()

    def curve(which: str, level: float = 1.0, **style: Any) -> None:
        if f"{which}_kink" in facts:
            kink, most = facts[f"{which}_kink"], level * facts[f"{which}_most"] * facts.get("surviving_to_survey", 1)
            spawners = np.union1d(np.linspace(0, most_spawners, 100), [kink])
            axes.plot(spawners, most * SHAPES[stock.recruitment](spawners / kink), **style)

    axes.plot(history.spawners.shift(0 if stock.census_opens_year else 1), history.recruits, "o", color=draw.INK)
    curve("fitted", color=draw.BLUE)
    for key, level in facts.items():
        if str(key).startswith("regime_") and level != 1:
            curve("fitted", level, color=draw.BLUE, linestyle=":", label="In another regime than the last")
    curve("used", color=draw.RED, linestyle="--", label="Used, after any calibration")
    recruits = draw.wrapped(f"{stock.recruit_survey} recruits ({stock.recruit_unit})")
    axes.set(xlabel=f"Spawners ({fishery.unit})", ylabel=recruits, xlim=(0, None), ylim=(0, None))
    axes.locator_params(axis="x", nbins=3)
    in_full(axes.xaxis, axes.yaxis)


def _rules(fishery: Fishery) -> Grid:
    rows: list[Row] = []
    first_of_form: dict[str, Rule] = {}
    for rule in fishery.rules.values():
        first = first_of_form.setdefault(rule.form, rule)
        shown = {
            key: value for key, value in rule.settings.items() if rule is first or value != first.settings.get(key)
        }
        shown |= {key: "none" for key in first.settings if key not in rule.settings}
        if shown:
            rows.append(f"{rule.title} ({rule.form})")
        for key, value in shown.items():
            rows.append([key, _setting(value), _status(fishery, rule, key)])
    caption = "The settings of the rules; after the first of a form, only what differs."
    caption += f" Masses are in {fishery.unit}."
    return Grid(caption, ["Setting", "Value", "Status"], rows, "lrl", folded=True)


def _setting(value: object) -> str:
    if isinstance(value, list):
        return listed(map(_setting, value))
    return f"{value:,.10g}" if isinstance(value, float) else str(value)


def _status(fishery: Fishery, rule: Rule, setting: str) -> str:
    if rule.form != "omp-08" or setting.startswith("birds."):
        return ""
    if setting in fishery.simulation.verified:
        return "seen in a source"
    return "inferred from the paper" if "penguin" in setting else "unverified"


def _stocks_table(fishery: Fishery) -> Grid:
    table = fishery.tables["stocks"].set_index("stock").dropna(axis=1, how="all")
    rows = [
        [words(str(name)), *(value if isinstance(value, str) else number(value) for value in values)]
        for name, values in table.items()
    ]
    header = ["Quantity", *map(words, table.index)]
    caption, align = "The stocks, as fitted and as used.", "l" + "r" * len(table)
    return Grid(caption, header, rows, align, _note_on_stocks(fishery), folded=True)


def _note_on_stocks(fishery: Fishery) -> str:
    weighed = [name for name in fishery.stocks if "weight_at_1" in fishery.fitted(name)]
    weights = ""
    if assessed := [name for name in weighed if name not in fishery.fitted_to_surveys]:
        weights = (
            f"The weights (g) of {listed(map(spoken, assessed))} are those that best turn the assessed recruits and "
            "the catches into the assessed biomass, and were not measured."
        )
    recruits = []
    for name, stock in fishery.stocks.items():
        unit = "an index without a unit" if stock.recruit_unit == "index" else f"in {stock.recruit_unit}"
        recruits.append(f"{unit} on 1 {stock.census} for {spoken(name)}")
    rates = [
        f"The bycatch rate is the fishing mortality of juvenile {spoken(name)} over that of {spoken(taken.fishery)}."
        for name, taken in fishery.bycatches.items()
    ]
    return joined(weights, f"A kink is in {fishery.unit} of spawners. Recruits are {listed(recruits)}.", *rates)
