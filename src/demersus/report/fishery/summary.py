"""What a fishery's rules were found to do, in sentences."""

from demersus.report.fishery import set_summary
from demersus.report.fishery.results import Fishery, spoken
from demersus.report.results import Estimate
from demersus.report.wording import chance, fixed, joined, listed, number, with_interval

_RATES_UNDER_CLOSURE = {"reproduction": "reproductive success", "first_year_survival": "first-year survival"}


def paragraphs(fishery: Fishery) -> list[str]:
    """The first rule, each closure and the last rule, and then how far to trust them."""
    if not fishery.has("fishery"):
        return []
    if fishery.has_set:
        whole, choice = set_summary.paragraphs(fishery)
        texts = [joined(whole, fishery.region.without_immigration), choice, _base_case(fishery)]
        return [text for text in texts if text]
    shown = fishery.simulation.shown
    closed = [rule for rule in shown if fishery.rules[rule].closure]
    texts = [joined(_first_rule(fishery), _stock_risks(fishery))]
    for rule in closed:
        effect = _effect_of_closure(fishery, rule) if rule == closed[0] else ""
        texts.append(joined(effect, _birds_under_closure(fishery, rule)))
    last = shown[-1]
    if len(shown) > 1 and last not in closed:
        shares = _birds(fishery, last, "size_to_no_fishing")
        texts.append(f"'{fishery.title(last)}' {_fish(fishery, last)}; the shares of no fishing are then {shares}.")
    texts[-1] = joined(texts[-1], *_doubts(fishery))
    texts[0] = joined(texts[0], fishery.region.without_immigration)
    return texts


def _base_case(fishery: Fishery) -> str:
    """After a reference set."""
    rule = fishery.first_rule
    closed = [name for name in fishery.simulation.shown if fishery.rules[name].closure]
    return joined(
        f"In the base case alone, the share under '{fishery.title(rule)}' is "
        f"{_birds(fishery, rule, 'size_to_no_fishing')}. Brackets span 90% of runs, and no fishing means none from "
        f"{fishery.first_year}.",
        _stock_risks(fishery),
        _effect_of_closure(fishery, closed[0]) if closed else "",
        *_doubts(fishery),
    )


def _share(share: Estimate) -> str:
    """A share with its interval, where the digits of a colony that has all but gone would mean nothing."""

    def shown(value: float) -> str:
        return "under 0.01" if value < 0.01 else number(value, 2)

    return f"{shown(share.estimate)} ({shown(share.lower)} to {shown(share.upper)})"


def _birds(fishery: Fishery, rule: str, quantity: str) -> str:
    shares = {colony: fishery.under(rule, quantity, colony) for colony in fishery.colonies}
    if fishery.region.many:
        lowest, *_, highest = sorted(shares, key=lambda colony: shares[colony].estimate)
        return f"between {_share(shares[lowest])} at {lowest} and {_share(shares[highest])} at {highest}"
    return listed(f"{_share(share)} at {colony}" for colony, share in shares.items())


def _fish(fishery: Fishery, rule: str) -> str:
    ratio = fishery.under(rule, "median_biomass_ratio").estimate
    text = f"leaves {fixed(ratio, 2)} of the unfished biomass in {fishery.last_year}"
    if fishery.calibrated:
        text += " (calibrated)"
    catches = {name: number(fishery.under(rule, f"mean_{name}_catch").estimate) for name in fishery.stocks}
    if all(catches.values()):
        taken = listed(f"{mass} {fishery.unit} of {spoken(name)}" for name, mass in catches.items())
        text += f" and takes {taken} a year"
    return text


def _first_rule(fishery: Fishery) -> str:
    rule, simulation = fishery.first_rule, fishery.simulation
    return (
        f"{fishery.subject(rule)} {_fish(fishery, rule)}. Under it, {fishery.birds} in {simulation.report_year} as a "
        f"share of their number with no fishing are {_birds(fishery, rule, 'size_to_no_fishing')}. As a share of those "
        f"in {simulation.reference_year}, with the birds' own chance included, they are "
        f"{_birds(fishery, rule, 'all_growth')}. Brackets span 90% of runs, and no fishing means none from "
        f"{fishery.first_year}."
    )


def _stock_risks(fishery: Fishery) -> str:
    risks = []
    for species, stock in fishery.stocks.items():
        if stock.risk_level:
            fished = chance(fishery.under(fishery.first_rule, f"{species}_risk").estimate)
            unfished = chance(fishery.under(fishery.baseline, f"{species}_risk").estimate)
            level = f"{number(stock.risk_level)} {fishery.unit}"
            risks.append(f"{fished} that {spoken(species)} falls below {level} ({unfished} with no fishing)")
    return f"By {fishery.last_year} the chance is {listed(risks)}." if risks else ""


def _effect_of_closure(fishery: Fishery, rule: str) -> str:
    gains = []
    for rate, label in _RATES_UNDER_CLOSURE.items():
        ratio = fishery.value("closure", f"{rate}_ratio", fishery.rules[rule].closure)
        if ratio.lower != 1 or ratio.upper != 1:
            gains.append(f"{label} by {with_interval(ratio)}")
    return f"The closure multiplies {listed(gains)}." if gains else ""


def _birds_under_closure(fishery: Fishery, rule: str) -> str:
    return (
        f"Under '{fishery.title(rule)}', {fishery.birds} as a share of their number with no fishing and no closure are "
        f"{_birds(fishery, rule, 'size_to_no_fishing')}, and as a share of those in "
        f"{fishery.simulation.reference_year} {_birds(fishery, rule, 'all_growth')}."
    )


def _doubts(fishery: Fishery) -> list[str]:
    doubts = []
    if "stocks" in fishery.tables and fishery.has_omp_08:
        doubts.append("Most of OMP-08's values are unverified.")
    if fishery.calibrated:
        doubts.append(
            "Recruitment was calibrated to a given biomass without catch, and what fishing costs depends on how "
            "that was done."
        )
    if assumed := [spoken(name) for name, taken in fishery.bycatches.items() if taken.basis == "assumed"]:
        doubts.append(f"Past bycatch of juvenile {listed(assumed)} is assumed, not recorded.")
    fitted_prey = fishery.region.colonies[0].acting_prey("survival")
    least_prey = fishery.path_under(fishery.first_rule, "prey_index").lower.min()
    if fitted_prey is not None and least_prey < 0.5 * fitted_prey.min():
        doubts.append("The worst runs have less than half the prey of any fitted year, so they extrapolate the curve.")
    if fishery.uncertainty == "mode":
        doubts.append(
            'These take the colony\'s mode as known. With its uncertainty (fishery.uncertainty = "posterior") '
            "the spread is wider, and medians and risks can shift far."
        )
    return doubts
