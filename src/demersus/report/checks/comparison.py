"""Models ranked by AIC and by cross-validation."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.checks.verdict import at_colony, prey_drawn
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import fixed, listed, with_interval, words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE, _FEW = 2, 5


def _ranked(results: ColonyResults) -> pd.DataFrame:
    """By model, best first."""
    names = [name for name in results.scenarios_of("comparison") if len(results.rows("comparison", "aic", name))]
    titles = {"base": "Base case"} | {
        name: own.get("title") or name for name, own in results.study["sensitivities"].items()
    }
    keys = ("parameters", "negative_log_likelihood", "delta_aic", "aic_weight", "delta_log_score")
    table = pd.DataFrame(
        {key: [results.one("comparison", key, name).estimate for name in names] for key in keys}, names
    )
    table["score_se"] = [results.one("comparison", "delta_log_score", name).se for name in names]
    table["title"] = [titles.get(name) or words(name.replace("=", " ").replace(";", ", ")) for name in names]
    return table.sort_values("delta_aic")


def sentences(results: ColonyResults) -> list[str]:
    if len(table := _ranked(results)) < 2:
        return []
    best, second = table.iloc[0], table.iloc[1]
    text = (
        f"Of {len(table)} models, AIC prefers '{best.title}', with {best.aic_weight:.0%} of the weight. Next is "
        f"'{second.title}', {fixed(second.delta_aic, 1)} behind"
        + ", which is too close to call" * bool(second.delta_aic < _CLOSE)
        + "."
    )
    if 2 < len(table) <= _FEW:
        others = (f"'{row.title}' by {fixed(row.delta_aic, 1)}" for row in table.iloc[2:].itertuples())
        text += f" Further behind: {listed(others)}."
    elif "base" in table.index[2:]:
        text += f" The base case is {fixed(table.delta_aic['base'], 1)} behind."
    if len(scored := table.dropna(subset="delta_log_score")) > 1:
        first, near = (
            scored.loc[scored.delta_log_score.idxmax()],
            int((-scored.delta_log_score < 2 * scored.score_se).sum()),
        )
        text += f" Forecasts of {len(results.record['comparison']['years'])} held-out years prefer " + (
            "the same" if first.title == best.title else f"'{first.title}'"
        )
        text += (
            f", but {near} of the others {'is' if near == 1 else 'are'} within two standard errors of it."
            if near
            else ", but one year gives no standard error."
            if scored.score_se.isna().all()
            else "."
        )
        text += " The model that AIC prefers has no score, since one of its fits failed." * pd.isna(
            best.delta_log_score
        )
        text += prey_drawn(results.record["comparison"]["unsurveyed"])
    return [text]


def blocks(results: ColonyResults) -> list[Block]:
    if (table := _ranked(results)).empty:
        return []
    scored = bool(table.delta_log_score.notna().any())

    def plot(figure: "Figure") -> None:
        grid, places = figure.subplots(1, 1 + scored, sharey=True, squeeze=False)[0], np.arange(len(table))
        left = grid[0]
        left.barh(places, table.delta_aic, 0.6, color=draw.BLUE)
        left.set_yticks(places, [draw.wrapped(title, 55) for title in table.title], fontsize=8)
        left.set(xlabel="AIC above the best", ylim=(len(table) - 0.5, -0.5))
        for right in grid[1:]:
            right.errorbar(-table.delta_log_score, places, xerr=table.score_se, fmt="o", color=draw.BLUE, linewidth=1)
            right.axvline(0, color=draw.GREY, linewidth=0.8)
            right.set_xlabel("Log score below\nthe best, ± SE")

    usual = set(results.estimates.query("analysis == 'comparison' and scenario == 'base'").quantity)
    rows = []
    for row in table.itertuples():
        own = results.estimates[
            (results.estimates.analysis == "comparison") & (results.estimates.scenario == row.Index)
        ]
        added = own[~own.quantity.isin(usual) & ~own.quantity.str.endswith("log_score")]
        score = f"{fixed(row.delta_log_score, 1)} ± {fixed(row.score_se, 1)}" * pd.notna(row.delta_log_score)
        extra = "; ".join(
            f"{words(one.quantity)}{at_colony(results, one.colony)} {with_interval(one, 2)}"
            for _, one in added.iterrows()
        )
        rows.append(
            [
                row.title,
                fixed(row.parameters, 0),
                fixed(row.negative_log_likelihood, 2),
                fixed(row.delta_aic, 1),
                fixed(row.aic_weight, 2),
                score,
                extra,
            ]
        )
    header = [
        "Model",
        "Parameters",
        "−ln L",
        "ΔAIC",
        "Weight",
        "Δ log score",
        *["Estimates that the base case lacks"] * any(row[-1] for row in rows),
    ]
    years = listed(map(str, results.record["comparison"]["years"]))
    note = "The likelihood has the random effects integrated out by the Laplace approximation."
    note += (
        f" The log score is that of forecasts of the indices of {years}, each from a fit to the years before. So "
        "few years give a rough SE." * bool(years)
    )
    return [
        Plot(
            "comparison",
            "Figure M1",
            "The models by AIC" + " and by cross-validation" * scored + ". Left is better.",
            plot,
            (6.5, 1.1 + 0.19 * len(table)),
        ),
        Grid(
            "The models, best first.",
            header,
            [row[: len(header)] for row in rows],
            "lrrrrrl",
            note,
            folded=len(rows) > 12,
        ),
    ]
