"""The order of the report of a fit to one colony or to several."""

import itertools
from collections.abc import Sequence

from demersus.report.blocks import Block, Part, Plot, renumbered
from demersus.report.chapters import THE_FIT, Chapter
from demersus.report.colony import (
    fit_figures,
    input_tables,
    model,
    overview,
    posterior_figures,
    prey_figures,
    projection_figures,
    projection_tables,
    rate_figures,
    rate_tables,
    sensitivity_figures,
    sensitivity_tables,
    tag_figures,
)
from demersus.report.colony.results import Region, read_region
from demersus.report.colony.summary import paragraphs
from demersus.report.convergence import convergence
from demersus.report.findings import Findings
from demersus.report.record import kind_of


def chapter(findings: Findings) -> Chapter | None:
    if kind_of(findings) != "colony":
        return None
    region = read_region(findings)
    return Chapter(
        THE_FIT,
        paragraphs(region),
        lambda: _parts_of_stated_rates(region) if region.stated else _parts(region),
        model.assumptions(region),
        closing=lambda assumptions: [convergence(region), model.part(region, assumptions)],
        numbers_in_order=region.stated,
    )


def _parts(region: Region) -> list[Part]:
    parts: dict[str, Sequence[Block]] = {
        "Prey and mortality": prey_figures.figures(region),
        "Estimates": input_tables.estimates(region),
        "Fit": fit_figures.figures(region),
        "Posterior": posterior_figures.figures(region),
        "Projections": [*projection_figures.figures(region), *projection_tables.tables(region)],
        "Sensitivities": [*sensitivity_figures.figures(region), *sensitivity_tables.tables(region)],
    }
    if not region.several:
        return [Part(title, blocks) for title, blocks in parts.items()]
    # The plain numbers belong to the overview. Only one colony follows the 2011 paper closely enough to keep its own.
    labels = (f"Figure A{number}" for number in itertools.count(1))
    details = [Part(title, renumbered(blocks, labels)) for title, blocks in parts.items()]
    return [Part("The colonies", overview.blocks(region)), *details]


def _parts_of_stated_rates(region: Region) -> list[Part]:
    """The fit comes first. The files of its figures lose the paper's numbers, as their labels will."""
    parts: dict[str, Sequence[Block]] = {
        "Fit": [*overview.accounts(region), *overview.fits(region), tag_figures.tags(region)],
        "Vital rates": [*rate_tables.means(region), *rate_figures.by_year(region)],
        "What acts on the rates": [prey_figures.indices(region), *rate_figures.curves(region)],
        "Estimates": [*input_tables.estimates(region), posterior_figures.coefficients(region)],
        "Projections": [*projection_figures.figures(region), *projection_tables.tables(region)],
        "Sensitivities": [*sensitivity_figures.figures(region), *sensitivity_tables.tables(region)],
    }
    if not region.fitted:
        del parts["Fit"], parts["Estimates"]
    return [Part(title, [_without_number(block) for block in blocks]) for title, blocks in parts.items()]


def _without_number(block: Block) -> Block:
    return block._replace(name=block.name.lstrip("0123456789-")) if isinstance(block, Plot) else block
