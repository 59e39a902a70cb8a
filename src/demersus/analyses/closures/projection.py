"""What the effects on chicks would do for the population."""

from typing import NamedTuple

import numpy as np

from demersus.analyses.closures.link import record_gain_curves, record_lines
from demersus.analyses.closures.population import Population, read_population
from demersus.analyses.closures.quantities import Quantity, record_density
from demersus.analyses.closures.settings import Effects, Projection
from demersus.analyses.closures.setup import ClosureAnalysis, ClosureRun, ClosureSetup
from demersus.analyses.outcome import Summary, summarise_draws, summarise_share
from demersus.closures import demography
from demersus.closures.demography import Draws
from demersus.closures.derived import by_island
from demersus.closures.link import fit_link, improved
from demersus.errors import SettingError

_NEGLIGIBLE_SHARE = 0.01


class _Survival(NamedTuple):
    """The two rates that a closure can change."""

    juvenile: Draws
    chick: Draws


class _Future(NamedTuple):
    """The runs of one scenario."""

    survival: _Survival
    pairs: np.ndarray
    """By run and year."""
    growth: Draws
    """Yearly, of all birds, after the settling years."""
    growth_without_noise: Draws


class StageProjection(ClosureAnalysis):
    """Each run has one draw of the rates for all its years, and meets that same draw in every scenario."""

    name = "projection"

    def prepare(self, setup: ClosureSetup) -> None:
        if setup.settings.projection is None:
            self.offered = False
            return
        self.population = read_population(setup, setup.settings.projection)

    def run(self, run: ClosureRun) -> None:
        scenarios = _Scenarios(run, self.population).draw()
        base = self._project(run, "base", scenarios.pop("base"))
        self._record(run, "base", base, base)
        self._record_checked_year(run, base)
        for scenario, survival in scenarios.items():
            self._record(run, scenario, self._project(run, scenario, survival), base)
        census = self.population.census
        run.outcome.add("data", "base", "pairs", Summary(census.to_numpy()), census.index.to_numpy())

    def _project(self, run: ClosureRun, scenario: str, survival: _Survival) -> _Future:
        settings = self.population.settings
        years = len(self.population.years)
        rates = _rates(settings, survival)
        numbers = demography.project(rates, settings.start, years, run.request.batches.random(f"birds {scenario}"))
        birds = numbers.sum(axis=2)
        change = birds[:, -1] / np.maximum(birds[:, settings.settling_years], 1)
        growth = change ** (1 / (years - 1 - settings.settling_years))
        return _Future(survival, numbers[..., -1], growth, demography.growth_rate(rates, len(settings.start)))

    def _record(self, run: ClosureRun, scenario: str, future: _Future, base: _Future) -> None:
        settings = self.population.settings
        summaries = {
            "growth_rate": summarise_draws(future.growth, run.interval),
            "juvenile_survival": summarise_draws(future.survival.juvenile, run.interval),
            "chick_survival": summarise_draws(future.survival.chick, run.interval),
            "deterministic_growth_rate": Summary(_growth_at_mean_rates(settings, future.survival, base.survival)),
        }
        if future is not base:
            summaries |= _changes(run, future.growth - base.growth, "")
            summaries |= _changes(run, future.growth_without_noise - base.growth_without_noise, "_without_noise")
        for quantity, summary in summaries.items():
            run.outcome.add("projection", scenario, quantity, summary)
        years = self.population.years
        pairs_at_growth_rate = settings.start[-1] * future.growth[:, None] ** (years - years[0])
        for quantity, pairs in (("pairs", future.pairs), ("pairs_at_growth_rate", pairs_at_growth_rate)):
            run.outcome.add("projection", scenario, quantity, summarise_draws(pairs, run.interval), years)
        record_density(run.outcome, "projection", scenario, Quantity("growth_rate"), future.growth)

    def _record_checked_year(self, run: ClosureRun, base: _Future) -> None:
        settings = self.population.settings
        year = settings.checked_year or settings.last_year
        pairs = base.pairs[:, year - settings.first_year].astype(float)
        record_density(run.outcome, "projection", "base", Quantity("pairs"), pairs)


