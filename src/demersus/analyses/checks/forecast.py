"""The fitted model's forecast, under the prey that followed, scored against counts that it never saw."""

import numpy as np
import pandas as pd

from demersus.analyses.checks.check import NeedsSoundFit, best_uncertainty, refuse_without_history
from demersus.analyses.checks.hindcast import offset_of, skill
from demersus.analyses.checks.outlooks import outlooks
from demersus.analyses.checks.settings import FORECAST, Forecast
from demersus.analyses.colony.events import stand_ins_for_tags
from demersus.analyses.colony.record import Recorder
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.outcome import Summary, summarise_draws
from demersus.colony.families import NEGATIVE_BINOMIAL
from demersus.errors import SettingError, suggest
from demersus.inputs.repeats import check_repeats
from demersus.inputs.yearly import read_rows

_DRAWS = 4000


class HeldOutForecast(NeedsSoundFit):
    name = "forecast"
    sections = (FORECAST,)

    def prepare(self, setup: ColonySetup) -> None:
        refuse_without_history(setup, FORECAST.key)
        settings = FORECAST.of(setup.settings)
        self.offered, self.rests_on = settings is not None, best_uncertainty(setup)
        if settings is not None:
            self.quantity, self.counts = settings.quantity, _read_counts(setup, settings)
            self.as_counts = _as_counts if settings.family == "lognormal" else _as_whole_counts
            _caution_on_stand_ins(setup)

    def check(self, run: ColonyRun) -> None:
        (colony,), counts, last_fitted = run.model.colonies, self.counts, run.model.years[-1]
        random, last_year = run.random("forecast test"), counts.index[-1]
        positions = run.uncertain_positions(run.request.amount(_DRAWS, quick=512), random)
        (outlook,) = outlooks(run, run.model, positions, run.centre, last_year - last_fitted, last_year)
        sizes = np.hstack([outlook.fitted[self.quantity], outlook.future[self.quantity]])
        matched = counts.loc[:last_fitted]
        predicted, scale = self.as_counts(sizes[:, counts.index - colony.years[0]], matched.to_numpy(), random)
        band = summarise_draws(predicted[np.isfinite(predicted).all(axis=1)], run.interval)

        recorder, years = Recorder(run.outcome, colony), counts.index.to_numpy()
        recorder.add("forecast", "base", "observed", Summary(counts.to_numpy()), years)
        recorder.add("forecast", "base", "predicted", band, years)
        rows = pd.DataFrame(band._asdict(), years).assign(observed=counts, naive=matched.iloc[-1])
        unseen = rows.loc[last_fitted + 1 :]
        offset = offset_of(unseen)
        log_ratios = np.log((unseen.estimate + offset) / (unseen.observed + offset))
        scores = skill(unseen.assign(offset=offset)) | {"ratio_to_observed": np.exp(log_ratios.mean())}
        for score, value in scores.items():
            recorder.add("forecast", "base", score, Summary(value))
        recorder.add("forecast", "base", "scale", summarise_draws(scale, run.interval))


def _as_counts(sizes: np.ndarray, matched: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Predicted counts by draw and year, and each draw's scale.

    A draw is scaled to the `matched` counts of its first years, and has their scatter about it as its error.
    """
    count = len(matched)
    log_ratios = np.log(matched / sizes[:, :count])
    log_scale, sd = log_ratios.mean(axis=1, keepdims=True), log_ratios.std(axis=1, ddof=1, keepdims=True)
    sd = sd * np.sqrt((count - 1) / random.chisquare(count - 1, sd.shape))
    error_of_scale = random.normal(size=sd.shape) / count**0.5
    error_of_count = random.normal(size=sizes.shape)
    return sizes * np.exp(log_scale + sd * (error_of_scale + error_of_count)), np.exp(log_scale[:, 0])


def _as_whole_counts(
    sizes: np.ndarray, matched: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """As `_as_counts`, with Poisson error and whatever further scatter the `matched` counts have."""
    count, total = len(matched), matched.sum() + 0.5  # The half is Jeffreys' prior.
    total_size = sizes[:, :count].sum(axis=1, keepdims=True)
    means = total * sizes[:, :count] / total_size
    pearson = np.nansum((matched - means) ** 2 / means, axis=1, keepdims=True)
    dispersion = np.maximum(pearson / random.chisquare(count - 1, pearson.shape), 1)
    expected = sizes * random.gamma(total / dispersion, dispersion) / total_size
    spread = (dispersion - 1) * count / total
    return NEGATIVE_BINOMIAL.draw(expected, 1.0, spread, random), total / total_size[:, 0]


def _caution_on_stand_ins(setup: ColonySetup) -> None:
    (colony,) = setup.model.colonies
    if colony.settings.colony.last_year and (events := stand_ins_for_tags(colony.settings, colony.events)):
        setup.files.warn(
            f"The priors of {', '.join(events)} stand in for tags. If they were made from years after "
            f"{colony.years[-1]}, the forecast has seen its answer: remove level_without_tags."
        )


def _read_counts(setup: ColonySetup, settings: Forecast) -> pd.Series:
    """By year: the last counts of the fitted years, which set the scale, and then those to forecast."""
    if setup.model.has_several:
        raise SettingError("forecast", "a forecast is for a study of one colony", "Remove it, or use the hindcast")
    (colony,), last_fitted = setup.model.colonies, setup.model.years[-1]
    if settings.quantity not in colony.settings.sizes:
        remedy = suggest(settings.quantity, colony.settings.sizes)
        raise SettingError("forecast.quantity", "it is not a measure of the colony's size", remedy)
    table, year_column = setup.files.yearly(setup.settings, "forecast.table", settings.table, [settings.column])
    series = read_rows(table, settings.column, year_column, role="tests the forecast")
    check_repeats(series, [], None if settings.repeats else "forecast.repeats = true")
    series.refuse(series.values < 0, "{} is negative", "Write NA if it is a code for no count")
    if settings.family == "lognormal":
        remedy = 'Write NA if it is a code for no count. If it is true, set forecast.family = "negative-binomial"'
        series.refuse(series.values == 0, "{} is not above 0", remedy)
    else:
        series.refuse(series.values % 1 != 0, "{} is not a whole number", "Give the counts, or remove forecast.family")
    counts = series.values.groupby(level=0).mean()
    past = counts.loc[colony.years[0] : last_fitted]
    later = counts.loc[last_fitted + 1 : settings.last_year]
    if len(past) < settings.matched or later.empty:
        raise SettingError(
            "forecast.column",
            f"it has {len(past)} values in the fitted years, "
            f"and {len(later)} from {last_fitted + 1} to {settings.last_year}",
            f"It needs {settings.matched} to set the scale, and one to forecast",
        )
    _check_covariates(setup, np.arange(last_fitted + 1, later.index[-1] + 1))
    return pd.concat([past.tail(settings.matched), later])


def _check_covariates(setup: ColonySetup, future_years: np.ndarray) -> None:
    (colony,) = setup.model.colonies
    for index in (colony.prey[name] for name in colony.acting_prey if name):
        if index.is_prey:
            index.require(future_years, "Add it, or bring forecast.last_year forward")
        elif len(lacking := future_years[np.isnan(index.at(future_years))]):
            setup.files.note(
                f"The forecast has no '{index.name}' for {', '.join(map(str, lacking))}, and has it there as in a "
                "fitted year drawn at random."
            )
