"""The posterior of a tag model."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float

from demersus.analyses.convergence import judge_draws, sample_enough
from demersus.analyses.draws import data_tree
from demersus.analyses.outcome import summarise_draws
from demersus.analyses.tags.record import quantity_of, record_rates, record_sds, sd_name, years_of
from demersus.analyses.tags.setup import TagAnalysis, TagRun, TagSetup
from demersus.inference.mode import find_mode
from demersus.inference.nuts import Draws, sample
from demersus.inference.target import Box, Model, objectives
from demersus.tags.effects import WithEffects
from demersus.tags.intervals import ESTIMATED, UNIDENTIFIED
from demersus.tags.rates import ALL_OCCASIONS
from demersus.tags.sampling_scale import on_sampling_scale
from demersus.tags.shares import reported_rates

RateDraws = Float[np.ndarray, "chain draw case"]
_LEAST_FIRST_SD = 0.1
_FIRST_LOGITS = (-4, 4)
_FIRST_SCALES = (0.02, 0.5)
"""The sampler starts within these ranges, since a rate at a bound has neither a finite logit nor an error."""


class TagPosterior(TagAnalysis):
    """Of the model that ranks first."""

    name = "posterior"
    rests_on = ("mode",)

    def prepare(self, setup: TagSetup) -> None:
        self.offered = setup.settings.model.bayesian

    def run(self, run: TagRun) -> None:
        fit, interval = run.best, run.setup.settings.model.interval
        draws, sds = _sample(run)
        rates = reported_rates(fit.design, draws.positions)
        record_rates(run.outcome, "posterior", "base", _summarised(fit.rates, rates, interval), run.setup.records)
        _record_mean_survival(run, rates)
        if len(fit.sds):
            summary = summarise_draws(sds.reshape(-1, len(fit.sds)), interval)
            record_sds(run.outcome, "posterior", "base", fit.sds.assign(**summary._asdict()))
        _judge_and_keep(run, draws, rates, sds)


def _sample(run: TagRun) -> tuple[Draws, np.ndarray]:
    """Draws of the design's position, and of the SDs of its random terms."""
    fit, settings = run.best, run.setup.settings.posterior
    model = dataclasses.replace(fit.design.model, c_hat=run.setup.c_hat, prior_weight=1.0)

    def sample_from(target: Model, box: Box, start: np.ndarray, scale: np.ndarray) -> Draws:
        sample_target = functools.partial(
            sample,
            target,
            box,
            start,
            scale,
            jax.random.key(run.request.seed),
            target_acceptance=settings.target_acceptance,
            progress=run.request.progress,
        )
        return sample_enough(sample_target, settings, run.request.quick)

    if fit.marginal_mode is None:
        scales = np.clip(np.linalg.norm(fit.mode.spread, axis=1), *_FIRST_SCALES)
        centre, spread = _normal_approximation(model, np.clip(fit.mode.position, *_FIRST_LOGITS), np.diag(scales))
        target = on_sampling_scale(model, fit.design.rate_of_coordinates, spread)
        centre, spread = _normal_approximation(target, target.from_logits(centre), scales)
        draws = sample_from(target, Box.unbounded(model.size), centre, spread)
        logits = np.asarray(jax.jit(jnp.vectorize(target.as_logits, signature="(n)->(n),()"))(draws.positions)[0])
        return draws._replace(positions=logits), logits[..., :0]
    with_effects = WithEffects(model, fit.design.term_of_coordinates)
    start = np.clip(fit.marginal_mode.position, *_FIRST_LOGITS).clip(with_effects.box.lower + _LEAST_FIRST_SD)
    scales = np.clip(np.linalg.norm(fit.marginal_mode.spread, axis=1), *_FIRST_SCALES)
    draws = sample_from(with_effects, with_effects.box, start, scales)
    logits = np.asarray(with_effects.as_logits(draws.positions))
    return draws._replace(positions=logits), with_effects.sds(draws.positions)


def _normal_approximation(model: Model, start: np.ndarray, rough_spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior's mode and a root of its covariance there. The prior keeps that mode away from every bound."""
    mode = find_mode(objectives(model), Box.unbounded(len(start)), [start])
    if not mode.stationary or mode.flat.size:
        return start, rough_spread
    return mode.position, np.linalg.cholesky(mode.spread @ mode.spread.T)


def _summarised(cases: pd.DataFrame, rates: RateDraws, interval: float) -> pd.DataFrame:
    """A rate that the data do not identify is left empty here too, since its posterior would only echo the prior."""
    identified = (cases.status != UNIDENTIFIED).to_numpy()
    summary = summarise_draws(rates.reshape(-1, len(cases)), interval)
    numbers = {name: np.where(identified, values, np.nan) for name, values in summary._asdict().items()}
    return cases.assign(**numbers, status=np.where(identified, ESTIMATED, UNIDENTIFIED))


def _record_mean_survival(run: TagRun, rates: RateDraws) -> None:
    """For each kind of bird whose survival varies by occasion, over the occasions at which it is identified."""
    cases = run.best.rates
    cases = cases[(cases.rate == "survival") & (cases.covariate == "") & (cases.occasion != ALL_OCCASIONS)]
    for birds, rows in cases[cases.status != UNIDENTIFIED].groupby("birds", sort=False):
        summary = summarise_draws(rates[..., rows.index].mean(axis=-1).ravel(), run.setup.settings.model.interval)
        run.outcome.add("posterior", "base", quantity_of("mean_survival", birds), summary)


def _judge_and_keep(run: TagRun, draws: Draws, rates: RateDraws, sds: np.ndarray) -> None:
    """The draws of the coefficients and SDs, and of every rate that is not a point on a curve."""
    fit = run.best
    kept = np.flatnonzero(fit.rates.covariate == "")
    rates = rates[..., kept]
    rate_names = _rate_names(fit.rates.iloc[kept], years_of(run.setup.records))
    coefficients = np.concatenate([draws.positions @ fit.design.coefficient_rows.T, sds], axis=-1)
    terms = [f"{row.rate}: {row.term}" for row in fit.coefficients.itertuples()]
    terms += [sd_name(rate, term) for rate, term in fit.design.random_terms]
    judge_draws(run.outcome, draws, rate_names + terms, np.concatenate([rates, coefficients], -1), run.request.quick)
    variables = {"rate": (rates, "case"), "coefficient": (coefficients, "term")}
    run.outcome.posterior = data_tree(draws.statistics, variables, {"case": rate_names, "term": terms})


def _rate_names(cases: pd.DataFrame, years: np.ndarray) -> list[str]:
    """Such as survival_group=male[1982]."""
    names = []
    for case in cases.itertuples():
        name = quantity_of(case.rate, case.birds)
        names.append(name if case.occasion == ALL_OCCASIONS else f"{name}[{years[case.occasion]}]")
    return names