def _rates(settings: Projection, survival: _Survival) -> demography.StageRates:
    chicks_per_pair = settings.breeding_probability * settings.clutch_size * settings.clutches * settings.egg_survival
    adult_survival = np.full(len(survival.chick), settings.adult_survival)
    fecundity = settings.female_share * chicks_per_pair * survival.chick * adult_survival
    return demography.StageRates(adult_survival, survival.juvenile, fecundity)


def _growth_at_mean_rates(settings: Projection, survival: _Survival, base: _Survival) -> float:
    """The means are those of the settings plus the mean effects, so that the base has no Monte Carlo noise."""
    means = _Survival(
        juvenile=np.array([settings.juvenile_survival + (survival.juvenile - base.juvenile).mean()]),
        chick=np.array([settings.chick_survival + (survival.chick - base.chick).mean()]),
    )
    return float(demography.growth_rate(_rates(settings, means), len(settings.start))[0])


def _changes(run: ClosureRun, growth_change: Draws, suffix: str) -> dict[str, Summary]:
    return {
        f"growth_change{suffix}": summarise_draws(growth_change, run.interval),
        f"probability_above_threshold{suffix}": summarise_share(1.0 * (growth_change > run.growth_threshold)),
    }


class _Scenarios:
    """Draws survival without closures, and with each effect of them. All draws come from one stream, in turn."""

    def __init__(self, run: ClosureRun, population: Population) -> None:
        settings = population.settings
        self._run = run
        self._population = population
        self._runs = run.request.amount(settings.runs, quick=2000)
        self._random = run.request.batches.random("projection")
        self._base = _Survival(
            juvenile=self._beta(settings.juvenile_survival, settings.juvenile_survival_sd),
            chick=self._beta(settings.chick_survival, settings.chick_survival_sd),
        )
        self._link = None
        if population.link_data:
            curves, fledglings = population.link_data
            self._link = fit_link(curves, fledglings, self._runs, self._random)

    def draw(self) -> dict[str, _Survival]:
        scenarios = {"base": self._base}
        for number, (name, effects) in enumerate(self._population.settings.effects.items()):
            suffix = f";effects={name}" if number > 0 else ""
            for scenario, survival in self._with_closure(name, effects).items():
                scenarios[scenario + suffix] = survival
        return scenarios

    def _with_closure(self, name: str, effects: Effects) -> dict[str, _Survival]:
        juvenile, chick = self._base
        if effects.condition:
            juvenile = self._juvenile_survival(name, self._at_island("condition", effects.condition, effects.island))
        if effects.chick_survival:
            gains = self._at_island("chick_survival", effects.chick_survival, effects.island)
            chick = np.clip(chick + gains["gain" if effects.typical_nest else "mean_gain"], 0, 1)
        scenarios = {}
        if effects.chick_survival:
            scenarios["chick_survival"] = _Survival(self._base.juvenile, chick)
        if effects.condition:
            scenarios["juvenile_survival"] = _Survival(juvenile, self._base.chick)
        if effects.chick_survival and effects.condition:
            scenarios["both"] = _Survival(juvenile, chick)
        return scenarios

    def _juvenile_survival(self, name: str, condition: dict[str, Draws]) -> Draws:
        when_open = condition["mean_open"]
        if self._link is None and np.mean(when_open <= 0) > _NEGLIGIBLE_SHARE:
            cause = "mean condition in open years may be 0 or less, so survival cannot be in proportion to it"
            raise SettingError(f"projection.effects.{name}.condition", cause, "Give [projection.link], or remove this")
        if "link" not in self._run.outcome.tables:
            record_gain_curves(self._run, self._link, self._population.settings.juvenile_survival, when_open)
            if self._link and self._population.link_data:
                record_lines(self._run, self._link, self._population.link_data)
        return improved(self._base.juvenile, when_open, condition["mean_closed"], self._link)

    def _at_island(self, analysis: str, scenario: str, island: str) -> dict[str, Draws]:
        """What a model says of the island, in one of its draws for each run."""
        response = self._run.responses[analysis]
        design = response.models[scenario].design
        draws = self._run.fitter.fitted(response, scenario).draws
        chosen = self._random.integers(draws.size, size=self._runs)
        column = design.islands.index(island)
        return {name: values[chosen, column] for name, values in by_island(design, draws, response.days).items()}

    def _beta(self, mean: float, sd: float) -> Draws:
        return demography.beta_draws(mean, sd, self._runs, self._random)
