"""Whether a stock's series are in their declared units, judged by one another and by what a forage fish can be."""

import math
from typing import NamedTuple

from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.series import CATCH_OVER_BIOMASS, CATCHES, StockSeries, place_of
from demersus.analyses.fishery.stock_fit import unit_biology
from demersus.analyses.fishery.stock_settings import BILLIONS, KT
from demersus.errors import InputError
from demersus.report.wording import listed, number

Correction = dict[str, int]
"""The power of 1,000 by which each series is too high, for those that are not right."""

_BIOMASS_KT = (0.04, 40_000)
_MEAN_WEIGHT_G = (0.5, 1000)
_USUAL_WEIGHT_G = (2, 400)
_SURVEY_OVER_BIOMASS = (1 / 30, 30)
_NEAR_STATED_BIAS = (1 / 3, 3)
_ONCE_CORRECTED = {"survey": (1 / 5, 5), "catch": (1000**-0.5, CATCH_OVER_BIOMASS[1])}
"""A ratio to the biomass is near a power of 1,000 if correcting the unit would leave it in this range."""
_ODDNESS_OF_MEGATONNES = 2
_ODDNESS_OF_TRILLIONS = 10


class _ImpliedSizes(NamedTuple):
    """What a stock's series imply in their declared units: kt of biomass, and grams for a fish if that is known."""

    biomass: float
    mean_weight: float
    over_biomass: dict[str, float]
    """The typical ratio of the survey, and of each catch that is ever above 0."""


class _Diagnosis(NamedTuple):
    """What is wrong with one stock. Its corrections are by column."""

    causes: list[str]
    likeliest: Correction
    otherwise: Correction
    """What to do if the columns of the likeliest correction are right."""
    suspects: list[str]
    """Columns that no change of unit would reconcile. If there are any, there is no correction."""


def check_units(stocks: dict[str, StockSeries], settings: schema.Fishery) -> None:
    """Refuse all the columns that are out by a power of 1,000, at once, so that one correction is enough."""
    diagnoses, faulty = [], []
    stocks = {name: _with_biomass(stock) for name, stock in stocks.items()}
    for name, stock in stocks.items():
        its_settings = settings.all_stocks[name]
        sizes = _implied_sizes(stock, its_settings, KT[its_settings.unit or settings.unit])
        causes = _faults(stock, sizes)
        if causes:
            diagnoses.append(_diagnosis(stock, sizes, causes))
            faulty.append(name)
        elif not math.isnan(sizes.mean_weight):
            _doubt_mean_weight(stock, sizes.mean_weight)
    if diagnoses:
        column = [*diagnoses[0].likeliest, *diagnoses[0].suspects][0]
        cause = "; ".join(cause for diagnosis in diagnoses for cause in diagnosis.causes)
        first = settings.all_stocks[faulty[0]]
        remedy = _remedy(diagnoses, first.unit or settings.unit, first.recruit_unit)
        remedy += f". Or declare the table's units, as unit and recruit_unit of [{settings.key_of(faulty[0])}]"
        raise InputError(stocks[faulty[0]]["biomass"].table.place(column), cause, remedy)


def _with_biomass(stock: StockSeries) -> StockSeries:
    """A survey stands in for an assessment. One of recruits may have any unit."""
    if "biomass" in stock:
        return stock
    return {"biomass": stock["survey"]} | {role: stock[role] for role in CATCHES if role in stock}


def _implied_sizes(stock: StockSeries, settings: schema.Stock, kt: float) -> _ImpliedSizes:
    biomass = stock["biomass"].values
    biology = unit_biology(settings, most_harvested=1.0)
    recruits = stock["recruits"].values.median() if "recruits" in stock else math.nan
    numbers = recruits / biology.surviving_to_survey * biology.per_recruit().sum()
    ratios = {}
    for role in sorted(stock.keys() - {"biomass", "recruits"}):
        values = stock[role].values[stock[role].values > 0]
        if len(values):
            ratios[role] = (values / biomass.reindex(values.index).fillna(biomass.median())).median()
    bias = settings.usual_survey_bias
    if "survey" in ratios and bias and _is_within(ratios["survey"] / bias, _NEAR_STATED_BIAS):
        # The study says that its survey is an index on another scale.
        del ratios["survey"]
    billions = numbers * BILLIONS.get(settings.recruit_unit, math.nan)
    return _ImpliedSizes(kt * biomass.median(), kt * biomass.median() / billions, ratios)


def _doubt_mean_weight(stock: StockSeries, mean_weight: float) -> None:
    if not _is_within(mean_weight, _USUAL_WEIGHT_G):
        recruits = stock["recruits"]
        recruits.table.caution(
            f"{place_of(recruits)} can give '{stock['biomass'].column}' only if a fish weighs "
            f"{number(mean_weight, 2)} g. Check their units."
        )


def _faults(stock: StockSeries, sizes: _ImpliedSizes) -> list[str]:
    biomass = f"'{stock['biomass'].column}'"
    faults = []
    if _power_too_high(sizes.biomass, _BIOMASS_KT):
        faults.append(f"{biomass} is about {number(sizes.biomass)} kt, which is no size for a stock of forage fish")
    if _power_too_high(sizes.mean_weight, _MEAN_WEIGHT_G):
        recruits = stock["recruits"].column
        faults.append(f"'{recruits}' can give {biomass} only if a fish weighs {number(sizes.mean_weight, 2)} g")
    for role, ratio in sizes.over_biomass.items():
        if _is_impossible(role, ratio):
            faults.append(f"'{stock[role].column}' is about {number(ratio, 2)} times {biomass}")
    return faults


