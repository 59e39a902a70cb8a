"""The hindcasts of the colonies' size, pooled, beside repeating the last count and beside the trend of the counts."""

from typing import NamedTuple

import pandas as pd

from demersus.report.blocks import Grid, Row
from demersus.report.checks.results import ALL_HORIZONS, CHOSEN, LATER, Hindcast
from demersus.report.colony.results import Region
from demersus.report.results import Estimate
from demersus.report.wording import fixed, in_sentence, joined, to_decimals

_LEAST_FORECASTS = 10
"""Fewer say next to nothing about which of two methods is better."""
_NOTE = (
    "The error is MASE: below 1 is better than repeating the last count. A higher log score is better, and it judges "
    "the spread as well as the middle. The trend is that of demersus trend, fitted to the same counts."
)


class Scores(NamedTuple):
    """Of one index, at one colony or at all together."""

    region: Region
    quantity: str
    scenario: str
    colony: str

    def value(self, score: str) -> Estimate:
        return self.region.value("hindcast", f"{score}_{self.quantity}", self.scenario, self.colony)

    def of(self, score: str) -> float:
        return self.value(score).estimate

    @property
    def trend_has_less_error(self) -> bool:
        return self.of("error_to_trend") > 1

    @property
    def trend_scores_higher(self) -> bool:
        return self.of("log_score_less_trend") < 0

    @property
    def trend_is_better(self) -> bool:
        return self.trend_has_less_error or self.trend_scores_higher


def pooled_scores(region: Region, hindcast: Hindcast) -> Scores | None:
    """From the origins that played no part in choosing the model. None if those are too few, or have no rival."""
    scenario = ALL_HORIZONS if hindcast.chosen_until is None else f"{ALL_HORIZONS};{LATER}"
    first = region.colonies[0]
    scores = Scores(region, first.quantity, scenario, "" if region.several else first.name)
    return scores if scores.of("forecasts") >= _LEAST_FORECASTS and pd.notna(scores.of("trend_mase")) else None


def finding(scores: Scores, hindcast: Hindcast) -> str:
    first = scores.region.colonies[0]
    when = "" if hindcast.chosen_until is None else f" made after {hindcast.chosen_until}"
    return joined(
        f"In {scores.of('forecasts'):.0f} test forecasts of {in_sentence(first.size_label)}{when}, the model's error "
        f"was {to_decimals(scores.value('mase'), 2)} times that of repeating the last count, and "
        f"{scores.of('coverage'):.0%} of the counts fell inside its {first.interval} intervals.",
        _by_colony(scores),
        _against_the_trend(scores),
    )


def _by_colony(scores: Scores) -> str:
    """A small colony's logarithm swings widely, so one can decide the pooled score."""
    errors = pd.Series([scores._replace(colony=colony.name).of("mase") for colony in scores.region.colonies]).dropna()
    return f"It beat the last count at {(errors < 1).sum()} of {len(errors)} colonies." if len(errors) > 1 else ""


def _against_the_trend(scores: Scores) -> str:
    error = f"an error of {fixed(scores.of('trend_mase'), 2)}"
    ratio, lead = scores.value("error_to_trend"), scores.value("log_score_less_trend")
    if pd.isna(lead.estimate):
        verdict = f"{'came closer' if scores.trend_has_less_error else 'was further off'} than the model, with {error}"
    elif scores.trend_has_less_error and scores.trend_scores_higher:
        verdict = f"forecast better than the model, with {error}"
    elif scores.trend_has_less_error:
        verdict = f"came closer than the model, with {error}, but did not score higher once its spread is judged too"
    elif scores.trend_scores_higher:
        verdict = f"was further off, with {error}, but forecast better than the model once its spread is judged too"
    else:
        verdict = f"forecast worse, with {error}"
    are_clear = (ratio.lower > 1 or ratio.upper < 1, lead.lower > 0 or lead.upper < 0)
    are_at_odds = pd.notna(lead.estimate) and scores.trend_has_less_error != scores.trend_scores_higher
    is_clear = all(are_clear) if are_at_odds else any(are_clear)
    return f"A simple trend of the counts alone {verdict}." + ("" if is_clear else " That difference may be chance.")


def tables(scores: Scores, hindcast: Hindcast) -> list[Grid]:
    region, first = scores.region, scores.region.colonies[0]
    header = ["", "Forecasts", "Error", "Trend's", "Log score", "Last count's", "Trend's"]
    header += [f"Inside {first.interval}", "Last count's", "Trend's"]
    caption = f"Test forecasts of {in_sentence(first.size_label)}"
    grids = [
        Grid(f"{caption}, beside two simpler methods.", header, _by_horizon(scores, hindcast), "l" + 9 * "r", _NOTE)
    ]
    if region.several:
        rows = [_row(colony.name, scores._replace(colony=colony.name)) for colony in region.colonies]
        when = "" if hindcast.chosen_until is None else f", from the origins after {hindcast.chosen_until}"
        grids.append(Grid(f"{caption} at each colony{when}.", header, rows, "l" + 9 * "r"))
    return grids


def _by_horizon(scores: Scores, hindcast: Hindcast) -> list[Row]:
    groups = {"": ""}
    if hindcast.chosen_until is not None:
        groups = {
            f";{LATER}": f"From origins after {hindcast.chosen_until}: the test",
            f";{CHOSEN}": f"From origins up to {hindcast.chosen_until}, on which the model's form was chosen: no test",
        }
    rows: list[Row] = []
    for ending, heading in groups.items():
        if not scores._replace(scenario=ALL_HORIZONS + ending).of("forecasts") > 0:
            continue
        rows += [heading] if heading else []
        for ahead in range(1, hindcast.horizon + 1):
            scenario = f"horizon={ahead}{ending}" if ending or ahead > 1 else "base"
            rows.append(_row(f"{ahead} {'year' if ahead == 1 else 'years'} ahead", scores._replace(scenario=scenario)))
        rows.append(_row("All", scores._replace(scenario=ALL_HORIZONS + ending)))
    return rows


def _row(label: str, scores: Scores) -> list[str]:
    numbers = [
        fixed(scores.of(name), 2) for name in ("mase", "trend_mase", "log_score", "naive_log_score", "trend_log_score")
    ]
    shares = [fixed(100 * scores.of(name), 0) for name in ("coverage", "naive_coverage", "trend_coverage")]
    return [label, fixed(scores.of("forecasts"), 0), *numbers, *(share and f"{share}%" for share in shares)]
