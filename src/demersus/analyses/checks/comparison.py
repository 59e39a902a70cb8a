"""Models of the same data, ranked by the AIC of their marginal likelihoods and by forecasts of held-out years."""

import numpy as np
import pandas as pd

from demersus.analyses.checks.candidates import candidates
from demersus.analyses.checks.check import NeedsSoundFit, input_names, refuse_without_history
from demersus.analyses.checks.outlooks import unsurveyed
from demersus.analyses.checks.peels import forecasts, peel_all
from demersus.analyses.checks.settings import COMPARISON
from demersus.analyses.colony.model import StudyModel
from demersus.analyses.colony.record import marginal_criteria
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.outcome import Outcome, Summary
from demersus.checks.refits import Refit, converged
from demersus.inference.mode import Mode

Fits = dict[str, tuple[StudyModel, Mode]]


class ModelComparison(NeedsSoundFit):
    name = "comparison"
    sections = (COMPARISON,)

    def prepare(self, setup: ColonySetup) -> None:
        self.settings = COMPARISON.of(setup.settings)
        refuse_without_history(setup, COMPARISON.key)
        self.offered = setup.model.has_history
        self.models = candidates(setup, self.settings) if self.offered else {}
        self.by_default = COMPARISON.key in setup.model.document

    def check(self, run: ColonyRun) -> None:
        fits = _marginal_fits(run, self.models)
        if failed := [name for name in self.models if name not in fits]:
            run.outcome.warn(f"The marginal fit did not converge for {', '.join(failed)}, so it is not ranked.")
        if fits:
            _record_aic(run.outcome, fits)
        held_out = _years_with_an_index(run.model)[::-1][: run.request.amount(self.settings.folds, quick=0)]
        years = _record_scores(run.outcome, _log_scores(run, fits, held_out))
        drawn = {year for model in self.models.values() for year in unsurveyed(model, years)}
        run.outcome.facts["comparison"] = {"models": list(self.models), "years": years, "unsurveyed": sorted(drawn)}


def _marginal_fits(run: ColonyRun, models: dict[str, StudyModel]) -> Fits:
    """Those that converged."""
    marginal = {name: model.as_marginal() for name, model in models.items()}
    starts = run.request.amount(run.model.settings.mode.starts, quick=1) // 2 + 1
    refits = [
        Refit(model.problem, starts, run.random(f"comparison {name}"), run.fit.named)
        for name, model in marginal.items()
    ]
    modes = converged(run.request.batches, "Fitting the models to compare", refits)
    return {name: (marginal[name], mode) for name, mode in zip(marginal, modes, strict=True) if mode}


def _record_aic(outcome: Outcome, fits: Fits) -> None:
    table = pd.DataFrame([marginal_criteria(model.problem, mode) for model, mode in fits.values()], list(fits))
    table["delta_aic"] = table.aic - table.aic.min()
    table["aic_weight"] = np.exp(-table.delta_aic / 2) / np.exp(-table.delta_aic / 2).sum()
    for name, (model, mode) in fits.items():
        for quantity, value in table.loc[name].items():
            outcome.add("comparison", name, quantity, Summary(value))
        for place, (colony, quantity) in input_names(model).items():
            summary = Summary(mode.position[place], np.linalg.norm(mode.spread[place]) or np.nan)
            outcome.add("comparison", name, quantity, summary, colony=colony)


def _years_with_an_index(model: StudyModel) -> list[int]:
    years: set[int] = set()
    for colony in model.colonies:
        for name in colony.settings.observations.keys() & colony.data.keys():
            years.update(colony.years[~np.isnan(colony.data[name])].tolist())
    return sorted(years)


def _log_scores(run: ColonyRun, fits: Fits, years: list[int]) -> pd.DataFrame:
    """By year and model: each year is forecast from a fit to the years before. NaN where that fit failed."""
    scores = pd.DataFrame(np.nan, sorted(years), list(fits))
    last_years = [year - 1 for year in years]
    by_model = peel_all(run, "Cross-validating", list(fits.values()), last_years, horizon=1, starts=0, blind=True)
    for (name, (model, _)), peels in zip(fits.items(), by_model, strict=True):
        of_indices = [(forecast.year, forecast.prediction.log_score()) for forecast in forecasts(model, peels, 1)]
        for year in {year for year, _ in of_indices}:
            scores.loc[year, name] = sum(score for its_year, score in of_indices if its_year == year)
    return scores


def _record_scores(outcome: Outcome, scores: pd.DataFrame) -> list[int]:
    """Returns the years that the totals are over."""
    for name in scores:
        outcome.add("comparison", name, "log_score", Summary(scores[name].to_numpy()), scores.index.to_numpy())
    if failed := scores.isna().to_numpy().sum():
        outcome.warn(
            f"{failed} of the {scores.size} fits of the cross-validation failed. A year that no model "
            "could forecast is left out, and a model that lacks any other has no score."
        )
    scored = scores.dropna(how="all")
    complete = scored.dropna(axis=1)
    if complete.size:
        best = complete[complete.sum().idxmax()]
        for name in complete:
            gaps = complete[name] - best
            outcome.add("comparison", name, "total_log_score", Summary(complete[name].sum()))
            outcome.add("comparison", name, "delta_log_score", Summary(gaps.sum(), gaps.std() * len(gaps) ** 0.5))
    return scored.index.tolist()
