"""Residuals, and their runs tests."""

from demersus.report import drawing as draw
from demersus.report.blocks import Grid
from demersus.report.checks.verdict import Verdict, check_figure
from demersus.report.colony.residual_figures import residuals
from demersus.report.colony.results import Region
from demersus.report.multiples import panel
from demersus.report.wording import fixed, in_sentence, listed, p_value

_LEVEL = 0.05
_CAPTION = "Standardised residuals of each index."
_NOTE = (
    "Few runs of one sign mean that the model misses a trend, and that its intervals are too narrow. The root mean "
    "square is below 1 where random effects take up part of the error, which also makes the test lenient. "
    "A year's values have one residual, and a year with an expected count below 1 is not tested."
)


def verdict(region: Region) -> Verdict:
    rows, panels, patterned, subjects = [], [], [], {}
    for colony in region.colonies:
        for index in colony.indices:
            if not colony.has_rows("residuals", "runs", index):
                continue
            title, quantity = region.placed(colony.label(index), colony.name), f"{index}_standardised_residual"
            values, runs, p, rms = (
                colony.value("residuals", name, index).estimate for name in ("values", "runs", "runs_p_value", "rms")
            )
            rows.append([title, fixed(values, 0), fixed(runs, 0), p_value(p), fixed(rms, 2)])
            panels.append(panel(title, draw.residuals, colony.series("mode", quantity), "Residual / its SD"))
            subjects[quantity] = colony.label(index)
            if p < _LEVEL:
                patterned.append(f"{in_sentence(title)} (p {p_value(p, True)})")
    figure = check_figure("residuals", "Figure C1", _CAPTION, panels)
    if region.many:
        figure = residuals(region, figure.name, figure.label, _CAPTION, subjects)
    header = ["Index", "Values", "Runs", "p", "Root mean square"]
    table = Grid("Runs tests.", header, rows, "lrrrr", _NOTE, folded=region.many)
    finding = "No index has too few runs of one sign."
    if patterned:
        finding = f"Too few runs of one sign in {listed(patterned)}."
    return Verdict("Residuals", finding, not patterned, [figure, table])
