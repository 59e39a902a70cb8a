"""What a reference set shows, in sentences: the whole first, and then what could change the choice of a rule."""

from typing import Any

import pandas as pd

from demersus.report.fishery.results import WEIGHTED, WORST, Fishery, spoken
from demersus.report.wording import chance, fixed, joined, listed, number, percent

BIRDS, CATCH = "size_to_no_fishing", "mean_catch"


def paragraphs(fishery: Fishery) -> list[str]:
    """Of several colonies they follow the one that loses most, so as to have few numbers."""
    colony = min(fishery.colonies, key=lambda name: fishery.within(WEIGHTED, fishery.first_rule, BIRDS, name).estimate)
    return [
        joined(_whole(fishery, colony), _over_models(fishery, colony), _worst_case(fishery, colony)),
        joined(_other_rules(fishery, colony), _ranking(fishery), _greatest_movers(fishery, colony), _too_few(fishery)),
    ]


def _share(value: float) -> str:
    return "under 0.01" if value < 0.01 else fixed(value, 2) or "an undefined share"


def _takes(fishery: Fishery, rule: str) -> str:
    """Nothing, if the fish came without their catches."""
    catch = number(fishery.within(WEIGHTED, rule, CATCH).estimate)
    return f"takes {catch} {fishery.unit} a year and" if catch else ""


def _whole(fishery: Fishery, colony: str) -> str:
    rule = fishery.first_rule
    where = f" at {colony}, the colony that loses most," if len(fishery.colonies) > 1 else ""
    return joined(
        f"Over the {len(fishery.models)} operating models, by their weights, '{fishery.title(rule)}'",
        _takes(fishery, rule),
        f"leaves the {fishery.birds}{where} in {fishery.simulation.report_year} at a median of",
        f"{_share(fishery.within(WEIGHTED, rule, BIRDS, colony).estimate)} of their number with no fishing.",
    )


def _over_models(fishery: Fishery, colony: str) -> str:
    shares, catches = fishery.by_model(fishery.first_rule, BIRDS, colony), fishery.by_model(fishery.first_rule, CATCH)
    text = f"From model to model that share is {_range(_share(shares.min()), _share(shares.max()))}"
    if catches.notna().any():
        text += f", and the catch {_range(number(catches.min()), number(catches.max()))} {fishery.unit}"
    return f"{text}."


def _range(least: str, greatest: str) -> str:
    return f"always {least}" if least == greatest else f"{least} to {greatest}"


def _worst_case(fishery: Fishery, colony: str) -> str:
    rule = fishery.first_rule
    shares, worst = fishery.by_model(rule, BIRDS, colony), ""
    if shares.min() < shares.max():
        worst = f"The share is lowest in the model '{fishery.models.title[shares.idxmin()]}'."
    whole, highest = (chance(fishery.within(model, rule, "risk", colony).estimate) for model in (WEIGHTED, WORST))
    at_worst = "even in the worst model" if highest == whole else f"and {highest} in the model where it is highest"
    return joined(
        worst,
        f"The chance that the colony falls below {percent(fishery.risk_level)} of its",
        f"{fishery.simulation.reference_year} size is {whole}, {at_worst}.",
    )


def _other_rules(fishery: Fishery, colony: str) -> str:
    """As for the base case, the last that is shown stands for them."""
    rule = fishery.simulation.shown[-1]
    if rule == fishery.first_rule:
        return ""
    whole, worst = (_share(fishery.within(model, rule, BIRDS, colony).estimate) for model in (WEIGHTED, WORST))
    return joined(fishery.subject(rule), _takes(fishery, rule), f"leaves a share of {whole}, or {worst} at worst.")


def _ranking(fishery: Fishery) -> str:
    if len(fishery.rules) < 3:
        return ""
    reversals = fishery.of_ranking("rule_reversals")
    if reversals.empty:
        return "No uncertainty, taken alone, clearly changes the ranking of the rules for the catch or for the birds."
    changed = [
        f"The uncertainty '{spoken(str(uncertainty))}' changes the ranking of the rules for {_measures(rows)}."
        for uncertainty, rows in reversals.groupby("uncertainty", sort=False)
    ]
    return joined(*changed, "No other clearly does." if len(changed) < len(fishery.alternatives) else "")


def _measures(rows: pd.DataFrame) -> str:
    return listed(dict.fromkeys("the catch" if quantity == CATCH else "the birds" for quantity in rows.quantity))


def reversal(fishery: Fishery, row: Any) -> str:
    """A row of `rule_reversals`."""

    def given(names: str) -> str:
        return " or ".join(f"'{fishery.alternative(row.uncertainty, name)}'" for name in names.split(", "))

    more, less = (f"leaves more birds at {row.colony}", "fewer") if row.colony else ("catches more", "less")
    return (
        f"{fishery.subject(row.first)} {more} than '{fishery.title(row.second)}' given {given(row.first_leads_in)}, "
        f"and {less} given {given(row.second_leads_in)}."
    )


def _greatest_movers(fishery: Fishery, colony: str) -> str:
    """By how far the first rule's measure differs between the alternatives of each uncertainty."""
    if len(fishery.alternatives) < 2:
        return ""
    ranks, movers = fishery.of_ranking("rule_ranks"), []
    ranks = ranks[(ranks.scenario == fishery.first_rule) & (ranks.uncertainty != "")]
    for quantity, its_colony, meaning in ((BIRDS, colony, "the birds' share"), (CATCH, "", "the catch")):
        values = ranks[(ranks.quantity == quantity) & (ranks.colony == its_colony)].groupby("uncertainty").estimate
        widths = values.max() - values.min()
        if widths.max() > 0:
            movers.append(f"{meaning} moves most with the uncertainty '{spoken(str(widths.idxmax()))}'")
    return f"Under '{fishery.title(fishery.first_rule)}', {', and '.join(movers)}." if movers else ""


def _too_few(fishery: Fishery) -> str:
    """Two rules that do not differ at all would not be separated by any number of runs, and are left out."""
    pairs = fishery.of_ranking("rule_pairs")
    close = list(pairs[pairs.trajectories_needed.notna()].groupby(["first", "second"], sort=False))
    if not close:
        return ""
    names, rows = min(close, key=lambda pair: not set(pair[0]) <= set(fishery.simulation.shown))
    first, second = (fishery.title(str(name)) for name in names)
    others = {0: "", 1: ", and one other pair"}.get(len(close) - 1, f", and {len(close) - 1} other pairs")
    return f"There are too few runs to separate '{first}' from '{second}' for {_measures(rows)}{others}."
