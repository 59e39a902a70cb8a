"""When a fit counts as converged, and what to say when it does not."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from demersus.analyses.outcome import Outcome
from demersus.inference.chain import MAX_TREE_DEPTH
from demersus.inference.diagnostics import mixing
from demersus.inference.mode import Mode
from demersus.inference.nuts import Draws
from demersus.studies.sections import PosteriorSettings

LIMITS = {"max_rhat": 1.01, "min_ess": 400, "divergent_share": 0.005}
QUICK_LIMITS = {"max_rhat": 1.1, "min_ess": 25, "divergent_share": 0.05}
_QUICK_MOST = {"chains": 2, "warmup": 400, "draws": 400}
_DIVERGENT_SHARE_TO_MENTION = 0.001
_FAILED_REFITS_TO_MENTION = 0.01
_FAILED_REFITS_LIMIT = 0.1


def sampler_settings(settings: PosteriorSettings, quick: bool) -> dict[str, int]:
    """The numbers of chains and steps."""
    amounts = {"chains": settings.chains, "warmup": settings.warmup, "draws": settings.draws}
    if quick:
        return {key: min(amount, _QUICK_MOST[key]) for key, amount in amounts.items()}
    return amounts


def sample_enough(sample: Callable[..., Draws], settings: PosteriorSettings, quick: bool) -> Draws:
    """`sample` takes the `sampler_settings`. Quick chains are short enough to fail by chance, and then run in full."""
    amounts, full = sampler_settings(settings, quick), sampler_settings(settings, quick=False)
    draws = sample(**amounts)
    if amounts == full:
        return draws
    diagnostics = pd.DataFrame(mixing(draws.positions)._asdict()).rename_axis("quantity").reset_index()
    return sample(**full) if _faults_of_mixing(diagnostics, QUICK_LIMITS) else draws


def diverges_too_often(draws: Draws, quick: bool) -> bool:
    return bool(draws.statistics["diverging"].mean() > (QUICK_LIMITS if quick else LIMITS)["divergent_share"])


def judge_mode(outcome: Outcome, mode: Mode, what: str, hint: str = "") -> None:
    """Record a failure if the optimiser stopped short."""
    if not mode.stationary:
        outcome.failures.append(
            f"{what} did not converge: the optimiser stopped where the objective can still fall. "
            f"Simplify the model, narrow any priors, or raise mode.starts. {hint}".strip()
        )


def mode_facts(mode: Mode) -> dict[str, Any]:
    """What run.json says of a mode."""
    return {
        "converged": mode.stationary,
        "remaining_gain": mode.remaining_gain,
        "start_objectives": list(mode.start_objectives),
        "starts_agreeing": mode.starts_agreeing,
    }


def judge_draws(
    outcome: Outcome, draws: Draws, names: Sequence[str], values: np.ndarray, quick: bool, what: str = "The posterior"
) -> None:
    """Record the diagnostics of `values`, by chain, draw and name, and a failure for each limit that is passed."""
    limits = QUICK_LIMITS if quick else LIMITS
    diagnostics = pd.DataFrame({"quantity": names, **mixing(values)._asdict()})
    outcome.append("diagnostics", diagnostics)
    _record_posterior_facts(outcome, draws, limits)

    faults = _faults_of_mixing(diagnostics, limits)
    diverging = draws.statistics["diverging"]
    divergent = f"{diverging.sum():,} of {diverging.size:,} draws diverged"
    if diverges_too_often(draws, quick):
        faults.append(f"{divergent} (limit {limits['divergent_share']:.1%})")
    elif diverging.mean() > _DIVERGENT_SHARE_TO_MENTION:
        outcome.warnings.append(f"{divergent}, so the tails may be a little off. Raise posterior.target_acceptance.")
    if faults:
        outcome.failures.append(
            f"{what} did not converge: {'; '.join(faults)}. "
            "Raise posterior.warmup, posterior.draws or posterior.target_acceptance, or narrow the priors."
        )


def faults_of_draws(draws: Draws, names: Sequence[str]) -> list[str]:
    """Each of the `LIMITS` that is passed, for a posterior that is drawn before there is a run to record it in."""
    faults = _faults_of_mixing(pd.DataFrame({"quantity": names, **mixing(draws.positions)._asdict()}), LIMITS)
    if diverges_too_often(draws, quick=False):
        share = draws.statistics["diverging"].mean()
        faults.append(f"{share:.1%} of draws diverged (limit {LIMITS['divergent_share']:.1%})")
    return faults


def _record_posterior_facts(outcome: Outcome, draws: Draws, limits: Mapping[str, float]) -> None:
    """Of several posteriors, run.json has the worst diagnostics and the sums of counts."""
    all_diagnostics = outcome.tables["diagnostics"]
    earlier = outcome.facts.get("posterior", {})
    diverging = draws.statistics["diverging"]
    deepest = draws.statistics["n_steps"] >= 2**MAX_TREE_DEPTH - 1
    outcome.facts["posterior"] = {
        "min_ess": float(_effective_draws(all_diagnostics).min()),
        "max_rhat": float(all_diagnostics.rhat.max()),
        "divergences": earlier.get("divergences", 0) + int(diverging.sum()),
        "sampling_seconds": round(earlier.get("sampling_seconds", 0) + draws.seconds, 2),
        "deepest_trees": earlier.get("deepest_trees", 0) + int(deepest.sum()),
        "chains": diverging.shape[0],
        "draws": diverging.shape[1],
        "limits": limits,
    }


def _effective_draws(diagnostics: pd.DataFrame) -> pd.Series:
    return diagnostics[["bulk_ess", "tail_ess"]].min(axis=1)


def _faults_of_mixing(diagnostics: pd.DataFrame, limits: Mapping[str, float]) -> list[str]:
    by_quantity = diagnostics.set_index("quantity")
    rhat = by_quantity.rhat
    ess = _effective_draws(by_quantity)
    faults = []
    if rhat.max() > limits["max_rhat"]:
        faults.append(f"R-hat is {rhat.max():.3f} for {rhat.idxmax()} (limit {limits['max_rhat']})")
    if ess.min() < limits["min_ess"]:
        faults.append(f"{ess.idxmin()} has {ess.min():.0f} effective draws (least {limits['min_ess']})")
    return faults


def judge_refits(outcome: Outcome, counts: Mapping[str, tuple[int, int]]) -> None:
    """From the failed fits and all the fits of each simulated case. Those that fail may differ from the rest."""
    failed_share = {name: failed / fits for name, (failed, fits) in counts.items()}
    worst = max(failed_share, key=lambda name: failed_share[name])
    failed, fits = counts[worst]
    text = f"In the worst case, {worst}, {failed:,} of {fits:,} simulated fits did not converge. They are left out"
    if failed > _FAILED_REFITS_LIMIT * fits:
        outcome.failures.append(f"{text}, so its rates cannot be trusted. Simulate more data, or a simpler model.")
    elif failed > _FAILED_REFITS_TO_MENTION * fits:
        outcome.warnings.append(f"{text}, which may bias its rates.")
