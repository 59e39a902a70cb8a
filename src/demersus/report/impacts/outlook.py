"""The future of several colonies without an impact: their pairs in all, and those most likely to be lost."""

import pandas as pd

from demersus.report.colony.results import Colony
from demersus.report.impacts.results import BASE, RISK, TOTAL, Impacts
from demersus.report.wording import birds, chance, in_year, joined, listed, whole

_MOST_NAMED = 3
_NOTABLE_CHANCE = 0.01
_BREEDERS, _PAIRS = "breeding_females", "pairs"


def outlook(impacts: Impacts) -> str:
    """Empty for one colony, or without a threshold."""
    if impacts.whole != TOTAL or impacts.threshold is None:
        return ""
    return joined(_in_all(impacts), _most_at_risk(impacts))


def _in_all(impacts: Impacts) -> str:
    """In pairs if the reference year's are known, and otherwise in breeding females."""
    quantity, before = _PAIRS, _at_reference(impacts, _PAIRS)
    if pd.isna(before):
        quantity, before = _BREEDERS, _at_reference(impacts, _BREEDERS)
    size = birds(impacts.at_end(quantity, BASE, TOTAL))
    against = f", against about {whole(before)} in {in_year(_reference_year(impacts))}" if pd.notna(before) else ""
    return (
        f"{_opening(impacts)} {len(impacts.region.colonies)} colonies are projected to have {size} "
        f"{quantity.replace('_', ' ')} in all in {in_year(impacts.last_year)}{against}."
    )


def _opening(impacts: Impacts) -> str:
    conditions = [] if impacts.region.colonies[0].shown == BASE else [f"with {impacts.futures['']}"]
    if names := [f"'{name.replace('_', ' ')}'" for name in impacts.impacts]:
        conditions.append(f"without {names[0] if len(names) == 1 else 'any of the impacts'}")
    return f"W{listed(conditions)[1:]}, the" if conditions else "The"


def _reference_year(impacts: Impacts) -> int:
    """Without a fit it is the first year of the runs."""
    region = impacts.region
    return region.reference_year if region.fitted else region.last_year + 1


def _at_reference(impacts: Impacts, quantity: str) -> float:
    """Of a fit it is the sum of the colonies' estimates, which has no interval. NaN if any is unknown."""
    year = _reference_year(impacts)
    if not impacts.region.fitted:
        return impacts.value("impact", quantity, BASE, TOTAL, year).estimate
    total = 0.0
    for colony in impacts.region.colonies:
        name = _name_of_fitted_pairs(impacts, colony) if quantity == _PAIRS else quantity
        total += colony.value(colony.best, name, year=year).estimate
    return total


def _name_of_fitted_pairs(impacts: Impacts, colony: Colony) -> str:
    """The breeders if all of them nest, or else a count that misses no nest. Empty if there is neither."""
    pairs, breeders = (impacts.series("impact", name, BASE, colony.name).estimate for name in (_PAIRS, _BREEDERS))
    if pairs.equals(breeders):
        return _BREEDERS
    counts = [name for name, observation in colony.observations.items() if observation.type == "breeding_pairs"]
    return next((name for name in counts if _is_complete(colony, name)), "")


def _is_complete(colony: Colony, count: str) -> bool:
    inputs = colony.tables["inputs"]
    values = dict(zip(inputs.setting, pd.to_numeric(inputs.value, errors="coerce"), strict=True))
    return bool(
        values.get(f"observations.{count}.observability", 1) == 1 and values.get(f"observations.{count}.trend", 0) == 0
    )


def _most_at_risk(impacts: Impacts) -> str:
    """Those that start below the threshold are named apart, so that they hide no other colony's risk."""
    risks = {colony.name: impacts.at_end(RISK, BASE, colony.name).estimate for colony in impacts.region.colonies}
    below = [place for place in risks if impacts.starts_below(place)]
    ranked = sorted((place for place in risks if place not in below), key=lambda place: -risks[place])
    named = [f"{place} ({chance(risks[place])})" for place in ranked if risks[place] >= _NOTABLE_CHANCE][:_MOST_NAMED]
    threshold, already = impacts.threshold_in_words, ""
    if below:
        subject = listed(below) if len(below) <= _MOST_NAMED else f"{len(below)} colonies"
        already = f"{subject} {'starts' if len(below) == 1 else 'start'} below {threshold}, which counts as lost."
    if not ranked or not any(map(impacts.is_at_risk, impacts.places)):
        return already
    opening = "Among the others, the chance of that by then" if below else ""
    opening = opening or f"The chance of being lost by then, by falling below {threshold},"
    return joined(already, opening, f"is greatest at {listed(named)}." if named else "is under 1% at each colony.")
