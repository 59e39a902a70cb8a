"""A colony study as its analyses get it: built into a model, and then fitted."""

import numpy as np

from demersus.analyses.colony import describe
from demersus.analyses.colony.doubts import doubts
from demersus.analyses.colony.evidence import evidence_table
from demersus.analyses.colony.fit import Fit, at_medians, find_mode, retried_from
from demersus.analyses.colony.implied import implied_rates
from demersus.analyses.colony.model import StudyModel, build_model
from demersus.analyses.colony.record import Recorder
from demersus.analyses.colony.sampling import prior_draws, sample_posterior
from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.colony.uninformed import (
    barely_narrowed,
    last_years_left_to_priors,
    rates_left_to_counts,
    refuse_uninformed_rates,
)
from demersus.analyses.outcome import Outcome, Request, Summary
from demersus.analyses.shape import Analysis, Run, Setup, Tables
from demersus.checks.draws import mode_and_draws, without_data
from demersus.inference.nuts import Draws
from demersus.studies.files import StudyFiles

_DRAWS_OF_WIDTHS = 2000


class ColonyRun(Run):
    """The base case at its mode and, if any analysis needs them, the draws from its posterior.

    In a study without observations these are the medians of its priors, and draws from them.
    """

    def __init__(self, files: StudyFiles, fit: Fit, draws: Draws | None, request: Request, outcome: Outcome) -> None:
        super().__init__(request, outcome)
        self.files, self.fit, self.draws = files, fit, draws
        self.variant_fits: dict[str, Fit] = {}
        """The sensitivities that have been fitted and that converged, by name."""

    @property
    def model(self) -> StudyModel:
        return self.fit.model

    @property
    def interval(self) -> float:
        return self.model.settings.posterior.interval

    @property
    def posterior_positions(self) -> np.ndarray | None:
        """By draw, with the chains end to end."""
        return None if self.draws is None else np.concatenate(self.draws.positions)

    def random(self, name: str, *position: int) -> np.random.Generator:
        return self.request.batches.random(name, *position)

    @property
    def centre(self) -> np.ndarray | None:
        """The mode, if `uncertain_positions` are normal about it."""
        return self.fit.mode.position if self.draws is None else None

    def uncertain_positions(self, count: int, random: np.random.Generator) -> np.ndarray:
        """From the posterior or, without one, from the normal approximation at the mode."""
        positions = self.posterior_positions
        if positions is None:
            return mode_and_draws(self.model.problem, self.fit.mode, 1 + count, random)[1:]
        return random.choice(positions, count, replace=count > len(positions))

    @property
    def doubts_of_draws(self) -> list[str]:
        """A caution if `uncertain_positions` leave out some of the uncertainty."""
        if self.draws is not None:
            return []
        from_priors = {self.model.labels[place] for place in without_data(self.model.problem, self.fit.mode)}
        held = [label for label in [*self.fit.at_bound, *self.fit.unidentified] if label not in from_priors]
        if not held:
            return []
        return [
            f"The mode has no standard error for {', '.join(dict.fromkeys(held))}, so the intervals and chances of "
            "growth and of impacts may be far too sure. Sample the posterior before you quote one."
        ]


class ColonySetup(Setup):
    settings: ColonyStudy

    def __init__(self, files: StudyFiles) -> None:
        super().__init__(files)
        self.model = build_model(files, files.study.document.data)
        self.settings = self.model.settings
        refuse_uninformed_rates(self.model)
        for colony in self.model.colonies:
            for doubt in doubts(colony):
                files.warn(doubt)
        for doubt in [*rates_left_to_counts(self.model), *last_years_left_to_priors(self.model)]:
            files.warn(doubt)

    def describe(self) -> tuple[list[str], Tables]:
        sentences, tables = [], {}
        implied = implied_rates(self.model) if self.settings.rates else []
        for number, colony in enumerate(self.model.colonies):
            inputs = describe.inputs_table(colony)
            suffix = f"_of_{colony.name}" if self.model.has_several else ""
            estimated = inputs.loc[inputs.estimated, ["quantity", "setting", "value"]]
            tables[f"estimated_inputs{suffix}"] = estimated.rename(columns={"value": "prior"})
            tables[f"fixed_inputs{suffix}"] = inputs.loc[~inputs.estimated, ["setting", "value", "description"]]
            if len(defaults := describe.default_priors(colony)):
                tables[f"default_priors{suffix}"] = defaults
            if implied:
                tables[f"implied_rates{suffix}"] = implied[number]
            if self.model.has_history:
                tables[f"data{suffix}"] = describe.data_table(colony)
            sentences += describe.sentences(colony)
        return sentences + describe.method(self.model), tables

    def start(self, request: Request, outcome: Outcome) -> ColonyRun:
        self._record_data(outcome)
        if not self.model.has_history:
            return ColonyRun(self.files, at_medians(self.model), prior_draws(self.model, request), request, outcome)
        with outcome.timing("mode"):
            fit = find_mode(self.model, request, outcome)
        draws = None
        if "posterior" in request.needed:
            with outcome.timing("posterior"):
                draws = sample_posterior(fit, request)
                fit = retried_from(draws.positions, fit, request)
        run = ColonyRun(self.files, fit, draws, request, outcome)
        if self.settings.rates and (draws is not None or fit.mode.stationary):
            outcome.warn(*barely_narrowed(run.model, run.uncertain_positions(_DRAWS_OF_WIDTHS, run.random("widths"))))
        return run

    def _record_data(self, outcome: Outcome) -> None:
        facts = {colony.name: describe.facts(colony) for colony in self.model.colonies}
        outcome.facts["model"] = dict(facts[self.model.colonies[0].name])
        if self.settings.colonies:
            outcome.facts["model"]["colonies"] = facts
        if self.model.has_several and self.model.has_history:
            outcome.append("evidence", evidence_table(self.model))
        for colony in self.model.colonies:
            recorder = Recorder(outcome, colony)
            outcome.append("inputs", describe.inputs_table(colony).assign(colony=colony.name))
            for name, values in colony.data.items():
                recorder.add("data", "base", name, Summary(values), colony.years)
            for name, prey in colony.prey.items():
                index = prey.values
                recorder.add("data", "base", f"prey_{name}", Summary(index.to_numpy()), index.index.to_numpy())


ColonyAnalysis = Analysis[ColonySetup, ColonyRun]
