"""How each rule performs. Every measure has its Monte Carlo error as `se`, and `lower` and `upper` span 90% of runs."""

from typing import Any

import numpy as np

from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.outcome import Summary, ratios

Simulation = dict[str, np.ndarray]
"""The arrays of `fishery.trials.run_trials`, for all rules or, after `of_rule`, for one."""
Measures = dict[tuple[str, str], Summary]
"""By quantity and colony. The colony is empty for a measure of the fish."""
_RESAMPLES = 200
_LARGEST_RESAMPLE = 2000
_EARLY_YEARS = 5
_LEAST_MEAN_CATCH = 1e-9


def spread(values: np.ndarray, *, pooled: bool = False) -> Summary:
    """The median over trajectories and, if `pooled`, over the second axis too.

    Its error comes from the quantiles that lie two errors of the share below the median to either side (Woodruff).
    NaN counts for nothing, as where a ratio is to a colony that has died out.
    """
    if np.isnan(values).any():
        return _spread_where_defined(values, pooled=pooled)
    sd_of_share_below = (values < np.median(values)).mean(axis=1).std() if pooled else 0.5
    return _about_the_median(values, sd_of_share_below / len(values) ** 0.5, axis=None if pooled else 0)


def _spread_where_defined(values: np.ndarray, *, pooled: bool) -> Summary:
    is_defined = ~np.isnan(values)
    if values.ndim > 1 and not pooled:
        return Summary(*np.transpose([spread(column) for column in values.T]))
    if not is_defined.any():
        return Summary(np.nan)
    if not pooled:
        return spread(values[is_defined])
    is_below = values < np.median(values[is_defined])
    excess_below = is_below.sum(axis=1) - is_below.sum() / is_defined.sum() * is_defined.sum(axis=1)
    return _about_the_median(values[is_defined], np.linalg.norm(excess_below) / is_defined.sum(), axis=None)


def _about_the_median(values: np.ndarray, error_of_share_below: Any, axis: int | None) -> Summary:
    reach = min(2 * error_of_share_below, 0.5)
    levels = [0.05, 0.5 - reach, 0.5, 0.5 + reach, 0.95]
    lower, just_below, median, just_above, upper = np.quantile(values, levels, axis=axis)
    return Summary(median, (just_above - just_below) / 4, lower, upper)


def average(values: np.ndarray) -> Summary:
    """The mean of a value for each trajectory."""
    error = values.std(ddof=1, dtype=float) / len(values) ** 0.5
    lower, upper = np.quantile(values, [0.05, 0.95])
    return Summary(values.mean(dtype=float), error, lower, upper)


def chance(shares: np.ndarray) -> Summary:
    """The mean of a share, or of a yes or no, for each trajectory."""
    return average(1.0 * shares)._replace(lower=np.nan, upper=np.nan)


def of_rule(simulation: Simulation, rule_number: int) -> Simulation:
    return {name: values[:, rule_number] for name, values in simulation.items()}


def total_biomass(paths: Simulation) -> np.ndarray:
    return paths["sardine"] + paths["anchovy"]


def harvest_limits(coupled: CoupledFishery) -> dict[str, float]:
    """The harvest rates that are far beyond history: twice its highest fishing mortality, or all that can be taken."""
    if coupled.conditioned is None:
        return {}
    highest = coupled.conditioned.highest_harvest_rates
    return {name: min(1 - (1 - rate) ** 2, coupled.settings.rate_of_a_cut_catch) for name, rate in highest.items()}


def fish_measures(coupled: CoupledFishery, paths: Simulation, unfished: Simulation) -> dict[str, Summary]:
    """Over the years of the rules."""
    is_ruled = coupled.is_ruled
    measures = {}
    for species, stock in coupled.settings.stocks.items():
        if stock.risk_level:
            measures[f"{species}_risk"] = chance(paths[species][:, is_ruled].min(axis=1) < stock.risk_level)
    for name, limit in harvest_limits(coupled).items():
        measures[f"{name}_beyond_history"] = chance((paths[name][:, is_ruled] > limit).mean(axis=1))
    for name in _catch_names(paths):
        measures |= _catch_measures(name, paths[name][:, is_ruled])
    if "sardine_catch" in paths and "anchovy_catch" in paths:
        both_catches = paths["sardine_catch"] + paths["anchovy_catch"]
        measures["mean_catch"] = average(both_catches[:, is_ruled].mean(axis=1))
    last_biomass = np.column_stack([total_biomass(paths)[:, -1], total_biomass(unfished)[:, -1]])
    measures["median_biomass_ratio"] = _ratio_of_quantiles(last_biomass, 0.5)
    measures["lower_biomass_ratio"] = _ratio_of_quantiles(last_biomass, 0.05)
    return measures


