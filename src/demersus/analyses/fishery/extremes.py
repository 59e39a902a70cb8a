"""Cautions about simulated harvest rates that are far beyond any that the stocks were fitted to."""

import pandas as pd

from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.fishery.measures import Samples, Simulation, harvest_limits
from demersus.fishery.summaries import Sample
from demersus.report.wording import listed

_OTHER_RUNS = {"fishery_sensitivity": "the sensitivities", "frontier": "the frontier's settings"}


def before_the_rules(coupled: CoupledFishery, paths: Simulation) -> Samples:
    """The share of years far beyond history, among those of recorded or interim catches, which all rules share."""
    is_early = ~coupled.is_ruled
    if not is_early.any():
        return {}
    return {
        (f"{name}_beyond_history_before_rules", ""): Sample((paths[name][:, is_early] > limit).mean(axis=1), "chance")
        for name, limit in harvest_limits(coupled).items()
    }


def harvest_cautions(coupled: CoupledFishery, estimates: pd.DataFrame) -> list[str]:
    """One for each catch that is ever far beyond history, with the share of years under each rule."""
    if coupled.conditioned is None:
        return []
    cautions = []
    for name, limit in harvest_limits(coupled).items():
        rows = estimates[estimates.quantity.str.startswith(f"{name}_beyond_history") & (estimates.estimate > 0)]
        if len(rows):
            stock, stage = name.removesuffix("_harvest_rate").rsplit("_", 1)
            is_bycatch = stage == "juvenile" and stock in coupled.conditioned.bycatch_rates
            catch, fish = "Bycatch" if is_bycatch else "The directed catch", f"{stage} {stock}"
            cautions.append(
                f"{catch} takes {limit:.0%} or more of the {fish}, where the most in a fitted year is "
                f"{coupled.conditioned.highest_harvest_rates[name]:.0%}, in this share of simulated years: "
                f"{'; '.join(_shares(coupled, rows))}. Results for those years are extrapolations."
            )
    return cautions


def _shares(coupled: CoupledFishery, rows: pd.DataFrame) -> list[str]:
    """Every rule by name, and the worst of the sensitivities and of the frontier."""
    is_early = rows.quantity.str.endswith("before_rules")
    is_of_set = rows.scenario.str.contains(";model=") & (rows.analysis == "fishery")
    shares = _shares_by_rule(coupled, rows[(rows.analysis == "fishery") & ~is_early & ~is_of_set])
    if is_of_set.any():
        shares.append(f"{_percent(rows.estimate[is_of_set].max())} in the worst of the operating models")
    shares += [f"{_percent(share)} before {coupled.settings.first_year}" for share in rows.estimate[is_early]]
    shares += [f"{_percent(share)} under the tuned rule" for share in rows.estimate[rows.analysis == "tuning"]]
    for analysis, label in _OTHER_RUNS.items():
        others = rows[(rows.analysis == analysis) & ~rows.scenario.str.startswith("base;")]
        if len(others):
            worst = others.loc[others.estimate.idxmax()]
            shares.append(f"{_percent(worst.estimate)} in the worst of {label} ({worst.scenario.replace(';', ', ')})")
    return shares or [f"{_percent(rows.estimate.max())} in the base case of the sensitivities"]


def _shares_by_rule(coupled: CoupledFishery, rows: pd.DataFrame) -> list[str]:
    """The highest first. Rules whose shares round alike are named together."""
    titles_by_share: dict[str, list[str]] = {}
    for row in rows.sort_values("estimate", ascending=False).itertuples():
        title = coupled.settings.rules[row.scenario].title or row.scenario
        titles_by_share.setdefault(_percent(row.estimate), []).append(f"'{title}'")
    return [f"{share} under {listed(titles)}" for share, titles in titles_by_share.items()]


def _percent(share: float) -> str:
    if share < 0.001:
        return "less than 0.1%"
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}"
