"""The part of a colony report that describes the model and what it assumes."""

from collections.abc import Sequence

from demersus.report.blocks import Block, Bullets, Grid, Part
from demersus.report.colony.input_tables import assumed_inputs
from demersus.report.colony.results import Colony, Region
from demersus.report.wording import joined, listed

UNDISTURBED_FUTURE = "Projections have no oil spills or immigrants from outside the model, and keep the fitted curves."


def part(region: Region, assumptions: Sequence[str]) -> Part:
    blocks = [_description(region), Bullets(assumptions, "Assumptions"), *assumed_inputs(region)]
    return Part("Model and assumptions", blocks)


def _description(region: Region) -> Block:
    if region.many:
        rows = [[colony.name, " ".join(colony.description)] for colony in region.colonies]
        return Grid("The model of each colony.", ["Colony", "Model"], rows, "ll", folded=True)
    lines: list[str] = []
    for colony in region.colonies:
        lines += colony.description
    return Bullets(_without_repeats(region) if region.stated and region.several else lines)


def _without_repeats(region: Region) -> list[str]:
    """An item for each colony, after one for what they all have in common."""
    first = region.colonies[0].description
    common = [line for line in first if all(line in colony.description for colony in region.colonies)]
    items = [" ".join(line for line in colony.description if line not in common) for colony in region.colonies]
    return [joined("At every colony:", *common), *items] if common else items


def assumptions(region: Region) -> list[str]:
    texts = []
    for colony in region.colonies:
        texts += _assumptions_at(colony)
    if region.stated and (region.projected or region.has("impact")):
        texts += [*_future_of_stated_rates(region), *_future_movement(region)]
    elif region.projected:
        texts += [UNDISTURBED_FUTURE, *_future_movement(region)]
    return texts


def _future_of_stated_rates(region: Region) -> list[str]:
    colonies, texts = region.colonies, []
    if region.has_rate("immigration"):
        texts.append("Immigrants go on arriving in projections.")
    else:
        texts.append("Projections have no immigrants from outside the model.")
    if any(colony.events_of("oiling") for colony in colonies):
        texts.append("Projections have no oil spills.")
    if any(colony.has_trend for colony in colonies) and region.fitted:
        texts.append(f"Trends in time stop at their values of {region.last_year}.")
    if not any(curve.covariate is None for colony in colonies for curve in colony.rate_curves):
        texts.append("No rate depends on a colony's size, so nothing limits its growth or makes up for a loss.")
    return texts


def _future_movement(region: Region) -> list[str]:
    """A movement goes on after the fitted years if it has no last year."""
    lasting = [True] if region.has_rate("movement") else []
    for colony in region.colonies:
        lasting += [event.last_year is None for event in colony.events_of("emigration").values()]
    if not lasting:
        return []
    if not any(lasting):
        return ["In projections, birds no longer move between the colonies."]
    exception = "" if all(lasting) else ", except where the movement has a last year"
    return [f"In projections, birds go on moving between the colonies{exception}."]


def _assumptions_at(colony: Colony) -> list[str]:
    texts = []
    if colony.stand_ins_for_tags:
        texts.append(
            "Without tags, counts cannot tell immigration from survival. Priors on "
            f"{listed(colony.stand_ins_for_tags)} stand in for tags. Priors that come from a fit to the same counts "
            "use them twice, so intervals may be too narrow."
        )
    survival = colony.processes.get("survival")
    if survival and survival.sd != 0 and survival.distribution == "lognormal" and survival.sd_form == "published":
        texts.append(
            "The SD of the mortality effect has its published form, which grows steeply where mortality is low and "
            'does not hold the SD of mortality constant. survival.sd_form = "constant" does.'
        )
    return texts
