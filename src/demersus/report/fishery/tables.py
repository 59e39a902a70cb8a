"""How the rules perform, in tables. Monte Carlo errors follow a ±."""

import pandas as pd

from demersus.report.blocks import Grid, Row
from demersus.report.fishery.results import Fishery, spoken
from demersus.report.results import Estimate
from demersus.report.wording import fixed, joined, listed, percent, words

_MOST_STOCKS_IN_A_TABLE = 3


def with_error(value: Estimate, decimals: int, scale: float = 1) -> str:
    if pd.isna(value.estimate):
        return ""
    return f"{fixed(scale * value.estimate, decimals)} ± {fixed(scale * value.se, decimals)}"


def _span(value: Estimate) -> str:
    return f"{fixed(value.lower, 2)} to {fixed(value.upper, 2)}"


def _groups_of_stocks(fishery: Fishery) -> list[list[str]]:
    """As many as fit across a page."""
    names = list(fishery.stocks)
    return [names[start : start + _MOST_STOCKS_IN_A_TABLE] for start in range(0, len(names), _MOST_STOCKS_IN_A_TABLE)]


def _in_the_paper(fishery: Fishery, first: int, word: str, last: int) -> str:
    return f"Tables {fishery.number(first)} {word} {fishery.number(last)}." if fishery.has_stocks_of_the_paper else ""


def birds(fishery: Fishery) -> Grid:
    simulation = fishery.simulation
    rows: list[Row] = []
    for colony in fishery.colonies:
        rows.append(colony)
        rows += [_bird_cells(fishery, rule, colony) for rule in fishery.rules]
    header = [
        "Rule",
        f"{simulation.report_year} over {simulation.reference_year}",
        "90% of trajectories",
        "Full spread",
        "Over no fishing",
        "Growth against no fishing (% a year)",
        "Risk (%)",
    ]
    futures = f"{fishery.replicates} replicates" if fishery.replicates > 1 else "one future"
    note = (
        f"Risk is that of falling below {percent(fishery.risk_level)} of the {simulation.reference_year} size by "
        f"{simulation.last_year}. ± is the Monte Carlo error of {simulation.trajectories:,} fish trajectories, each "
        f"with {futures} of the birds. Every rule meets the same random numbers."
    )
    caption = f"Median {fishery.birds} in {simulation.report_year} under each rule."
    return Grid(caption, header, rows, "lrrrrrr", note, folded=fishery.region.many)


def _bird_cells(fishery: Fishery, rule: str, colony: str) -> list[str]:
    growth = fishery.under(rule, "growth", colony)
    growth_ratio = fishery.under(rule, "growth_rate_to_no_fishing", colony)
    return [
        fishery.title(rule),
        with_error(growth, 2),
        _span(growth),
        _span(fishery.under(rule, "all_growth", colony)),
        with_error(fishery.under(rule, "size_to_no_fishing", colony), 3),
        with_error(Estimate(growth_ratio.estimate - 1, growth_ratio.se), 2, 100),
        with_error(fishery.under(rule, "risk", colony), 1, 100),
    ]


def biomass(fishery: Fishery) -> list[Grid]:
    first, *others = _groups_of_stocks(fishery)
    shown = [*first, "total"] if len(fishery.stocks) > 1 else first
    rows = [
        [
            *_biomass_cells(fishery, rule, shown),
            *(with_error(fishery.under(rule, f"{point}_biomass_ratio"), 2) for point in ("median", "lower")),
        ]
        for rule in fishery.rules
    ]
    names = ["Total of all stocks" if others and name == "total" else words(name) for name in shown]
    header, note = ["Rule", *names, "Median over no catch", "5% point over no catch"], ""
    if fishery.calibrated:
        note = (
            f"Without catch, the biomass of {listed(map(spoken, fishery.calibrated))} is calibrated, and is no test. "
            "The figures with catch, and the ratios, depend on how that was done, so they are calibrated too."
        )
    caption = f"Median biomass in {fishery.last_year} ({fishery.unit}), with its 5% point in brackets."
    grids = [Grid(joined(_in_the_paper(fishery, 2, "to", 4), caption), header, rows, _numbers_under(header), note)]
    for group in others:
        header, rows = ["Rule", *map(words, group)], [_biomass_cells(fishery, rule, group) for rule in fishery.rules]
        grids.append(Grid("The same for further stocks.", header, rows, _numbers_under(header)))
    return grids


def _numbers_under(header: list[str]) -> str:
    return "l" + "r" * (len(header) - 1)


def _biomass_cells(fishery: Fishery, rule: str, stocks: list[str]) -> list[str]:
    cells = [fishery.title(rule)]
    for stock in stocks:
        amount, decimals = fishery.under(rule, f"{stock}_biomass"), fishery.decimals(f"{stock}_biomass")
        cells.append(f"{with_error(amount, decimals)} ({fixed(amount.lower, decimals)})")
    return cells


