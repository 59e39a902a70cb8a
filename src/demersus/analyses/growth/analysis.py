"""The analysis `growth`: the growth that the rates imply, their elasticities, and their parts in past growth."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from demersus.analyses.checks.check import NeedsSoundFit, best_uncertainty
from demersus.analyses.colony.build import StudyColony
from demersus.analyses.colony.life_cycle import ages_of
from demersus.analyses.colony.record import Recorder
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.outcome import Summary, summarise_defined, summarise_share
from demersus.colony.growth import contributions, mean_over_years, settled_growth
from demersus.colony.region import Region
from demersus.inference.points import at_points

_DRAWS = 4000
_ROUNDING = 1e-9


class _AtDraws(NamedTuple):
    """Arrays by draw and then by colony."""

    settled: dict[str, Any]
    elasticities: dict[str, Any]
    contributions: dict[str, Any]


class Growth(NeedsSoundFit):
    name = "growth"
    when_not_run = "Growth and its elasticities were left out, because they start from the mode."

    def prepare(self, setup: ColonySetup) -> None:
        self.by_default, self.rests_on = setup.settings.rates is not None, best_uncertainty(setup)

    def check(self, run: ColonyRun) -> None:
        count = run.request.amount(_DRAWS, quick=512) if run.model.labels else 2
        positions = run.uncertain_positions(count, run.random("growth"))
        at_draws = at_points(_at_draw, run.model.region, positions)
        for number, colony in enumerate(run.model.colonies):
            of_colony: _AtDraws = jax.tree.map(functools.partial(np.take, indices=number, axis=1), at_draws)
            recorder = Recorder(run.outcome, colony)
            for quantity, draws in _by_quantity(colony, of_colony).items():
                summary = Summary(draws[0]) if _is_certain(draws) else summarise_defined(draws, run.interval)
                recorder.add(self.name, "base", quantity, summary)
            growth = of_colony.settled["growth_rate"]
            if not _is_certain(growth):
                recorder.add(self.name, "base", "probability_of_decline", summarise_share(1.0 * (growth < 1)))
        run.outcome.warn(*run.doubts_of_draws)


def _is_certain(draws: np.ndarray) -> bool:
    return bool(np.ptp(draws) <= _ROUNDING)


def _at_draw(region: Region, position: Array) -> _AtDraws:
    state, maturity = region.state(position), region.maturity
    past = state.trajectory
    rates = past.rates if region.has_history else region.typical_rates(state.estimates)
    settled = settled_growth(mean_over_years(rates), maturity, past.breeders.mean(axis=1))
    return _AtDraws(*settled, contributions(past, maturity) if region.has_history else {})


def _by_quantity(colony: StudyColony, draws: _AtDraws) -> dict[str, np.ndarray]:
    """A cause that never has a share is left out."""
    shares = {name: share for name, share in draws.contributions.items() if (np.abs(share) > _ROUNDING).any()}
    return {
        **draws.settled,
        **{f"elasticity_{name}": values for name, values in _elasticities(colony, draws.elasticities).items()},
        **{f"contribution_{name}": share for name, share in shares.items()},
    }


def _elasticities(colony: StudyColony, by_field: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Of each rate at all its ages together, and at each. Ages beyond the colony's plus group are part of it."""
    from_age_0 = {name: np.pad(values, ((0, 0), (1, 0))) for name, values in by_field.items()}
    from_age_0["survival"][:, 0] = from_age_0.pop("first_year_survival")[:, 1]
    elasticities = {}
    for rate, values in from_age_0.items():
        ages = ages_of(rate, colony.settings)
        if values.any():
            by_age = np.add.reduceat(values, list(ages), axis=1)
            elasticities[rate] = by_age.sum(axis=1)
            elasticities |= {f"{rate}_age={age}": column for age, column in zip(ages, by_age.T, strict=True)}
    return elasticities