def _is_impossible(role: str, over_biomass: float) -> bool:
    """No catch is too small, since a stock may be all but unfished."""
    if role in CATCHES:
        return over_biomass > CATCH_OVER_BIOMASS[1]
    return _power_too_high(over_biomass, _SURVEY_OVER_BIOMASS) != 0


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] < value < limits[1]


def _power_too_high(value: float, limits: tuple[float, float]) -> int:
    """The power of 1,000, nearest to 0, by which the value must be divided to lie within the limits."""
    if value > limits[1]:
        return math.ceil(math.log(value / limits[1], 1000))
    if value < limits[0]:
        return math.floor(math.log(value / limits[0], 1000))
    return 0


def _diagnosis(stock: StockSeries, sizes: _ImpliedSizes, causes: list[str]) -> _Diagnosis:
    def by_column(correction: Correction) -> Correction:
        return {stock[role].column: power for role, power in correction.items()}

    likeliest, *others = _corrections(sizes)
    unexplained = _not_a_matter_of_units(sizes, likeliest)
    if unexplained:
        return _Diagnosis(causes, {}, {}, suspects=[stock[role].column for role in (*unexplained, "biomass")])
    of_other_series = [other for other in others if other and other.keys().isdisjoint(likeliest)]
    otherwise = of_other_series[0] if of_other_series else likeliest
    return _Diagnosis(causes, by_column(likeliest), by_column(otherwise), suspects=[])


def _not_a_matter_of_units(sizes: _ImpliedSizes, correction: Correction) -> list[str]:
    """The roles whose impossible ratio to the biomass is not near a power of 1,000.

    A catch of ten times the biomass would pass every check once it was divided by 1,000, but the table would be wrong.
    """
    roles = []
    for role, ratio in sizes.over_biomass.items():
        if role in _ONCE_CORRECTED and _is_impossible(role, ratio):
            corrected = ratio / 1000.0 ** (correction.get(role, 0) - correction.get("biomass", 0))
            if not _is_within(corrected, _ONCE_CORRECTED[role]):
                roles.append(role)
    return roles


def _corrections(sizes: _ImpliedSizes) -> list[Correction]:
    """The ways to make sense of a stock, by role and likeliest first."""
    nearest = _power_too_high(sizes.biomass, _BIOMASS_KT)
    corrections = []
    for biomass_power in (nearest, nearest + 1, nearest - 1):
        if _power_too_high(sizes.biomass / 1000.0**biomass_power, _BIOMASS_KT) == 0:
            corrections.append(_correction_given(biomass_power, sizes))
    return sorted(corrections, key=_oddness)


def _correction_given(biomass_power: int, sizes: _ImpliedSizes) -> Correction:
    """What the other series need, if the biomass is too high by this power."""
    biomass_factor = 1000.0**biomass_power
    powers = {
        "biomass": biomass_power,
        "recruits": -_power_too_high(sizes.mean_weight / biomass_factor, _MEAN_WEIGHT_G),
    }
    for role, ratio in sizes.over_biomass.items():
        if role in CATCHES:
            powers[role] = _power_of_part(ratio, biomass_power)
        else:
            powers[role] = _power_too_high(ratio * biomass_factor, _SURVEY_OVER_BIOMASS)
    if "bycatch" in powers and "catch" in powers:
        bycatch_over_catch = sizes.over_biomass["bycatch"] / sizes.over_biomass["catch"]
        powers["bycatch"] = _power_of_part(bycatch_over_catch, powers["catch"])
    return {role: power for role, power in powers.items() if power}


def _power_of_part(over_whole: float, power_of_whole: int) -> int:
    """For a catch of the biomass, or a bycatch of the catch. A small part is raised no more than its whole is."""
    power = _power_too_high(over_whole * 1000.0**power_of_whole, CATCH_OVER_BIOMASS)
    return max(power, min(power_of_whole, 0))


def _oddness(correction: Correction) -> int:
    """Tonnes and millions are common, Mt are rare, and nobody counts in trillions."""
    oddness = 0
    for role, power in correction.items():
        if power > 0:
            oddness += power
        else:
            oddness -= power * (_ODDNESS_OF_TRILLIONS if role == "recruits" else _ODDNESS_OF_MEGATONNES)
    return oddness


def _remedy(diagnoses: list[_Diagnosis], unit: str, recruit_unit: str) -> str:
    remedies = []
    for diagnosis in diagnoses:
        if diagnosis.suspects:
            columns = listed(f"'{column}'" for column in diagnosis.suspects)
            remedies.append(
                f"Check whether {columns} are swapped, or are the wrong columns, since their ratio is not near a "
                f"power of 1,000. All must be in {unit}"
            )
    if any(diagnosis.likeliest for diagnosis in diagnoses):
        remedies.append(f"Give fish in {unit}, and recruits in {recruit_unit}: {_remedy_of_units(diagnoses)}")
    return ". ".join(remedies)


def _remedy_of_units(diagnoses: list[_Diagnosis]) -> str:
    likeliest: Correction = {}
    otherwise: Correction = {}
    for diagnosis in diagnoses:
        likeliest |= diagnosis.likeliest
        otherwise |= diagnosis.otherwise
    remedy = f"most likely, {_in_words(likeliest)}"
    if otherwise != likeliest:
        remedy += f". If those are right as they stand, {_in_words(otherwise)}"
    return remedy


def _in_words(correction: Correction) -> str:
    steps = []
    for power in dict.fromkeys(correction.values()):
        columns = listed(f"'{column}'" for column in correction if correction[column] == power)
        steps.append(f"{'divide' if power > 0 else 'multiply'} {columns} by {1000 ** abs(power):,}")
    return ", and ".join(steps)
