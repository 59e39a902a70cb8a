"""The analyses of a study of a tagging programme, in order."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from demersus.errors import SettingError, suggest
from demersus.power.experiment import Colony, draw_adults, draw_mortality
from demersus.power.rates import Rate, least_effort
from demersus.studies.colony.joint import Joint
from demersus.studies.convergence import judge_refits
from demersus.studies.outcome import Outcome, Request, Summary, summarise_draws
from demersus.studies.power.points import Measured, Point, measure
from demersus.studies.power.settings import PowerStudy
from demersus.studies.power.start import read_start, starting_colony
from demersus.studies.schema import validate
from demersus.studies.study import Library

_FUTURES, _WORMS, _BINS = 2000, 12, 45
_LADDER = [step * 10**power for power in range(1, 7) for step in (1, 2, 5)]


class PowerPlan(NamedTuple):
    settings: PowerStudy
    start: Joint | None

    @property
    def analyses(self) -> tuple[str, ...]:
        return ("projection", "power", "curves", "planning")

    def points(self, analysis: str) -> list[Point]:
        """`power` is the programme at each number of tags; `curves` changes one thing more; `planning` has every
        schedule along tags and years.
        """
        base, curves = self.settings.programme, self.settings.curves

        def along(
            curve: str, schedule: str = base.schedule, sightings: str = base.sightings, tags: int = base.tags
        ) -> list[Point]:
            values = sorted({*getattr(curves, curve), getattr(base, curve)})
            least = self.settings.schedules[schedule].block + 2 if curve == "years" else 0
            return [Point(curve, value, schedule, sightings, tags) for value in values if value >= least]

        if analysis == "curves":
            found = [along(curve) for curve in ("years", "resighting", "effect")]
            found += [along("tags", sightings=kind) for kind in curves.sightings]
        elif analysis == "planning":
            found = [along(curve, schedule) for schedule in self.settings.schedules for curve in ("tags", "years")]
            found += [
                along("years", name, tags=tags) for name in self.settings.schedules for tags in curves.years_at_tags
            ]
        else:
            found = [along("tags")] * (analysis == "power")
        return [point for own in found for point in own]

    @property
    def base(self) -> Point:
        programme = self.settings.programme
        return Point("tags", programme.tags, programme.schedule, programme.sightings, programme.tags)

    def describe(self) -> tuple[list[str], dict[str, pd.DataFrame]]:
        study, programme = self.settings, self.settings.programme
        rows = [(name, point.scenario(study)) for name in self.analyses for point in self.points(name)]
        scenarios = pd.DataFrame(rows, columns=["analysis", "scenarios"]).groupby("analysis", sort=False).agg(", ".join)
        lines = [
            f"{study.colony.name} starts in {study.colony.first_year}, from {study.colony.fitted or 'given numbers'}.",
            f"{programme.tags:,} birds are tagged a year for {programme.years} years from {programme.first_year}, and "
            f"a closure lowers mortality by {programme.effect:.0%}.",
            f"Each point has {study.test.replicates:,} replicates with that effect, and twice as many without.",
        ]
        schedules = pd.DataFrame([{"name": name} | dict(own) for name, own in study.schedules.items()])
        return lines, {"schedules": schedules, "points": scenarios.reset_index()}

    def run(self, request: Request, outcome: Outcome) -> None:
        study = self.settings
        with outcome.timing("start"):
            colony = starting_colony(study.colony, self.start, request, outcome)
        outcome.facts["model"] = {"numbers": list(colony.numbers)}
        if "projection" in request.analyses:
            self._project(colony, request, outcome)
        points = list(dict.fromkeys(point for name in request.analyses for point in self.points(name)))
        if not points:
            return
        with outcome.timing("power"):
            ceilings = measure(study, colony, points, request, known=True)
            for first in [self.base._replace(schedule=name) for name in study.schedules] * (
                "planning" in request.analyses
            ):
                if ceilings[first].power.upper >= study.test.wanted_power:
                    most = max(point.value for point in self.points("power"))
                    more = [
                        tags
                        for tags in sorted({*_LADDER, study.curves.most_tags})
                        if most < tags <= study.curves.most_tags
                    ]
                    ceilings |= {first._replace(value=tags): ceilings[first] for tags in more}
            found = measure(study, colony, ceilings, request)
        _record(study, found, ceilings, outcome)
        if self.base in found:
            _histograms(self.base.scenario(study), found[self.base], ceilings[self.base], outcome)
        if "planning" in request.analyses:
            _plan(study, found, ceilings, outcome)

    def _project(self, colony: Colony, request: Request, outcome: Outcome) -> None:
        """Both futures meet the same random numbers."""
        experiment = self.base.experiment(self.settings, colony)
        years = self.settings.colony.first_year + np.arange(experiment.compared.stop + 1)
        for scenario, own in (("open", experiment._replace(effect=0)), ("closures", experiment)):
            random = request.batches.random("futures")
            adults = draw_adults(colony, draw_mortality(own, _FUTURES, random)[0], random)[:, : len(years)]
            outcome.add(
                "projection", scenario, "adult_females", summarise_draws(adults, 0.9), years, self.settings.colony.name
            )
            worms = pd.DataFrame(adults[:_WORMS].T, index=pd.Index(years, name="year")).reset_index()
            outcome.append(
                "worms",
                worms.melt("year", var_name="future", value_name="adult_females")
                .astype({"future": int})
                .assign(scenario=scenario),
            )


def prepare(library: Library) -> PowerPlan:
    study = validate(PowerStudy, library.study.document.data)
    programme = study.programme
    if programme.schedule not in study.schedules:
        cause = f"there is no [schedules.{programme.schedule}]"
        raise SettingError("programme.schedule", cause, suggest(programme.schedule, study.schedules))
    if not 0 <= programme.first_year - study.colony.first_year <= 30:
        raise SettingError("programme.first_year", "it is not within 30 years from colony.first_year", "Correct it")
    for name, schedule in study.schedules.items():
        if programme.years < schedule.block + 2:
            cause = f"{programme.years} years would have fewer than two closed ones"
            raise SettingError(f"schedules.{name}.block", cause, "Shorten the block, or raise programme.years")
        if short := [years for years in study.curves.years if years < schedule.block + 2]:
            library.note(f"The schedule '{name}' is not run for {short} years, which lack two closed ones.")
    return PowerPlan(study, read_start(library, study.colony))


def _record(study: PowerStudy, found: dict[Point, Measured], ceilings: dict[Point, Measured], outcome: Outcome) -> None:
    named = {point.scenario(study): own for point, own in found.items()}
    named |= {point.scenario(study, known=True): own for point, own in ceilings.items()}
    for scenario, own in named.items():
        for quantity, summary in own.quantities.items():
            outcome.add("power", scenario, quantity, Summary(*summary))
    judge_refits(
        outcome, {name: (own.quantities["failed_fits"][0], own.quantities["fits"][0]) for name, own in named.items()}
    )
    rows = [(*point, point.scenario(study), point.scenario(study, known=True)) for point in found]
    outcome.tables["points"] = pd.DataFrame(rows, columns=[*Point._fields, "scenario", "ceiling"]).astype(
        {"value": float}
    )


def _histograms(scenario: str, fitted: Measured, known: Measured, outcome: Outcome) -> None:
    for name, own in ((scenario, fitted), ("known-mortality", known)):
        sets = {"effect": own.differences, "none": own.null_differences}
        edges = np.histogram_bin_edges(np.concatenate(list(sets.values())), _BINS)
        for truth, values in sets.items():
            shares = np.histogram(values, edges)[0] / max(len(values), 1)
            table = {"scenario": name, "truth": truth, "lower": edges[:-1], "upper": edges[1:], "share": shares}
            outcome.append("differences", pd.DataFrame(table))


def _plan(study: PowerStudy, found: dict[Point, Measured], ceilings: dict[Point, Measured], outcome: Outcome) -> None:
    """Infinity says that no number of tags is enough, and NaN that more are needed than were tried."""
    wanted, base = study.test.wanted_power, study.programme
    questions = [("fewest_tags", "tags", base.tags, found)]
    questions += [("fewest_years", "years", tags, found) for tags in sorted({base.tags, *study.curves.years_at_tags})]
    questions += [("fewest_years_with_known_mortality", "years", base.tags, ceilings)]
    for schedule, (quantity, curve, tags, measured) in itertools.product(study.schedules, questions):
        own = sorted(point for point in found if point == Point(curve, point.value, schedule, base.sightings, tags))
        least = least_effort([point.value for point in own], [measured[point].power for point in own], wanted)
        if curve == "tags":
            ceiling = ceilings[own[0]].power
            best = (ceiling.estimate, 1, ceiling.upper, ceiling.lower)
            least = Rate(*(math.inf if top < wanted else value for value, top in zip(least, best, strict=True)))
        outcome.add("planning", schedule + f";tags={tags}" * (tags != base.tags), quantity, Summary(*least))
