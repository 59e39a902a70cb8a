"""Coupling a study's colonies to its fishery."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.analyses.colony.doubts import stopped_movement
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.colony.variants import build_variants
from demersus.analyses.fishery import settings as schema
from demersus.analyses.fishery.closures import ColonyClosure, read_closures
from demersus.analyses.fishery.consistency import check_quantity, check_settings
from demersus.analyses.fishery.doubts import doubts
from demersus.analyses.fishery.given_paths import read_given_fish
from demersus.analyses.fishery.history import Histories, read_history
from demersus.analyses.fishery.prey import PreyLinker
from demersus.analyses.fishery.rules import RuleBuilder
from demersus.analyses.fishery.stocks import ConditionedFishery, condition
from demersus.analyses.fishery.survey_fit import assumptions
from demersus.analyses.fishery.years import ColonyYears, colony_years, projected_years
from demersus.colony.projection import NOISES
from demersus.fishery.coupling import PreyLink
from demersus.fishery.loop import InterimRule, path_names
from demersus.fishery.trials import Colonies, Counting, GivenFish, SimulatedFish, Trials
from demersus.studies.files import StudyFiles

_RULES_SHOWN = 3
_SETTINGS_OF_THE_STOCKS = (
    *("all_stocks", "unit", "recruitment_correlation", "newer_surveys"),
    *("table", "first_year", "last_year", "most_harvested", "follow_surveys", "interim"),
)
"""Sensitivities that change none of these, nor the tables, have the stocks of the base case."""


@dataclasses.dataclass(frozen=True, eq=False)
class CoupledFishery:
    """A fishery and the colonies that feed on it."""

    settings: schema.Fishery
    colony_names: list[str]
    trials: Trials
    """Without the colonies' positions, which need a fit."""
    trajectories: int
    colony_years: ColonyYears
    conditioned: ConditionedFishery | None
    """None if the fish were simulated elsewhere."""
    variants: dict[str, "CoupledFishery"]
    closures: dict[str, ColonyClosure]

    @property
    def rule_builder(self) -> RuleBuilder:
        return RuleBuilder(self.settings, self.colony_names)

    @property
    def failures(self) -> tuple[str, ...]:
        """Fits of its stocks that did not converge."""
        return self.conditioned.failures if self.conditioned else ()

    @property
    def fish_years(self) -> np.ndarray:
        return self.trials.fish.years

    @property
    def is_ruled(self) -> np.ndarray:
        """Whether the rules have begun, in each of `fish_years`."""
        return self.fish_years >= self.settings.first_year

    @property
    def shown(self) -> list[str]:
        """The rules that figures show. The first is the one that sensitivities are run under."""
        others = [name for name in self.settings.rules if name != self.settings.baseline]
        return self.settings.shown or others[:_RULES_SHOWN]

    def describe(self) -> dict[str, pd.DataFrame]:
        rules = [(name, rule.form, rule.title) for name, rule in self.settings.rules.items()]
        tables = {"rules": pd.DataFrame(rules, columns=["scenario", "form", "title"])}
        if self.conditioned:
            numbers = self.conditioned.stocks.set_index("stock").select_dtypes("number")
            tables["stocks"] = numbers.T.rename_axis("quantity").reset_index()
        return tables


class _FishOfStudy(NamedTuple):
    """The fish, whether they are simulated here or were given."""

    under_rules: SimulatedFish | GivenFish
    trajectories: int
    path_names: list[str]
    conditioned: ConditionedFishery | None = None


class _KeptStocks(NamedTuple):
    """In the shape that `StudyFiles.once` keeps."""

    conditioned: ConditionedFishery
    notes: tuple[str, ...] = ()


def couple_study(setup: ColonySetup) -> CoupledFishery:
    """The base case, with those of its sensitivities that have a fishery too."""
    for colony in setup.model.colonies:
        for caution in stopped_movement(colony):
            setup.files.warn(caution)
    variants = setup.shared(build_variants)
    base = couple(setup.files, setup.model)
    if not base.trials.colonies.fished_prey:
        setup.files.warn(
            "No rate depends on a prey index, so fishing makes no difference to the birds. To link them, let a rate "
            "use a [prey.NAME] that has `stocks`."
        )
    coupled_variants = {}
    with setup.files.aside():
        for variant in variants:
            if variant.model and schema.FISHERY.of(variant.model.settings):
                coupled_variants[variant.name] = couple(setup.files, variant.model)
    return dataclasses.replace(base, variants=coupled_variants)


def couple(files: StudyFiles, model: StudyModel) -> CoupledFishery:
    """One model with the fishery of its settings."""
    settings = schema.FISHERY.of(model.settings)
    assert settings is not None
    check_settings(settings, model.names)
    histories = read_history(files, model.settings, settings)
    if any(rule.form == schema.GIVEN_FORM for rule in settings.rules.values()):
        fish = _given_fish(files, settings, histories)
    else:
        fish = _simulated_fish(files, model, settings, histories)
    if fish.conditioned:
        histories = fish.conditioned.filled_histories
    projected = projected_years(model, settings)
    linker = PreyLinker(files, settings, histories, fish.path_names, fish.under_rules.years, projected)
    links = [linker.links_of(colony) for colony in model.colonies]
    years = colony_years(model, settings)
    check_quantity(settings, model)
    return CoupledFishery(
        settings=settings,
        colony_names=model.names,
        trials=Trials(fish.under_rules, _colonies(model, settings, links, years)),
        trajectories=fish.trajectories,
        colony_years=years,
        conditioned=fish.conditioned,
        variants={},
        closures=read_closures(files, model, settings),
    )


def _given_fish(files: StudyFiles, settings: schema.Fishery, histories: Histories) -> _FishOfStudy:
    fish = read_given_fish(files, settings, histories)
    paths = fish.rules[settings.baseline]
    return _FishOfStudy(fish, trajectories=next(iter(paths.values())).shape[1], path_names=list(paths))


def _simulated_fish(
    files: StudyFiles, model: StudyModel, settings: schema.Fishery, histories: Histories
) -> _FishOfStudy:
    identity = repr([getattr(settings, key) for key in _SETTINGS_OF_THE_STOCKS]) + repr(model.settings.tables)
    conditioned = files.once(identity, lambda: _KeptStocks(condition(settings, histories))).conditioned
    rules = {name: RuleBuilder(settings, model.names).rule(name) for name in settings.rules}
    for doubt in (*conditioned.failures, *doubts(settings, conditioned.filled_histories, conditioned)):
        files.warn(doubt)
    for name, stock in settings.all_stocks.items():
        if not stock.is_assessed:
            files.note(assumptions(name, stock))
    for rate in conditioned.bycatch_rates.values():
        for note in rate.notes:
            files.note(note)
    fishery = conditioned.fishery
    if settings.interim:
        fishery = fishery._replace(interim=InterimRule(rules[settings.interim], settings.first_year))
    return _FishOfStudy(SimulatedFish(fishery, rules), settings.trajectories, path_names(fishery), conditioned)


def _colonies(
    model: StudyModel, settings: schema.Fishery, links: list[tuple[PreyLink, ...]], years: ColonyYears
) -> Colonies:
    projection = model.settings.projection
    return Colonies(
        region=model.region,
        positions=np.zeros(0),
        links=links,
        quantity=settings.quantity,
        noise_code=NOISES.index(projection.noise if projection else "balanced"),
        replicates=settings.replicates_run,
        key_years=years.positions,
        risk_level=settings.risk_level,
        counting=Counting(model.names, int(model.years[0]), settings.count_sd),
    )
