"""How each rule performs. Every measure has its Monte Carlo error as `se`, and `lower` and `upper` span 90% of runs."""

import numpy as np

from demersus.fishery.loop import SPECIES
from demersus.studies.fishery.build import Coupled
from demersus.studies.outcome import Summary

Found = dict[str, np.ndarray]
_SECTIONS = 20
_EARLY_YEARS = 5


def spread(values: np.ndarray, *, pooled: int = 0) -> Summary:
    """The median over trajectories, and over the `pooled` axes after theirs. Its error is that of 20 sections."""
    axes = tuple(range(pooled + 1))
    lower, median, upper = np.quantile(values, [0.05, 0.5, 0.95], axis=axes)
    sections = [np.median(section, axis=axes) for section in np.array_split(values, _SECTIONS)]
    return Summary(median, np.std(sections, axis=0, ddof=1) / _SECTIONS**0.5, lower, upper)


def average(values: np.ndarray) -> Summary:
    """The mean of a value for each trajectory."""
    return Summary(
        values.mean(dtype=float),
        values.std(ddof=1, dtype=float) / len(values) ** 0.5,
        *np.quantile(values, [0.05, 0.95]),
    )


def chance(shares: np.ndarray) -> Summary:
    return average(1.0 * shares)._replace(lower=np.nan, upper=np.nan)


def of_rule(found: Found, at: int) -> Found:
    return {name: values[:, at] for name, values in found.items()}


def fish_measures(coupled: Coupled, own: Found, baseline: Found) -> dict[str, Summary]:
    """Over the years of the rules. Variability is the mean change in catch between years, over the mean catch."""
    ruled = coupled.fish_years >= coupled.settings.first_year
    found = {}
    for name in SPECIES:
        if level := getattr(coupled.settings, name).risk_level:
            found[f"{name}_risk"] = chance(own[name][:, ruled].min(axis=1) < level)
    for name in [name for name in own if "catch" in name]:
        catch = own[name][:, ruled]
        for period, values in (("", catch), ("early_", catch[:, :_EARLY_YEARS])):
            found[f"mean_{period}{name}"] = average(values.mean(axis=1))
            found[f"yearly_{period}{name}"] = spread(values, pooled=1)
        change = np.abs(np.diff(catch)).mean(axis=1) / np.maximum(catch.mean(axis=1), 1e-9)
        found[f"{name}_variability"] = average(change)
    if "sardine_catch" in own and "anchovy_catch" in own:
        found["mean_catch"] = average((own["sardine_catch"] + own["anchovy_catch"])[:, ruled].mean(axis=1))
    totals = np.column_stack([(paths["sardine"] + paths["anchovy"])[:, -1] for paths in (own, baseline)])
    for name, level in (("median", 0.5), ("lower", 0.05)):
        ratio, *sections = (
            np.divide(*np.quantile(part, level, axis=0)) for part in (totals, *np.array_split(totals, _SECTIONS))
        )
        found[f"{name}_biomass_ratio"] = Summary(ratio, np.std(sections, ddof=1) / _SECTIONS**0.5)
    return found


def colony_measures(coupled: Coupled, own: Found, baseline: Found, colony: int) -> dict[str, Summary]:
    """In the report year. As in the paper, each trajectory's median over replicates comes first, except in `all_`."""
    at, years = coupled.report_year - coupled.colony_years[0], coupled.report_year - coupled.reference_year
    size, unfished = (paths["median"][:, colony, at] for paths in (own, baseline))
    reference, every = own["reference"][:, colony], own["report"][:, colony]
    return {
        "growth": spread(size / reference),
        "all_growth": spread(every / reference[:, None], pooled=1),
        "size_to_no_fishing": spread(size / unfished),
        "all_size_to_no_fishing": spread(every / baseline["report"][:, colony], pooled=1),
        "growth_rate_to_no_fishing": spread((size / unfished) ** (1 / years)),
        "last_size_to_past": spread(own["median"][:, colony, -1] / own["baseline"][:, colony]),
        "risk": chance(own["risk"][:, colony]),
        "added_risk": chance(own["risk"][:, colony] - baseline["risk"][:, colony]),
    }
