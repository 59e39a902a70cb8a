"""The sentences of a summary that say how far to trust the fit. Each is empty if there is nothing to say."""

from typing import NamedTuple

import numpy as np

from demersus.report.colony.results import Colony, Region
from demersus.report.wording import chance, fixed, in_sentence, listed, number

_NOTABLE_GAP = 0.1


class _Departure(NamedTuple):
    """A projection under another assumption than the report's."""

    gap: float
    value: float
    colony: Colony
    future: str
    case: str = ""


def noise(region: Region) -> str:
    """The largest change in the chance of decline under the other way of drawing random effects."""
    if region.projection is None or not region.has("posterior_projection"):
        return ""
    other_noise = "unbalanced" if region.projection.noise == "balanced" else "balanced"
    departures = []
    for colony in region.colonies:
        for future in colony.projected:
            used = colony.value("posterior_projection", "probability_of_decline", future).estimate
            other = colony.value("posterior_projection", "probability_of_decline", f"{future};noise={other_noise}")
            if (gap := abs(used - other.estimate)) > _NOTABLE_GAP:
                departures.append(_Departure(gap, other.estimate, colony, future))
    if not departures:
        return ""
    largest = max(departures, key=lambda departure: departure.gap)
    subject = "The chances of decline" if region.many else "Those chances"
    verb = "are" if other_noise == "balanced" else "are not"
    return (
        f"{subject} rest on an assumption: if future years' mortalities {verb} balanced about the curve, the "
        f"{region.placed('chance of decline', largest.colony.name)} with {largest.colony.future_label(largest.future)} "
        f"is {chance(largest.value)}."
    )


def sensitivities(region: Region) -> str:
    """The one that moves a projection most."""
    if "mode" in region.run.unsound:
        return ""
    variants, prefix, departures = region.variants(), region.sensitivity_prefix, []
    for colony in region.colonies:
        for variant in variants.itertuples():
            for future in colony.futures:
                ratio = colony.value("sensitivity", f"{prefix}ratio_to_base_{future}", variant.scenario).estimate
                if ratio > 0:
                    departures.append(_Departure(abs(np.log(ratio)), ratio, colony, future, variant.title))
    if not departures:
        return ""
    largest = max(departures, key=lambda departure: departure.gap)
    subject = largest.colony.name if region.several else "it"
    if not region.fitted:
        return (
            f"Of the sensitivities, '{largest.case}' matters most: with {largest.colony.future_label(largest.future)} "
            f"{largest.colony.name} ends at {fixed(largest.value, 2)} times the base case, for its first size."
        )
    return (
        f"Of the {len(variants)} sensitivities fitted, '{largest.case}' matters most: with "
        f"{largest.colony.future_label(largest.future)} {subject} ends at {fixed(largest.value, 2)} times the base "
        f"case, relative to {region.reference_year}."
    )


def stand_ins(region: Region) -> str:
    names = [colony.name for colony in region.colonies if colony.stand_ins_for_tags]
    if not names:
        return ""
    missing = "tag data" if len(names) == len(region.colonies) else f"tag data at {listed(names)}"
    return (
        f"There are no {missing}, so priors on immigration stand in for them, and "
        "survival rests partly on those priors."
    )


def largest_miss(region: Region) -> str:
    """Only for a study as it is bundled, since a changed one is not the published model."""
    run = region.run
    if run.published is None or "published" not in region.tables or not run.as_bundled or "projection" in run.unsound:
        return ""
    table = region.tables["published"].query("analysis == 'projection' and published > 0").dropna(subset="ours")
    gaps = (table.ours / table.published - 1).abs()
    if not gaps.max() > _NOTABLE_GAP:
        return ""
    row = table.loc[gaps.idxmax()]
    return (
        f"One projection misses the {in_sentence(run.published.label)} value by {gaps.max():.0%}: "
        f"{in_sentence(row.what)} is {number(row.ours)} here and {number(row.published)} there."
    )
