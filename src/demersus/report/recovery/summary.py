"""What would halt the decline, in sentences."""

import pandas as pd

from demersus.report.recovery.results import LEVERS, Recovery, in_percent, shown
from demersus.report.results import Estimate
from demersus.report.wording import chance, joined, percent_change

_MOST_IMPACTS = 4
_NOTABLE_CHANCE = 0.01
_NOTABLE_DIFFERENCE = 0.05
_NOTABLE_DOUBT = 0.05


def main_finding(recovery: Recovery) -> str:
    """For the report's opening: the trend, the gain that would halt it, and the share that the best impact gives."""
    no_need = recovery.at(recovery.whole, "probability_no_gain_needed").estimate
    doubt = _chance_of_no_need(recovery) if no_need >= _NOTABLE_DOUBT else ""
    return joined(_trend(recovery), doubt, _main_gains(recovery), _best_share(recovery))


def paragraphs(recovery: Recovery) -> list[str]:
    """For the chapter. Of many impacts, those that do most for growth."""
    needs = (_gains(recovery), _at_arithmetic_means(recovery), *_limits(recovery), _range(recovery))
    of_impacts = [_of_impact(recovery, name) for name in _best_first(recovery)[:_MOST_IMPACTS]]
    return [joined(_trend(recovery), _chance_of_no_need(recovery), *needs), *of_impacts]


def _best_first(recovery: Recovery) -> list[str]:
    return sorted(recovery.impacts, key=lambda name: -recovery.at(recovery.whole, "growth_rate_change", name).estimate)


def condition(recovery: Recovery) -> str:
    if not recovery.years:
        return "At the given rates"
    return f"At the rates of {' to '.join(map(str, dict.fromkeys(recovery.years)))}"


def _trend(recovery: Recovery) -> str:
    growth = recovery.at(recovery.whole, "growth_rate")
    subject = "the colonies together" if len(recovery.places) > 1 else recovery.whole
    is_falling = growth.estimate < 1
    trend = f"{'shrink' if is_falling else 'grow'} by {percent_change(growth, is_falling)}"
    if growth.lower < 1 < growth.upper:
        trend = f"change by {percent_change(growth)}"
    return f"{condition(recovery)}, and with no birds coming or going, {subject} would {trend} a year."


def _chance_of_no_need(recovery: Recovery) -> str:
    if not recovery.is_uncertain:
        return ""
    no_need = recovery.at(recovery.whole, "probability_no_gain_needed").estimate
    return f"The chance that there is no decline to halt is {chance(no_need)}."


def _main_gains(recovery: Recovery) -> str:
    """In adult survival and in chicks, with a warning for one that is likely to be out of reach."""
    if recovery.at(recovery.whole, "growth_rate").estimate >= 1:
        return _gains(recovery)
    adults, chicks = (recovery.gain(recovery.whole, lever) for lever in ("survival", "fledging"))
    gains = {
        "survival": f"adult survival higher by {shown(adults)} percentage points",
        "fledging": f"{shown(chicks, '%')} more chicks fledged",
    }
    for lever in gains:
        if recovery.out_of_reach(recovery.whole, lever) > 0.5:
            gains[lever] += f", which is {'probably ' if recovery.is_uncertain else ''}more than is possible"
    where = ", at every colony," if len(recovery.places) > 1 else ""
    return f"To halt the decline would take{where} {', or '.join(gains.values())}."


def _best_share(recovery: Recovery) -> str:
    if not recovery.impacts or recovery.at(recovery.whole, "growth_rate").estimate >= 1:
        return ""
    name = _best_first(recovery)[0]
    share = in_percent(recovery.at(recovery.whole, "share_of_needed_gain", name))
    if pd.isna(share.estimate):
        return ""
    subject = f"'{name.replace('_', ' ')}'"
    if len(recovery.impacts) > 1:
        subject += f", the {'least harmful' if share.estimate < 0 else 'best'} of {len(recovery.impacts)} impacts,"
    if share.estimate < 0:
        added = Estimate(-share.estimate, lower=-share.upper, upper=-share.lower)
        return f"If it lasted, {subject} would add {shown(added, '%')} to the gain needed."
    return f"If it lasted, {subject} would give {shown(share, '%')} of the gain needed."


def _gains(recovery: Recovery) -> str:
    if recovery.at(recovery.whole, "growth_rate").estimate >= 1:
        return "So the best estimate is that no gain is needed."
    adults, young, chicks = (recovery.gain(recovery.whole, lever) for lever in LEVERS)
    where = ", at every colony" if len(recovery.places) > 1 else ""
    of_young = f" first-year survival higher by {shown(young)} points," if pd.notna(young.estimate) else ""
    return (
        f"To halt the decline would take any one of these{where}: adult survival higher by {shown(adults)} percentage "
        f"points,{of_young} or {shown(chicks, '%')} more chicks fledged."
    )


def _at_arithmetic_means(recovery: Recovery) -> str:
    """Where the choice of mean matters."""
    adults, chicks = (
        recovery.gain(recovery.whole, lever, "_at_arithmetic_means").estimate for lever in ("survival", "fledging")
    )
    usual = recovery.gain(recovery.whole, "survival").estimate
    if usual <= 0 or usual - adults < _NOTABLE_DIFFERENCE * usual:
        return ""
    return (
        "These err on the high side, since the rates vary much between years. Leaving that variation out errs on the "
        f"low side, and gives {shown(Estimate(adults))} points of adult survival or {shown(Estimate(chicks), '%')} "
        "more chicks."
    )


def _limits(recovery: Recovery) -> list[str]:
    sentences = []
    for lever, label in LEVERS.items():
        share = recovery.out_of_reach(recovery.whole, lever)
        if share >= _NOTABLE_CHANCE and recovery.is_uncertain:
            sentences.append(f"The chance that no possible gain in {label} is enough alone is {chance(share)}.")
        elif share >= _NOTABLE_CHANCE:
            sentences.append(f"But so large a gain in {label} would pass its maximum.")
    return sentences


def _range(recovery: Recovery) -> str:
    gains = {place: recovery.gain(place, "survival") for place in recovery.places[:-1]}
    if not gains:
        return ""
    place = max(gains, key=lambda place: gains[place].estimate)
    if gains[place].estimate <= 0:
        return ""
    return f"The need is greatest at {place}: {shown(gains[place])} points of adult survival."


def _of_impact(recovery: Recovery, name: str) -> str:
    def of_whole(quantity: str, above: float = 0) -> str:
        return shown(in_percent(recovery.at(recovery.whole, quantity, name), above), "%")

    change = shown(in_percent(recovery.at(recovery.whole, "growth_rate_change", name)))
    where = " at every colony" if len(recovery.places) > 1 else ""
    text = (
        f"If it lasted, '{name.replace('_', ' ')}' would change yearly growth by {change} percentage points, as would "
        f"a change of {of_whole('equivalent_fledging_multiple', 1)} in chicks fledged{where}."
    )
    share = recovery.at(recovery.whole, "share_of_needed_gain", name)
    if pd.isna(share.estimate):
        return text
    proviso = ", if there is a decline" if recovery.at(recovery.whole, "probability_no_gain_needed").estimate else ""
    text += f" That is {of_whole('share_of_needed_gain')} of the gain needed{proviso}"
    text += ": it adds to the need." if share.estimate < 0 else "."
    if recovery.is_uncertain or pd.notna(share.lower):
        halted = recovery.at(recovery.whole, "probability_no_gain_needed", name).estimate
        text += f" With it, the chance of no decline is {chance(halted)}."
    return text
