"""Residuals, and their runs tests."""

from typing import TYPE_CHECKING

from demersus.report import drawing as draw
from demersus.report.blocks import Block, Grid, Plot
from demersus.report.checks.verdict import Verdict, at_colony, height
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import fixed, in_sentence, listed, p_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVEL = 0.05


def verdict(results: ColonyResults) -> Verdict:
    every = [
        (own, name, own.label(name) + at_colony(results, colony))
        for colony, own in results.by_colony().items()
        for name in own.observations(tags=False)
        if len(own.rows("residuals", "runs", name))
    ]
    rows, patterned = [], []
    for own, name, label in every:
        values, runs, chance, rms = (
            own.one("residuals", key, name).estimate for key in ("values", "runs", "runs_p_value", "rms")
        )
        rows.append([label, fixed(values, 0), fixed(runs, 0), p_value(chance), fixed(rms, 2)])
        patterned += [f"{in_sentence(label)} (p {p_value(chance, True)})"] * bool(chance < _LEVEL)

    def plot(figure: "Figure") -> None:
        for axes, (own, name, _) in zip(
            draw.panels(figure, len(every), 2, [row[0] for row in rows]), every, strict=True
        ):
            draw.residuals(axes, own.rows("mode", f"{name}_standardised_residual"), "Residual / its SD")

    note = (
        "Few runs of one sign mean that the model misses a trend, and that its intervals are too narrow. The root mean "
        "square is below 1 where random effects take up part of the error, which also makes the test lenient."
    )
    blocks: list[Block] = [
        Plot("check-residuals", "Figure C1", "Standardised residuals of each index.", plot, height(len(every))),
        Grid("Runs tests.", ["Index", "Values", "Runs", "p", "Root mean square"], rows, "lrrrr", note),
    ]
    finding = (
        f"Too few runs of one sign in {listed(patterned)}." if patterned else "No index has too few runs of one sign."
    )
    return Verdict("Residuals", finding, not patterned, blocks)
