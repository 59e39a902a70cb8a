"""The order of a fishery's parts."""

from demersus.report.blocks import Block, Part
from demersus.report.chapters import BEFORE_THE_FIT, Chapter
from demersus.report.findings import Findings
from demersus.report.fishery import (
    assumptions,
    figures,
    inputs,
    reference_set,
    searches,
    sensitivities,
    summary,
    tables,
)
from demersus.report.fishery.results import Fishery, read_fishery


def chapter(findings: Findings) -> Chapter | None:
    fishery = read_fishery(findings)
    if fishery is None:
        return None
    return Chapter(
        BEFORE_THE_FIT,
        summary.paragraphs(fishery),
        lambda: _parts(fishery),
        assumptions.sentences(fishery),
        rests_on=["fishery"],
    )


def _parts(fishery: Fishery) -> list[Part]:
    return [
        Part("Harvest rules over the reference set", reference_set.blocks(fishery)),
        Part("Harvest rules in the base case" if fishery.has_set else "Harvest rules", _harvest_rules(fishery)),
        Part("Searching a rule", [*searches.frontier(fishery), *searches.tuned(fishery)]),
        Part("The fish and the rules", inputs.blocks(fishery)),
    ]


def _harvest_rules(fishery: Fishery) -> list[Block]:
    if not fishery.has("fishery"):
        return []
    models, others = sensitivities.models_compared(fishery), sensitivities.other_cases(fishery)
    if not others:
        # The last of the figures of cases follows the tables.
        models, others = others, models
    return [
        figures.colonies(fishery),
        tables.birds(fishery),
        figures.sizes(fishery),
        figures.prey(fishery),
        *figures.penguin_rules(fishery),
        figures.biomass(fishery),
        *models,
        *figures.trade_off(fishery),
        *tables.biomass(fishery),
        *tables.catches(fishery),
        *tables.harvest_rates(fishery),
        *tables.paired(fishery),
        *others,
    ]
