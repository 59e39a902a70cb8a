"""Profiles of the objective, by source of data."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.checks.verdict import Verdict, at_colony, height
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import fixed, in_sentence, listed, number, words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHERS = {"priors": "Priors", "effects": "Random effects"}
_LEAST_POINTS = 5
_CONFLICT = 1.92
"""What one source alone would need to gain to reject the estimate at 5%."""


def verdict(results: ColonyResults) -> Verdict:
    if "profiles" not in results.tables:
        return Verdict("Profiles", "No input is estimated.", None, [])
    table = results.tables["profiles"]
    groups = {(str(key[0]), str(key[1])): rows for key, rows in table.groupby(["colony", "quantity"], sort=False)}
    interval = results.study["posterior"]["interval"]
    labels = {name: own.label(name) for own in results.by_colony().values() for name in own.study["observations"]}
    rows, flat, pulled, lost = [], [], [], []
    for (colony, name), own in groups.items():
        title, found = words(name) + at_colony(results, colony), results.at("profile", "base", name, colony)
        gains = -own[own.source.isin(labels)].groupby("source").rise.min()
        ends = [number(end) or "not reached" for end in (found.lower, found.upper)]
        failed = results.at("profile", "base", f"{name}_failed_fits", colony).estimate
        rows.append(
            [
                title,
                number(found.estimate),
                *ends,
                f"{labels[gains.idxmax()]}, by {fixed(gains.max(), 1)}",
                fixed(failed, 0),
            ]
        )
        rises = own.pivot(index="value", columns="source", values="rise")
        from_data, level = rises.total - rises.priors, special.ndtri(0.5 + interval / 2) ** 2 / 2
        sides = ((found.lower, from_data.loc[: found.estimate]), (found.upper, from_data.loc[found.estimate :]))
        by_prior = [bool(pd.notna(end) and side.max() < level) for end, side in sides]
        rows[-1][2:4] = [end + " (prior)" * flag for end, flag in zip(ends, by_prior, strict=True)]
        if failed and len(rises) < _LEAST_POINTS:
            lost.append(in_sentence(title))
        elif any(by_prior) or (pd.isna(found.lower) and pd.isna(found.upper)):
            flat.append(in_sentence(title))
        pulled += [in_sentence(title)] * bool(gains.max() > _CONFLICT)

    def plot(figure: "Figure") -> None:
        for axes, own, row in zip(draw.panels(figure, len(groups), 2), groups.values(), rows, strict=True):
            for at, (source, label) in enumerate((labels | _OTHERS).items()):
                rises = own[own.source == source]
                axes.plot(
                    rises.value,
                    rises.rise,
                    color=(*draw.COLOURS, draw.GREY)[at % 7],
                    linestyle=draw.DASHES[at % 4],
                    label=label,
                    linewidth=1.2,
                )
            total = own[own.source == "total"]
            axes.plot(total.value, total.rise, "o-", color=draw.INK, label="Total")
            axes.set(xlabel=draw.wrapped(row[0], 45), ylabel="Rise in the objective")
            axes.set_ylim(*np.clip(axes.get_ylim(), -8, 10))
        draw.legend_below(figure)

    caption = (
        "The objective and its terms with one input held, less their values at the mode. A term that falls to one "
        "side belongs to data that would move the input that way."
    )
    header = ["Input", "Estimate", "Lower", "Upper", "Data that would gain most", "Failed fits"]
    note = (
        "A limit that is not reached lies beyond three standard errors, or beyond the prior. One marked (prior) would "
        "not be reached without the priors."
    )
    blocks: list[Block] = [
        Plot("check-profiles", "Figure C5", caption, plot, height(len(groups))),
        Grid(f"{results.interval} profile intervals.", header, rows, "lrrrlr", note),
    ]
    doubts = [f"The data alone do not bound {listed(flat)}."] * bool(flat)
    doubts += [f"Too many fits failed to profile {listed(lost)}."] * bool(lost)
    doubts += [f"One source of data pulls against the rest on {listed(pulled)}."] * bool(pulled)
    return Verdict("Profiles", " ".join(doubts) or "No source of data pulls hard against the rest.", not doubts, blocks)