def _catch_names(paths: Simulation) -> list[str]:
    return [name for name in paths if "catch" in name]


def _catch_measures(name: str, catch: np.ndarray) -> dict[str, Summary]:
    """Variability is the mean change in catch between years, over the mean catch."""
    early_catch = catch[:, :_EARLY_YEARS]
    mean_change = np.abs(np.diff(catch)).mean(axis=1)
    return {
        f"mean_{name}": average(catch.mean(axis=1)),
        f"yearly_{name}": spread(catch, pooled=True),
        f"mean_early_{name}": average(early_catch.mean(axis=1)),
        f"yearly_early_{name}": spread(early_catch, pooled=True),
        f"{name}_variability": average(mean_change / np.maximum(catch.mean(axis=1), _LEAST_MEAN_CATCH)),
    }


def _ratio_of_quantiles(pairs: np.ndarray, level: float) -> Summary:
    """That of the first column over that of the second. The error is from a bootstrap of the pairs."""

    def ratio(values: np.ndarray) -> np.ndarray:
        quantiles = np.quantile(values, level, axis=0)
        return quantiles[..., 0] / quantiles[..., 1]

    size = min(len(pairs), _LARGEST_RESAMPLE)
    resamples = pairs[np.random.default_rng(0).integers(len(pairs), size=(size, _RESAMPLES))]
    return Summary(ratio(pairs), ratio(resamples).std() * (size / len(pairs)) ** 0.5)


def differences(coupled: CoupledFishery, paths: Simulation, first_rule: Simulation) -> Measures:
    """Against the first shown rule. Paired, they are far more precise than either rule's own measure."""
    measures = {}
    for name in _catch_names(paths):
        extra_catch = (paths[name] - first_rule[name])[:, coupled.is_ruled]
        measures[f"mean_{name}_less_first_rule", ""] = average(extra_catch.mean(axis=1))
    for number, colony in enumerate(coupled.colony_names):
        size_ratios = ratios(_reported_size(coupled, paths, number), _reported_size(coupled, first_rule, number))
        measures["size_to_first_rule", colony] = spread(size_ratios)
        measures["risk_less_first_rule", colony] = chance(paths["risk"][:, number] - first_rule["risk"][:, number])
    return measures


def colony_measures(
    coupled: CoupledFishery, paths: Simulation, unfished: Simulation, colony: int
) -> dict[str, Summary]:
    """In the report year. As in the paper, each trajectory's median over replicates comes first, except in `all_`."""
    years = coupled.colony_years
    years_of_fishing = max(years.report - max(years.reference, coupled.settings.first_year - 1), 1)
    size = _reported_size(coupled, paths, colony)
    size_to_no_fishing = ratios(size, _reported_size(coupled, unfished, colony))
    all_sizes = paths["report"][:, colony]
    reference_size = paths["reference"][:, colony]
    return {
        "growth": spread(ratios(size, reference_size)),
        "all_growth": spread(ratios(all_sizes, reference_size[:, None]), pooled=True),
        "size_to_no_fishing": spread(size_to_no_fishing),
        "all_size_to_no_fishing": spread(ratios(all_sizes, unfished["report"][:, colony]), pooled=True),
        "growth_rate_to_no_fishing": spread(size_to_no_fishing ** (1 / years_of_fishing)),
        "last_size_to_past": spread(ratios(paths["median"][:, colony, -1], paths["baseline"][:, colony])),
        "risk": chance(paths["risk"][:, colony]),
        "added_risk": chance(paths["risk"][:, colony] - unfished["risk"][:, colony]),
    }


def _reported_size(coupled: CoupledFishery, paths: Simulation, colony: int) -> np.ndarray:
    """Each trajectory's median over its replicates, in the report year."""
    return paths["median"][:, colony, coupled.colony_years.report_among_projected]