def catches(fishery: Fishery) -> list[Grid]:
    rows: list[Row] = []
    any_value = False
    for species in fishery.stocks_by_catch:
        rows.append(words(species))
        for rule in fishery.rules:
            if rule != fishery.baseline:
                cells = _catch_cells(fishery, rule, species)
                rows.append([fishery.title(rule), *cells])
                any_value = any_value or any(cells)
    if not any_value:
        return []
    header = ["Rule", "Mean", "Median (5%)", "Mean, first 5 years", "Median (5%)"]
    header += ["Variability (%)", "Risk to the stock (%)"]
    subject = f"Directed catches, {fishery.first_year}–{fishery.last_year} ({fishery.unit} a year)."
    caption = joined(_in_the_paper(fishery, 5, "and", 6), subject)
    note = (
        "Variability is the mean change from year to year over the mean catch. Risk is that "
        "of a stock falling below its risk_level, if it has one."
    )
    return [Grid(caption, header, rows, "lrrrrrr", note)]


def _catch_cells(fishery: Fishery, rule: str, species: str) -> list[str]:
    cells, decimals = [], fishery.decimals(f"mean_{species}_catch")
    for catch in (f"{species}_catch", f"early_{species}_catch"):
        yearly = fishery.under(rule, f"yearly_{catch}")
        cells.append(with_error(fishery.under(rule, f"mean_{catch}"), decimals))
        median, lower = fixed(yearly.estimate, decimals), fixed(yearly.lower, decimals)
        cells.append(f"{median} ({lower})" if median else "")
    cells.append(with_error(fishery.under(rule, f"{species}_catch_variability"), 1, 100))
    cells.append(with_error(fishery.under(rule, f"{species}_risk"), 1, 100))
    return cells


def harvest_rates(fishery: Fishery) -> list[Grid]:
    if not fishery.simulation.harvest_limits:
        return []
    return [_harvest_rates_of(fishery, group) for group in _groups_of_stocks(fishery)]


def _harvest_rates_of(fishery: Fishery, stocks: list[str]) -> Grid:
    limits, header, highest = {}, ["Rule"], []
    for rate, limit in fishery.simulation.harvest_limits.items():
        species, stage = rate.removesuffix("_harvest_rate").rsplit("_", 1)
        if species in stocks:
            limits[rate] = limit
            header.append(f"{words(stage)} {spoken(species)}")
            highest.append(fixed(100 * fishery.fitted(species).get(f"highest_{stage}_harvest_rate", float("nan")), 0))
    rows: list[Row] = [
        "Share of the fish present that is caught (%)",
        ["Highest in the fitted years", *highest],
        ["Far beyond that", *(fixed(100 * limit, 0) for limit in limits.values())],
        "Years far beyond it (%)",
    ]
    for name, rule in fishery.rules.items():
        if rule.form != "no-catch":
            shares = [with_error(fishery.under(name, f"{rate}_beyond_history"), 1, 100) for rate in limits]
            rows.append([rule.title, *shares])
    note = (
        "Far beyond is over twice the highest fitted fishing mortality, or all that a catch can take. Nothing in "
        "history shows that a fleet would take so much, or how the stock would answer."
    )
    if taken := [spoken(name) for name in stocks if fishery.stocks[name].bycatch]:
        note += f" The catch of juvenile {listed(taken)} includes bycatch."
    return Grid("Simulated harvest rates against history.", header, rows, _numbers_under(header), note)


def paired(fishery: Fishery) -> list[Grid]:
    """Each other rule against the first. Many colonies have a table of their own, since they need too many columns."""
    rules = [rule for rule in fishery.rules if rule not in (fishery.first_rule, fishery.baseline)]
    if not rules:
        return []
    beside = [] if fishery.region.many or len(fishery.stocks) > _MOST_STOCKS_IN_A_TABLE else fishery.colonies
    header, rows = ["Rule", *(f"More {spoken(name)} ({fishery.unit} a year)" for name in fishery.stocks)], []
    decimals = {f"mean_{name}_catch": fishery.decimals(f"mean_{name}_catch") + 1 for name in fishery.stocks}
    for colony in beside:
        header += [f"{colony}: size ratio", f"{colony}: more risk (points)"]
    for rule in rules:
        cells = [with_error(fishery.under(rule, f"{catch}_less_first_rule"), decimals[catch]) for catch in decimals]
        for colony in beside:
            cells += _paired_birds(fishery, rule, colony)
        rows.append([fishery.title(rule), *cells])
    caption = f"Each rule against {fishery.title(fishery.first_rule)}, on the same random numbers."
    table = Grid(caption, header, rows, _numbers_under(header))
    return [table] if beside else [table, _paired_by_colony(fishery, rules)]


def _paired_by_colony(fishery: Fishery, rules: list[str]) -> Grid:
    rows: list[Row] = []
    for colony in fishery.colonies:
        rows.append(colony)
        rows += [[fishery.title(rule), *_paired_birds(fishery, rule, colony)] for rule in rules]
    return Grid("The same for each colony.", ["Rule", "Size ratio", "More risk (points)"], rows, "lrr", folded=True)


def _paired_birds(fishery: Fishery, rule: str, colony: str) -> list[str]:
    return [
        with_error(fishery.under(rule, "size_to_first_rule", colony), 4),
        with_error(fishery.under(rule, "risk_less_first_rule", colony), 2, 100),
    ]
