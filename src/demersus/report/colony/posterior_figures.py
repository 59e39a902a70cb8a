"""Figures 6 to 10: the posterior."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Plot
from demersus.report.colony.fit_figures import assuming
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import in_sentence, words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_SAMPLED = "Not drawn: the posterior was not sampled in this run."


def posterior_figures(results: ColonyResults) -> list[Plot]:
    """All five."""
    inputs = results.tables["inputs"].query("estimated")
    immigration = [name for name, event in results.study["events"].items() if event["type"] == "immigration"]
    groups = [
        ("08-curve-inputs", "Figure 8", "the inputs of the mortality curve", inputs.setting.str.match(r"survival\.")),
        (
            "09-transients",
            "Figure 9",
            "the transient mortality of marked birds",
            inputs.setting.str.contains(".transient_mortality", regex=False),
        ),
        ("10-immigration", "Figure 10", "immigration, in females a year", inputs.quantity.isin(immigration)),
    ]
    return [
        _by_year(results, "06-posterior-colony", "Figure 6", results.quantity, results.label(results.quantity)),
        _by_year(results, "07-posterior-survival", "Figure 7", "survival", "Adult survival"),
        *(
            _densities(results, name, label, subject, list(inputs.quantity[chosen]))
            for name, label, subject, chosen in groups
        ),
    ]


def _by_year(results: ColonyResults, name: str, label: str, quantity: str, subject: str) -> Plot:
    if not results.has("posterior"):
        return Plot(name, label, _NOT_SAMPLED)

    def plot(figure: "Figure") -> None:
        axes, shown = figure.subplots(), results.model["shown"]
        fitted, future = results.rows("posterior", quantity), results.continued("posterior", quantity, shown)
        draw.line(axes, fitted, label="Posterior median")
        draw.band(axes, fitted, label=f"{results.interval} interval")
        if len(future):
            draw.line(axes, future, label="Projection", linestyle="--")
            draw.band(axes, future, alpha=0.1)
        if len(observed := results.rows("data", quantity)):
            draw.points(axes, observed)
        else:
            mode = pd.concat([results.rows("mode", quantity), results.rows("projection", quantity, shown)])
            draw.line(axes, mode, draw.RED, words(results.fit), linewidth=0.8, marker="o", markerfacecolor="none")
        draw.by_year(axes, subject, from_zero=quantity != "survival", width=45)
        draw.legend_below(figure)

    return Plot(name, label, f"The posterior of {in_sentence(subject)}." + assuming(results), plot)


def _densities(results: ColonyResults, name: str, label: str, subject: str, quantities: list[str]) -> Plot:
    if not quantities:
        return Plot(name, label, f"Not drawn: the study does not estimate {subject}.")
    if not results.has("posterior"):
        return Plot(name, label, _NOT_SAMPLED)

    def plot(figure: "Figure") -> None:
        table = results.tables["densities"]
        for axes, quantity in zip(draw.panels(figure, len(quantities), 3), quantities, strict=True):
            rows = table[table.quantity == quantity]
            width = rows.value.iloc[1] - rows.value.iloc[0]
            axes.bar(rows.value, rows.posterior, width, color=draw.SKY, linewidth=0, label="Posterior")
            axes.plot(rows.value, rows.prior, color=draw.RED, linestyle="--", label="Prior")
            axes.set(xlabel=draw.wrapped(words(quantity), 26), ylabel="Density")
            axes.locator_params(nbins=4)
        draw.legend_below(figure)

    caption = f"Priors and posteriors of {subject}. Each panel spans the posterior, which may be less than the prior."
    return Plot(name, label, caption, plot, (6.5, 0.4 + 2.2 * -(-len(quantities) // 3)))
