"""Whether data simulated from the priors, and from the fit, look like the real data."""

import numpy as np

from demersus.analyses.checks.check import Check, best_uncertainty
from demersus.analyses.colony.record import Recorder
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.outcome import Summary, summarise_draws, summarise_share
from demersus.checks.simulation import Simulated, simulate
from demersus.colony.assembly import part_name
from demersus.colony.families import POISSON
from demersus.colony.indices import Index
from demersus.colony.problem import Problem
from demersus.colony.stacks import Member

_DRAWS = 1000
_STEP = "Simulating data"


class Predictive(Check):
    name = "predictive"

    def prepare(self, setup: ColonySetup) -> None:
        super().prepare(setup)
        self.rests_on = best_uncertainty(setup)

    def check(self, run: ColonyRun) -> None:
        problem, random, count = run.model.problem, run.random("predictive"), run.request.amount(_DRAWS, quick=128)
        sources = {"prior": _from_priors(problem, count, random), "posterior": run.uncertain_positions(count, random)}
        for done, (source, positions) in enumerate(sources.items()):
            run.request.progress(_STEP, done, len(sources))
            with np.errstate(all="ignore"):
                data_sets = list(simulate(problem, positions, random, anew=source == "prior", mode=run.centre))
            run.outcome.add("predictive", source, "undefined_share", Summary(1 - len(data_sets) / count))
            if len(data_sets) > 1:
                for number, colony in enumerate(run.model.colonies):
                    for owner in colony.model.observations:
                        _compare(run, source, data_sets, number, owner)
        run.request.progress(_STEP, len(sources), len(sources))


def _from_priors(problem: Problem, count: int, random: np.random.Generator) -> np.ndarray:
    """The random effects are left at zero, since the simulation draws them."""
    positions = np.zeros((count, len(problem.labels)))
    for place, prior in enumerate(problem.priors):
        positions[:, place] = prior.quantile(random.random(count))
    return positions


def _compare(run: ColonyRun, source: str, data_sets: list[Simulated], colony_number: int, owner: str) -> None:
    """One observation of one colony. Lognormal indices are compared by their logarithms, and counts by their roots."""
    colony = run.model.colonies[colony_number]
    real, member = colony.model.observations[owner], Member(colony_number, part_name(owner))
    name, scale = f"{part_name(owner)}_resighted", POISSON.steadied
    if isinstance(real, Index):
        name, scale = part_name(owner), real.family.steadied
    seen = ~np.isnan(real.counts)
    observed = real.counts[seen]
    simulated = np.array([data_set.observations[member].counts[seen] for data_set in data_sets])
    band, recorder = summarise_draws(simulated, run.interval), Recorder(run.outcome, colony)
    coverage = np.mean((band.lower <= observed) & (observed <= band.upper))
    recorder.add("predictive", source, name, band, colony.years[seen])
    recorder.add("predictive", source, f"{name}_coverage", Summary(coverage))
    if source == "posterior":
        expected = scale(np.array([data_set.truth[colony_number][name][seen] for data_set in data_sets]))
        of_real, of_simulated = _discrepancies(scale(observed) - expected), _discrepancies(scale(simulated) - expected)
        for kind in of_real:
            p_value = summarise_share(1.0 * (of_simulated[kind] >= of_real[kind]))
            recorder.add("predictive", source, f"{name}_{kind}_p_value", p_value)


def _discrepancies(residuals: np.ndarray) -> dict[str, np.ndarray]:
    """For each draw, the sum of squares, and the correlation of each residual with the next."""
    squares = np.sum(residuals**2, axis=1)
    return {"spread": squares, "correlation": np.sum(residuals[:, 1:] * residuals[:, :-1], axis=1) / squares}
