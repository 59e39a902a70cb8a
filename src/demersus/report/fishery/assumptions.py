"""What this study's fishery assumes."""

import itertools
from collections.abc import Iterator

from demersus.report.colony.model import UNDISTURBED_FUTURE
from demersus.report.fishery.results import Fishery, spoken
from demersus.report.fishery.sections import Bycatch
from demersus.report.wording import fixed, joined, listed, number

_CURVES = {"hockey-stick": "a hockey stick", "beverton-holt": "a Beverton–Holt curve", "ricker": "a Ricker curve"}
_BYCATCH_BASES = {
    "assumed": "No bycatch is on record, so that rate is fitted to an assumption: that past bycatch was the whole "
    "allowance, or half the {stock} catch if that was less.",
    "recorded": "That rate is fitted to the recorded bycatch, and is the same in every year.",
    "given": "That rate is set by the study, and is not fitted.",
    "equal": "No {other} were caught in the assessed years, so that rate is assumed.",
}


def sentences(fishery: Fishery) -> list[str]:
    texts = [
        UNDISTURBED_FUTURE,
        f"The share of the fish that is near the birds is drawn from {fishery.share_span}, anew each year, and does "
        "not depend on fishing.",
    ]
    if fishery.alternatives:
        texts.append(
            f"The reference set varies only what its alternatives for {listed(map(spoken, fishery.alternatives))} "
            "change, and their weights are a judgement. The other assumptions here are those of the base case, and "
            "hold in every model that does not change them."
        )
    if "stocks" in fishery.tables:
        texts += [_conditioning(fishery), joined(_curves(fishery), _correlation(fishery)), *_regimes(fishery)]
        texts += [*_without_surveys(fishery), _implementation(fishery)]
        texts += [_bycatch(fishery, name, taken) for name, taken in fishery.bycatches.items()]
    if watching := [f"'{rule.title}'" for rule in fishery.rules.values() if rule.sees_birds]:
        error = f"lognormal error (SD {fishery.count_sd:g})" if fishery.count_sd else "no error"
        texts.append(
            f"The TACs of {listed(watching)} are cut while the colonies are small. The {fishery.birds} are counted "
            f"every year, with {error} and no bias, and each count is known by the next year."
        )
    if fishery.has_omp_08:
        texts.append(
            f"Of OMP-08's values, only {listed(fishery.simulation.verified)} were seen in a source. The "
            "rest are unverified, and the penguin rules are inferred from the paper's captions."
        )
    return texts


def _conditioning(fishery: Fishery) -> str:
    unassessed, texts = fishery.fitted_to_surveys, []
    if assessed := [name for name in fishery.stocks if name not in unassessed]:
        texts.append(
            f"The parameters of {listed(map(spoken, assessed))} are point estimates, fitted to an assessment that is "
            "taken as true."
        )
    if unassessed:
        texts.append(
            f"There is no assessment of {listed(map(spoken, unassessed))}. The fit is to surveys and catches alone, so "
            "recruitment is inferred, and the level of biomass rests on the surveys' bias."
        )
    if indexed := [name for name in assessed if fishery.stocks[name].recruit_unit == "index"]:
        texts.append(
            f"The recruits of {listed(map(spoken, indexed))} are an index without a unit, so the fitted weights of the "
            "fish cannot be checked."
        )
    return joined(*texts)


def _curves(fishery: Fishery) -> str:
    by_curve: dict[str, list[str]] = {}
    for name, stock in fishery.stocks.items():
        by_curve.setdefault(_CURVES[stock.recruitment], []).append(spoken(name))
    return f"Recruitment follows {listed(f'{curve} for {listed(names)}' for curve, names in by_curve.items())}."


def _correlation(fishery: Fishery) -> str:
    given = fishery.recruitment_correlation
    if len(fishery.stocks) == 1:
        return ""
    if not given:
        return "The stocks' recruitment is independent."
    if not isinstance(given, str):
        return f"Its yearly departures have a correlation of {fixed(given, 2)} between stocks, which the study sets."
    pairs = itertools.combinations(fishery.stocks, 2)
    values = [fishery.fitted(one).get(f"correlation_with_{other}", 0.0) for one, other in pairs]
    span = " to ".join(dict.fromkeys(fixed(value, 2) for value in (min(values), max(values))))
    return f"Its yearly departures are correlated between stocks as in history ({span})."


def _regimes(fishery: Fishery) -> Iterator[str]:
    for name, stock in fishery.stocks.items():
        if not stock.regimes:
            continue
        opening = f"The recruitment of {spoken(name)} has regimes."
        ending = fishery.fitted(name).get("chance_of_a_new_regime", 0)
        if stock.future_regime:
            yield f"{opening} The regime '{stock.future_regime}' holds in all future years."
        elif ending:
            basis = "as the study sets" if stock.regime_length else "which a history of few spells fixes poorly"
            yield (
                f"{opening} The future starts in the last fitted year's, and one lasts {number(1 / ending, 2)} years "
                f"on average, {basis}."
            )


def _without_surveys(fishery: Fishery) -> Iterator[str]:
    for name, stock in fishery.stocks.items():
        if stock.survey is None:
            yield (
                f"There is no survey of {spoken(name)}. A rule sees its biomass with a lognormal error whose SD, "
                f"{stock.survey_sd:g}, the study sets."
            )


def _implementation(fishery: Fishery) -> str:
    inexact = {name: stock for name, stock in fishery.stocks.items() if stock.catch_bias != 1 or stock.catch_sd}
    texts = [
        f"The directed catch of {spoken(name)} is "
        + ("its TAC" if stock.catch_bias == 1 else f"{stock.catch_bias:g} times its TAC")
        + (f" on average, with lognormal error (SD {stock.catch_sd:g})." if stock.catch_sd else ".")
        for name, stock in inexact.items()
    ]
    if len(inexact) < len(fishery.stocks):
        texts.append(f"Every {'other ' if inexact else ''}TAC is caught exactly, if the fish are there.")
    return joined(*texts)


def _bycatch(fishery: Fishery, name: str, taken: Bycatch) -> str:
    stock, other = spoken(name), spoken(taken.fishery)
    limit = "up to an allowance" if taken.has_allowance else "without a limit"
    return (
        f"Bycatch gives juvenile {stock} {number(fishery.fitted(name).bycatch_rate, 2)} times the {other}'s fishing "
        f"mortality, {limit}. {_BYCATCH_BASES[str(taken.basis)].format(stock=stock, other=other)}"
    )
