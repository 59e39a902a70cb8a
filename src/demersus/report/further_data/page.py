"""The chapter on which further data would narrow the answers most."""

from typing import TYPE_CHECKING

import pandas as pd

from demersus.report import drawing as draw
from demersus.report.blocks import Bullets, Grid, Part, Plot, Text
from demersus.report.chapters import THE_FIT, Chapter
from demersus.report.findings import Findings, has_analysis
from demersus.report.further_data.results import ALL, BREEDERS, FurtherData, Option, read_further_data
from demersus.report.results import Estimate
from demersus.report.wording import fixed, joined, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEAST_WORTH = 0.01
_ASSUMPTION = (
    "Further data are simulated, with the precision that the study assumes and with errors that are unbiased and "
    "independent between years and colonies. The model is taken to be right, and costs are not weighed."
)


def chapter(findings: Findings) -> Chapter | None:
    if not has_analysis(findings, "further_data"):
        return None
    data = read_further_data(findings)
    meanings = Bullets([f"{words(data.titles[name])}: {text}." for name, text in data.meanings.items()], "Assumed")
    texts = [Text(_finding(data, answer)) for answer in _main_answers(data)]
    return Chapter(
        THE_FIT + 40,
        [_main_finding(data)],
        lambda: [Part("Which further data would help most", [*texts, meanings, _figure(data), _table(data)])],
        [_ASSUMPTION],
    )


def _main_answers(data: FurtherData) -> list[str]:
    """The forecast, and one of the gains."""
    return list(data.answers)[: 2 if BREEDERS in data.answers else 1]


def _percent(share: Estimate) -> str:
    return "" if pd.isna(share.estimate) else f"{fixed(100 * share.estimate, 0)}%"


def _label(data: FurtherData, option: Option) -> str:
    return joined(f"'{data.titles[option.name]}'", data.where(option))


def _main_finding(data: FurtherData) -> str:
    """For the report's opening: the best for the first answer, beside what counting alone would do."""
    answer = _main_answers(data)[0]
    best, text = data.ranked(answer)[0], _best(data, answer)
    waiting = data.by_waiting(answer, best.name)
    if _is_clear(data.narrowing(answer, best)) and pd.notna(waiting.estimate):
        text += f" Exact counts alone until {waiting.year} would narrow it by {_percent(waiting)}."
    return f"{text} The precision of such data is assumed, not measured."


def _is_clear(share: Estimate) -> bool:
    return bool(share.estimate >= max(_LEAST_WORTH, 2 * share.se))


def _best(data: FurtherData, answer: str) -> str:
    ranked = data.ranked(answer)
    best = data.narrowing(answer, ranked[0])
    if not _is_clear(best):
        return f"None of the proposed data would clearly narrow the doubt about {data.answers[answer]}."
    text = f"Of the proposed data, {_label(data, ranked[0])} would narrow the doubt about {data.answers[answer]}"
    return f"{text}{' most,' if len(ranked) > 1 else ''} by {_percent(best)}."


def _finding(data: FurtherData, answer: str) -> str:
    ranked, text = data.ranked(answer), _best(data, answer)
    if not _is_clear(data.narrowing(answer, ranked[0])):
        return text
    alone = next((option for option in ranked if option.place != ALL), ranked[0])
    if alone != ranked[0]:
        text += f" At one colony the best is {_label(data, alone)}, with {_percent(data.narrowing(answer, alone))}."
    return joined(text, _waiting(data, ranked) if answer == BREEDERS else "")


def _waiting(data: FurtherData, ranked: list[Option]) -> str:
    waiting = data.by_waiting(BREEDERS, ranked[0].name)
    if pd.isna(waiting.estimate):
        return ""
    text = (
        f"Part of any such narrowing is only the passing of years: exact counts until {waiting.year} would narrow it "
        f"by {_percent(waiting)} with no other data."
    )
    beyond = {option: data.narrowing(BREEDERS, option, "_beyond_waiting") for option in ranked}
    beyond = {option: share for option, share in beyond.items() if _is_clear(share)}
    if not beyond:
        return text
    best = max(beyond, key=lambda option: beyond[option].estimate)
    return f"{text} Beside such counts, {_label(data, best)} would add most: {_percent(beyond[best])} of what is left."


def _figure(data: FurtherData) -> Plot:
    answers = _main_answers(data)
    names = list(dict.fromkeys(option.name for option in data.ranked(answers[0])))

    def plot(figure: "Figure") -> None:
        titles = [words(data.answers[answer]) for answer in answers]
        grid = draw.panels(figure, len(answers), 2, titles, sharey=True, sharex=True)
        for axes, answer in zip(grid, answers, strict=True):
            axes.set_title(draw.wrapped(axes.get_title("left"), 26))
            _paint(axes, data, answer, names)
        grid[0].set_xlim(left=0)
        draw.legend_below(figure, 3)

    caption = "How far each proposed measurement would narrow the SD of an answer, at the precision that is assumed."
    return Plot("further-data", "Figure D1", caption, plot, (draw.WIDTH, 1.4 + 0.45 * len(names)))


def _paint(axes: "Axes", data: FurtherData, answer: str, names: list[str]) -> None:
    is_one_colony = len(data.region.colonies) == 1
    for row, name in enumerate(names):
        options = [option for option in data.ranked(answer) if option.name == name]
        shares = {option.place: 100 * data.narrowing(answer, option).estimate for option in options}
        if is_one_colony or ALL in shares:
            together = shares.pop(options[0].place if is_one_colony else ALL)
            axes.barh(row, together, 0.5, color=draw.SKY, label="Measured" if is_one_colony else "At all colonies")
        if shares:
            dots = (list(shares.values()), [row] * len(shares))
            axes.plot(*dots, "o", color=draw.INK, alpha=0.7, clip_on=False, label="At one colony")
        if pd.notna(waiting := 100 * data.by_waiting(answer, name).estimate):
            axes.vlines(waiting, row - 0.4, row + 0.4, draw.RED, label="Exact counts alone, until the same year")
    axes.set_yticks(range(len(names)), [draw.wrapped(words(data.titles[name]), 26) for name in names])
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel="Narrowing (%)")


def _table(data: FurtherData) -> Grid:
    """Each measurement at all its colonies, and at the best one alone."""
    first = next(iter(data.answers))
    ranked = data.ranked(first)
    best_alone = {option.name: option for option in reversed(ranked) if option.place != ALL}
    options = [option for option in ranked if option.place == ALL or option == best_alone[option.name]]
    columns = {(answer, ""): words(text.removeprefix("the ")) for answer, text in data.answers.items()}
    if any(pd.notna(data.narrowing(first, option, "_beyond_waiting").estimate) for option in options):
        columns = {(first, ""): "", (first, "_beyond_waiting"): "The same, beside exact counts"} | columns
    rows, errors = [], []
    for option in options:
        shares = [data.narrowing(answer, option, ending) for answer, ending in columns]
        rows.append([joined(words(data.titles[option.name]), data.where(option)), *map(_percent, shares)])
        errors += [share.se for share in shares if pd.notna(share.se)]
    note = joined(
        f"From {data.draws:,} simulated draws. No Monte Carlo error is above {fixed(100 * max(errors), 1)} points.",
        "Each measurement is shown at the colony that ranks first, and tables/further_data.csv ranks them all."
        if len(options) < len(ranked)
        else "",
    )
    caption = "The share by which each measurement would narrow the SD of each answer, the best first."
    return Grid(caption, ["Measurement", *columns.values()], rows, "l" + "r" * len(columns), note)
