"""The test of a forecast against counts that the fit never saw."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import fixed, in_sentence, number, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sentences(results: ColonyResults) -> list[str]:
    if not results.has("forecast"):
        return []
    mase, share, count = (results.one("forecast", key).estimate for key in ("mase", "coverage", "forecasts"))
    last, counted = results.one("forecast", "predicted"), results.one("forecast", "observed")
    return [
        f"Fitted to {results.model['last_year']} and driven by the prey that followed, the model forecasts "
        f"{with_interval(last)} {in_sentence(results.study['forecast']['label'])} for {last.year}; "
        f"{number(counted.estimate)} were counted. "
        f"{share * count:.0f} of {count:.0f} later counts lie inside its {results.interval} intervals. Its error is "
        f"{fixed(mase, 2)} times that of repeating the last count, and its forecasts average "
        f"{fixed(results.one('forecast', 'ratio_to_observed').estimate, 2)} times the counts."
    ]


def blocks(results: ColonyResults) -> list[Block]:
    if not results.has("forecast"):
        return []
    settings, last = results.study["forecast"], results.model["last_year"]
    predicted, observed = results.rows("forecast", "predicted"), results.rows("forecast", "observed")

    def plot(figure: "Figure") -> None:
        axes = figure.subplots()
        draw.line(axes, predicted, label="Model")
        draw.band(axes, predicted, label=f"{results.interval} interval of a count")
        draw.points(axes, observed, "Counted")
        axes.hlines(
            observed.estimate.loc[:last].iloc[-1],
            last,
            observed.index[-1],
            color=draw.RED,
            linestyle="--",
            label="The last count, repeated",
        )
        axes.axvline(last + 0.5, color=draw.GREY, linewidth=0.6, linestyle=":")
        draw.by_year(axes, settings["label"], from_zero=True)
        draw.legend_below(figure)

    caption = (
        f"The forecast is right of the dotted line. The counts left of it set the scale: "
        f"{with_interval(results.one('forecast', 'scale'))} times the model's "
        f"{in_sentence(results.label(settings['quantity']))}."
    )
    rows = [
        [str(year), number(observed.estimate[year]), with_interval(row)]
        for year, row in predicted.loc[last + 1 :].iterrows()
    ]
    return [
        Plot("forecast", "Figure T1", caption, plot),
        Grid("The forecast by year.", ["Year", "Counted", f"Forecast ({results.interval} interval)"], rows, "lrr"),
    ]
