"""What the matched runs found, in sentences."""

import pandas as pd

from demersus.report.impacts.outlook import outlook
from demersus.report.impacts.results import BASE, RISK, TOTAL, Impacts
from demersus.report.wording import birds, chance, fixed, joined, listed, number, percent, percent_change

_MOST_PARAGRAPHS = 4
_NOTABLE_EXCESS = 0.1
"""A colony is singled out only if its change differs from that of the total by this share of it."""
_SOURCES = {
    "priors": "the priors",
    "posterior": "the posterior",
    "mode": "a normal approximation at the mode",
}


def paragraphs(impacts: Impacts) -> list[str]:
    """The future of several colonies, and then each impact or, of many, the least and the most harmful."""
    names = list(impacts.impacts)
    if len(names) > _MOST_PARAGRAPHS:
        ranked = sorted(names, key=lambda name: impacts.at_end("breeding_females", name, impacts.whole).estimate)
        names = [ranked[0], ranked[-1]]
    texts = [
        joined(_loss(impacts, name), _added_risk(impacts, name), *size_for_falls(impacts, name)[:1]) for name in names
    ]
    if len(names) < len(impacts.impacts):
        texts[0] = joined(f"These are the most and the least harmful of {len(impacts.impacts)} impacts.", texts[0])
    if of_all := outlook(impacts):
        texts.insert(0, of_all)
    texts = texts or [joined(_size(impacts), _risk(impacts))]
    texts[-1] = joined(texts[-1], never_below(impacts), _how_sure(impacts), _without_rules(impacts))
    return texts


def future_shown(impacts: Impacts) -> str:
    """A sentence, if the study has a future of prey."""
    return "" if impacts.region.colonies[0].shown == BASE else f"All runs are with {impacts.futures['']}."


def never_below(impacts: Impacts) -> str:
    """The sentence that stands in place of a figure of zeros."""
    if impacts.threshold is None or any(map(impacts.is_at_risk, impacts.places)):
        return ""
    subject = "any colony" if len(impacts.places) > 1 else "the colony"
    return f"In no run does {subject} fall below {impacts.threshold_in_words} by {impacts.last_year}."


def _without_rules(impacts: Impacts) -> str:
    """After the results of harvest rules, these numbers could be taken for their outcome."""
    if not impacts.has("fishery"):
        return ""
    return "That future follows none of the harvest rules: its prey are set in advance."


def _subject(impacts: Impacts) -> str:
    return "the colonies together have" if impacts.whole == TOTAL else f"{impacts.whole} has"


def _size(impacts: Impacts) -> str:
    size = birds(impacts.at_end("breeding_females", BASE, impacts.whole))
    return f"In {impacts.last_year} {_subject(impacts)} {size} breeding females."


def _loss(impacts: Impacts, name: str) -> str:
    ratio = impacts.at_end("counterfactual_size", name, impacts.whole)
    sizes = [birds(impacts.at_end("breeding_females", case, impacts.whole)) for case in (name, BASE)]
    opening = f"With the impact '{name.replace('_', ' ')}', {_subject(impacts)}"
    if pd.isna(ratio.estimate):
        return f"{opening} no breeding females in {impacts.last_year}, and none without it."
    is_loss = ratio.estimate <= 1
    return joined(
        f"{opening} {percent_change(ratio, is_loss)} {'fewer' if is_loss else 'more'} breeding females in",
        f"{impacts.last_year} than without it: {sizes[0]} against {sizes[1]}.",
        _most_changed(impacts, name),
    )


def _most_changed(impacts: Impacts, name: str) -> str:
    ratios = {place: impacts.at_end("counterfactual_size", name, place) for place in impacts.places if place != TOTAL}
    changed = [place for place, ratio in ratios.items() if abs(ratio.estimate - 1) > 0]
    if len(ratios) < 2 or not changed:
        return ""
    place = max(changed, key=lambda place: abs(ratios[place].estimate - 1))
    in_all = impacts.at_end("counterfactual_size", name, TOTAL).estimate
    if abs(ratios[place].estimate - in_all) < _NOTABLE_EXCESS * abs(in_all - 1):
        return ""
    is_loss = ratios[place].estimate < 1
    return f"The {'loss' if is_loss else 'gain'} is greatest at {place}, {percent_change(ratios[place], is_loss)}."


def _chance_of_loss(impacts: Impacts, place: str) -> str:
    if impacts.starts_below(place):
        return f"{place} starts below {impacts.threshold_in_words}, so the chance that it counts as lost is"
    subject = "the colonies together fall" if place == TOTAL else f"{place} falls"
    return f"The chance that {subject} below {impacts.threshold_in_words} by {impacts.last_year} is"


def _risk(impacts: Impacts) -> str:
    """At the colony where it is highest."""
    risks = {place: impacts.at_end(RISK, BASE, place).estimate for place in impacts.places}
    place = max(risks, key=lambda place: risks[place])
    return f"{_chance_of_loss(impacts, place)} {chance(risks[place])}." if risks[place] > 0 else ""


def _added_risk(impacts: Impacts, name: str) -> str:
    """At the colony where the impact changes it most."""
    risks = {place: [impacts.at_end(RISK, case, place).estimate for case in (name, BASE)] for place in impacts.places}
    risks = {place: chances for place, chances in risks.items() if max(chances) > 0}
    if not risks:
        return ""
    place = max(risks, key=lambda place: (abs(risks[place][0] - risks[place][1]), risks[place][0]))
    with_it, without = map(chance, risks[place])
    chances = f"{with_it} with it or without" if with_it == without else f"{with_it} with it, and {without} without"
    return f"{_chance_of_loss(impacts, place)} {chances}."


def _how_sure(impacts: Impacts) -> str:
    region = impacts.region
    text = f"These are medians with {region.interval} intervals over {impacts.runs:,} runs"
    if not impacts.runs_differ:
        text = "There is no interval, since the study gives no rate a prior or an SD that would make its runs differ."
    elif any(len(colony.estimated_inputs) for colony in region.colonies):
        text += f", which draw the uncertain inputs from {_SOURCES[impacts.uncertainty]}."
    else:
        text += ", which take the given rates as exactly known."
    return joined(text, future_shown(impacts), region.without_immigration)


def size_for_falls(impacts: Impacts, name: str) -> list[str]:
    """A sentence for each stated fall."""
    place = impacts.place_of_falls(name) or "the colonies that it acts at"
    sentences = []
    for fall, needed in impacts.falls(name).items():
        amounts = [_amount(amount, value) for amount, value in needed.items() if amount != "multiple"]
        sentences.append(
            f"To leave {percent(fall)} fewer breeding females at {place} in {impacts.last_year}, "
            f"'{name.replace('_', ' ')}' would have to be {number(needed['multiple'], 2)} times as large: "
            f"{listed(amounts)}."
        )
    return sentences


def _amount(name: str, value: float) -> str:
    """Deaths are a mean over the years, which need not be whole."""
    if name == "deaths":
        return f"{fixed(value, 0) if abs(value) >= 10 else number(value, 2)} deaths a year"
    change, _, age = name.partition("_age=")
    rate, _, how = change.rpartition("_")
    ages = f"(the amount for age {age})" if age else ""
    return joined(rate.replace("_", " "), "lower" if how == "less" else "multiplied", f"by {number(value)}", ages)
