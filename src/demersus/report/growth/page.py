"""The growth that the rates imply, in sentences and a table."""

import pandas as pd

from demersus.report.blocks import Grid, Part
from demersus.report.chapters import BEFORE_THE_FIT, THE_FIT, Chapter
from demersus.report.colony.rate_wording import at_ages
from demersus.report.colony.results import Colony, Region, read_region
from demersus.report.findings import Findings, has_analysis
from demersus.report.growth.figures import figures
from demersus.report.growth.results import contributions, elasticities
from demersus.report.results import Estimate
from demersus.report.wording import chance, fixed, in_sentence, joined, percent_change, to_decimals


def chapter(findings: Findings) -> Chapter | None:
    if not has_analysis(findings, "growth"):
        return None
    region = read_region(findings)
    return Chapter(
        THE_FIT + 10 if region.fitted else BEFORE_THE_FIT + 5,
        [_of_several(region) if len(region.colonies) > 1 else _of_one(region)],
        lambda: [Part("Growth", [_table(region), *figures(region)])],
    )


def _condition(region: Region) -> str:
    """What the growth rate takes for granted."""
    text = "If the mean rates of the fitted years lasted" if region.fitted else "If every year were average"
    if any(curve.covariate is None for colony in region.colonies for curve in colony.rate_curves):
        text += ", whatever a colony's size" if region.fitted else ", with the rates of a colony's first size"
    arrivals = [colony.events_of("immigration") or colony.events_of("emigration") for colony in region.colonies]
    if region.has_rate("immigration") or region.has_rate("movement") or any(arrivals):
        text += ", and no birds came or went"
    return text


def _of_one(region: Region) -> str:
    (colony,) = region.colonies
    growth, decline = colony.value("growth", "growth_rate"), colony.value("growth", "probability_of_decline").estimate
    is_falling = growth.estimate < 1
    trend = f"{'shrink' if is_falling else 'grow'} by {percent_change(growth, is_falling)} a year"
    if growth.lower < 1 < growth.upper:
        trend = f"change by {percent_change(growth)} a year"
    doubt = f"; the chance that it would shrink is {chance(decline)}" if pd.notna(decline) else ""
    return joined(
        f"{_condition(region)}, {colony.name} would {trend}{doubt}.",
        f"A generation is {to_decimals(colony.value('growth', 'generation_length'), 1)} years.",
        _strongest_lever(colony),
        _main_cause(colony),
    )


def _strongest_lever(colony: Colony) -> str:
    by_age = elasticities(colony, "survival")
    if not by_age:
        return ""
    age = max(reversed(by_age), key=lambda age: by_age[age].estimate)
    of_fledging = colony.value("growth", "elasticity_fledging").estimate
    return (
        f"Raising survival {at_ages([age], colony.plus_group)} by 1% of itself would add "
        f"{fixed(by_age[age].estimate, 2)}% to yearly growth, and 1% more chicks would add {fixed(of_fledging, 2)}%."
    )


def _main_cause(colony: Colony) -> str:
    shares = contributions(colony)
    if not shares:
        return ""
    cause = max(shares, key=lambda cause: shares[cause].estimate)
    largest = shares[cause]
    share = to_decimals(Estimate(100 * largest.estimate, lower=100 * largest.lower, upper=100 * largest.upper), 0, "%")
    return f"The largest share of the variance in past growth, {share}, is that of {in_sentence(cause)}."


def _of_several(region: Region) -> str:
    growths = {colony.name: colony.value("growth", "growth_rate") for colony in region.colonies}
    ranked = sorted(growths, key=lambda name: growths[name].estimate)
    least, most = (percent_change(growths[name]) for name in (ranked[0], ranked[-1]))
    lengths = region.series("growth", "generation_length").estimate
    span = " to ".join(dict.fromkeys(fixed(length, 1) for length in (lengths.min(), lengths.max())))
    change = f"from {least} at {ranked[0]} to {most} at {ranked[-1]}" if least != most else f"{least} at every colony"
    return f"{_condition(region)}, the yearly change would be {change}. A generation is {span} years."


def _table(region: Region) -> Grid:
    header = ["Colony", "Yearly growth rate", "Generation length (years)"]
    is_uncertain = region.has_rows("growth", "probability_of_decline")
    rows = []
    for colony in region.colonies:
        growth, length = (colony.value("growth", quantity) for quantity in ("growth_rate", "generation_length"))
        rows.append([colony.name, to_decimals(growth, 3), to_decimals(length, 1)])
        if is_uncertain:
            decline = colony.value("growth", "probability_of_decline").estimate
            rows[-1].append(chance(decline) if pd.notna(decline) else "")
    caption = f"{_condition(region)}: the growth that would set in, and the mean age of mothers."
    if is_uncertain:
        header.append("Chance of a rate below 1")
        caption += f" Medians with {region.interval} intervals."
    return Grid(caption, header, rows, "lrrr", folded=region.many)
