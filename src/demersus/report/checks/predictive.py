"""Data simulated from the priors and from the fit, beside the real data."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.checks.verdict import Verdict, at_colony, height
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import in_sentence, listed, p_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVEL = 0.025
_PRIOR_COVERAGE = 0.5


def verdict(results: ColonyResults) -> Verdict:
    every = [
        (own, name, own.label(name) + at_colony(results, colony))
        for colony, own in results.by_colony().items()
        for name in [*own.observations(tags=False), *(f"{name}_resighted" for name in own.observations(tags=True))]
        if len(own.rows("predictive", name, "posterior"))
    ]
    if not every:
        return Verdict("Predictive checks", "The model was undefined at the draws.", None, [])
    rows, odd, unexpected = [], [], []
    for own, name, label in every:
        before, after = (own.one("predictive", f"{name}_coverage", key).estimate for key in ("prior", "posterior"))
        chances = [
            own.one("predictive", f"{name}_{key}_p_value", "posterior").estimate for key in ("spread", "correlation")
        ]
        rows.append([label, *(f"{share:.0%}" * pd.notna(share) for share in (before, after)), *map(p_value, chances)])
        odd += [in_sentence(label)] * bool(min(chances) < _LEVEL)
        unexpected += [in_sentence(label)] * bool(before < _PRIOR_COVERAGE)

    def plot(figure: "Figure") -> None:
        for axes, (own, name, _) in zip(
            draw.panels(figure, len(every), 2, [row[0] for row in rows]), every, strict=True
        ):
            observed, fitted = own.rows("data", name), own.rows("predictive", name, "posterior")
            draw.intervals(axes, fitted, "From the fit")
            draw.points(axes, observed.reindex(fitted.index))
            axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
            draw.band(axes, own.rows("predictive", name, "prior"), draw.GREY, "From the priors")
            draw.by_year(axes, own.label(name))
        draw.legend_below(figure)

    note = (
        "Each p is the share of simulated data sets whose residuals are more spread, or more correlated with the next, "
        "than the real ones. The data are used twice, so only a small p says much. "
        f"The model is undefined at {results.one('predictive', 'undefined_share', 'prior').estimate:.0%} of draws "
        "from the priors."
    )
    note += " The posterior was not sampled, so draws from the fit are normal about the mode." * (
        not results.has("posterior")
    )
    caption = f"{results.interval} intervals of simulated data. Those from the priors may run off the panel."
    header = ["Data", "Inside the priors' intervals", "Inside the fit's", "p of spread", "p of correlation"]
    blocks: list[Block] = [
        Plot("check-predictive", "Figure C4", caption, plot, height(len(every))),
        Grid("The real data against simulated data.", header, rows, "lrrrr", note),
    ]
    finding = (
        f"The fit's errors are larger or more correlated than it expects for {listed(odd)}."
        if odd
        else "Data simulated from the fit are like the real data."
    )
    finding += f" The priors alone miss most values of {listed(unexpected)}." * bool(unexpected)
    return Verdict("Predictive checks", finding, not odd, blocks)
