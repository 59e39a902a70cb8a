"""How each rule performs: the values that each measure takes over the trajectories, and their summaries."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from demersus.analyses.fishery.build import CoupledFishery
from demersus.analyses.outcome import Summary, ratios
from demersus.fishery.summaries import Sample, numbers_of

Key = TypeVar("Key")
Simulation = dict[str, np.ndarray]
"""The arrays of `fishery.trials.run_trials`, for all rules or, after `of_rule`, for one."""
Samples = dict[tuple[str, str], Sample]
"""By quantity and colony. The colony is empty for a measure of the fish."""
Measures = dict[tuple[str, str], Summary]
"""Each has its Monte Carlo error as `se`, and `lower` and `upper` span 90% of runs."""
_EARLY_YEARS = 5


def summary_of(samples: Sequence[Sample], weights: Sequence[float] = (1.0,)) -> Summary:
    return Summary(*numbers_of(samples, weights))


def summaries(samples: Mapping[Key, Sample]) -> dict[Key, Summary]:
    return {key: summary_of([sample]) for key, sample in samples.items()}


def of_rule(simulation: Simulation, rule_number: int) -> Simulation:
    return {name: values[:, rule_number] for name, values in simulation.items()}


def total_biomass(coupled: CoupledFishery, paths: Simulation) -> np.ndarray:
    return np.asarray(sum(paths[name] for name in coupled.settings.all_stocks))


def harvest_limits(coupled: CoupledFishery) -> dict[str, float]:
    """The harvest rates that are far beyond history: twice its highest fishing mortality, or all that can be taken."""
    if coupled.conditioned is None:
        return {}
    highest = coupled.conditioned.highest_harvest_rates
    return {name: min(1 - (1 - rate) ** 2, coupled.settings.rate_of_a_cut_catch) for name, rate in highest.items()}


def all_measures(coupled: CoupledFishery, paths: Simulation, unfished: Simulation) -> Samples:
    """Those that are one number."""
    samples = {(quantity, ""): sample for quantity, sample in _of_fish(coupled, paths, unfished).items()}
    for number, colony in enumerate(coupled.colony_names):
        samples |= {(key, colony): one for key, one in _of_colony(coupled, paths, unfished, number).items()}
    return samples


def yearly_measures(coupled: CoupledFishery, paths: Simulation, unfished: Simulation, *, brief: bool) -> Samples:
    """Those of a colony, and `prey_index`, are in the birds' years. The rest are in those of the fish."""
    of_fish = {f"{name}_biomass": paths[name] for name in coupled.settings.all_stocks}
    of_fish |= {"total_biomass": total_biomass(coupled, paths), "prey_index": paths["prey"]}
    endings = ("_catch",) if brief else ("_catch", "_bycatch", "_harvest_rate")
    of_fish |= {name: values for name, values in paths.items() if name.endswith(endings)}
    values = {(quantity, ""): by_year for quantity, by_year in of_fish.items()}
    for number, colony in enumerate(coupled.colony_names):
        for prefix, replicate in (("", "median"), ("all_", "first"))[: 1 if brief else 2]:
            size = values[f"{prefix}size", colony] = paths[replicate][:, number]
            values[f"{prefix}counterfactual_size", colony] = ratios(size, unfished[replicate][:, number])
    return {key: Sample(by_year, "yearly median") for key, by_year in values.items()}


