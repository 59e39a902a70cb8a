"""Bias and coverage on data simulated from the fit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.checks.verdict import Verdict, at_colony
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import in_sentence, listed, number, words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLACK = 0.05


def verdict(results: ColonyResults) -> Verdict:
    fits, failed = (int(results.one("self_test", key).estimate) for key in ("fits", "failed_fits"))
    if "self_test" not in results.tables:
        return Verdict("Self-test", f"{failed} of {fits} fits to simulated data failed.", None, [])
    table, level = results.tables["self_test"], results.study["posterior"]["interval"]
    groups = {(str(key[0]), str(key[1])): rows for key, rows in table.groupby(["colony", "quantity"], sort=False)}
    rows, shares, poor = [], [], []
    for colony, name in groups:
        truth, bias, rmse, share = (
            results.at("self_test", "base", f"{name}_{key}", colony) for key in ("truth", "bias", "rmse", "coverage")
        )
        title = words(name) + at_colony(results, colony)
        covered = f"{share.estimate:.0%} ± {share.se:.0%}" if pd.notna(share.estimate) else "at a bound"
        rows.append(
            [
                title,
                number(truth.estimate),
                f"{number(bias.estimate, 2)} ± {number(bias.se, 1)}",
                number(rmse.estimate, 2),
                covered,
            ]
        )
        shares.append(share)
        poor += [f"{in_sentence(title)} ({share.estimate:.0%})"] * bool(share.upper < level - _SLACK)

    def plot(figure: "Figure") -> None:
        (left, right), places = figure.subplots(1, 2, sharey=True), np.arange(len(groups))
        errors = [
            (own.estimate - own.truth) / max(((own.estimate - own.truth) ** 2).mean() ** 0.5, 1e-300)
            for own in groups.values()
        ]
        for axes, found, mark in (
            (left, np.array([own.quantile([0.05, 0.5, 0.95]) for own in errors]), 0),
            (right, 100 * np.array([(own.lower, own.estimate, own.upper) for own in shares]), 100 * level),
        ):
            axes.hlines(places, found[:, 0], found[:, 2], color=draw.BLUE)
            axes.plot(found[:, 1], places, "o", color=draw.BLUE)
            axes.axvline(mark, color=draw.GREY, linewidth=0.8)
        left.set_yticks(places, [row[0] for row in rows], fontsize=8)
        left.set(xlabel="Error / its root mean square", ylim=(len(rows) - 0.5, -0.5))
        right.set_xlabel("Intervals with the truth (%)")

    caption = (
        f"{fits - failed} fits to data simulated from the estimates, with new random effects. Left: the median error "
        f"and 90% of errors. Right: the coverage of {results.interval} intervals from standard errors, with its own "
        "95% interval."
    )
    note = (
        "± is Monte Carlo error. This tests the mode, not the posterior, on data from the model itself. A balanced "
        "process has new effects that average to its curve only in the long run."
    )
    blocks: list[Block] = [
        Plot("check-self-test", "Figure C6", caption, plot, (6.5, 0.9 + 0.17 * len(rows))),
        Grid(
            "Bias and coverage.",
            ["Quantity", "Truth", "Bias", "Root mean square error", "Coverage"],
            rows,
            "lrrrr",
            note,
            folded=True,
        ),
    ]
    overall = results.one("self_test", "coverage")
    finding = f"{results.interval} intervals hold the truth {overall.estimate:.0%} of the time"
    finding += f", but less often for {listed(poor)}." if poor else "."
    return Verdict(
        "Self-test",
        finding + f" {failed} of {fits} fits failed." * bool(failed),
        not poor and overall.upper >= level - _SLACK,
        blocks,
    )