def _of_fish(coupled: CoupledFishery, paths: Simulation, unfished: Simulation) -> dict[str, Sample]:
    """Over the years of the rules."""
    is_ruled, stocks, measures = coupled.is_ruled, coupled.settings.all_stocks, {}
    for name, stock in stocks.items():
        if stock.risk_level:
            follows_a_tac = coupled.fish_years >= coupled.settings.first_year + stock.census_opens_year
            measures[f"{name}_risk"] = Sample(paths[name][:, follows_a_tac].min(axis=1) < stock.risk_level, "chance")
    for name, limit in harvest_limits(coupled).items():
        measures[f"{name}_beyond_history"] = Sample((paths[name][:, is_ruled] > limit).mean(axis=1), "chance")
    for name in _catch_names(paths):
        measures |= _of_catch(name, paths[name][:, is_ruled])
    if all(f"{name}_catch" in paths for name in stocks):
        measures["mean_catch"] = Sample(
            np.sum([measures[f"mean_{name}_catch"].values for name in stocks], axis=0), "mean"
        )
    last_biomass = np.column_stack([total_biomass(coupled, one)[:, -1] for one in (paths, unfished)])
    measures["median_biomass_ratio"] = Sample(last_biomass, "ratio of quantiles", 0.5)
    measures["lower_biomass_ratio"] = Sample(last_biomass, "ratio of quantiles", 0.05)
    return measures


def _catch_names(paths: Simulation) -> list[str]:
    return [name for name in paths if name.endswith(("_catch", "_bycatch"))]


def _of_catch(name: str, catch: np.ndarray) -> dict[str, Sample]:
    """Variability is the mean change in catch between years, over the mean catch."""
    early_catch, mean = catch[:, :_EARLY_YEARS], catch.mean(axis=1)
    mean_change = np.abs(np.diff(catch)).mean(axis=1)
    return {
        f"mean_{name}": Sample(mean, "mean"),
        f"yearly_{name}": Sample(catch, "median"),
        f"mean_early_{name}": Sample(early_catch.mean(axis=1), "mean"),
        f"yearly_early_{name}": Sample(early_catch, "median"),
        f"{name}_variability": Sample(mean_change / np.where(mean > 0, mean, 1), "mean"),
    }


def differences(coupled: CoupledFishery, paths: Simulation, first_rule: Simulation) -> Samples:
    """Against the first shown rule. Paired, they are far more precise than either rule's own measure."""
    measures = {}
    for name in _catch_names(paths):
        extra_catch = (paths[name] - first_rule[name])[:, coupled.is_ruled]
        measures[f"mean_{name}_less_first_rule", ""] = Sample(extra_catch.mean(axis=1), "mean")
    for number, colony in enumerate(coupled.colony_names):
        size_ratios = ratios(_reported_size(coupled, paths, number), _reported_size(coupled, first_rule, number))
        measures["size_to_first_rule", colony] = Sample(size_ratios, "median")
        measures["risk_less_first_rule", colony] = Sample(
            paths["risk"][:, number] - first_rule["risk"][:, number], "chance"
        )
    return measures


def _of_colony(coupled: CoupledFishery, paths: Simulation, unfished: Simulation, colony: int) -> dict[str, Sample]:
    """In the report year. As in the paper, each trajectory's median over replicates comes first, except in `all_`."""
    years = coupled.colony_years
    years_of_fishing = max(years.report - max(years.reference, coupled.settings.first_year - 1), 1)
    size = _reported_size(coupled, paths, colony)
    size_to_no_fishing = ratios(size, _reported_size(coupled, unfished, colony))
    all_sizes, reference_size = paths["report"][:, colony], paths["reference"][:, colony]
    medians = {
        "growth": ratios(size, reference_size),
        "all_growth": ratios(all_sizes, reference_size[:, None]),
        "size_to_no_fishing": size_to_no_fishing,
        "all_size_to_no_fishing": ratios(all_sizes, unfished["report"][:, colony]),
        "growth_rate_to_no_fishing": size_to_no_fishing ** (1 / years_of_fishing),
        "last_size_to_past": ratios(paths["median"][:, colony, -1], paths["baseline"][:, colony]),
    }
    return {name: Sample(values, "median") for name, values in medians.items()} | {
        "risk": Sample(paths["risk"][:, colony].copy(), "chance"),
        "added_risk": Sample(paths["risk"][:, colony] - unfished["risk"][:, colony], "chance"),
    }


def _reported_size(coupled: CoupledFishery, paths: Simulation, colony: int) -> np.ndarray:
    """Each trajectory's median over its replicates, in the report year."""
    return paths["median"][:, colony, coupled.colony_years.report_among_projected]
