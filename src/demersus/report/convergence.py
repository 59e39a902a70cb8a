"""The part of a report that says how well the fits converged."""

import pandas as pd

from demersus.report.blocks import Block, Grid, Part, Text
from demersus.report.record import Optimisation, Sampling
from demersus.report.results import Results
from demersus.report.wording import fixed, listed


def convergence(results: Results) -> Part:
    blocks: list[Block] = []
    if results.run.optimisation:
        blocks.append(_optimisation(results.run.optimisation))
    if results.run.sampling:
        diagnostics = results.tables["diagnostics"]
        blocks += [_sampling(results.run.sampling, diagnostics), _slowest_to_mix(diagnostics)]
    return Part("Convergence", blocks)


def _optimisation(mode: Optimisation) -> Text:
    verdict = "converged: a Newton step would gain less than 0.000001" if mode.converged else "did not converge"
    text = f"The mode {verdict}. {mode.starts_agreeing} of {len(mode.start_objectives)} starts reached it."
    if mode.at_bound:
        text += (
            f" At a bound: {listed(mode.at_bound)}. Standard errors hold these fixed, so they understate the"
            " uncertainty of whatever depends on them; the posterior does not."
        )
    return Text(text)


def _sampling(sampling: Sampling, diagnostics: pd.DataFrame) -> Text:
    limits = sampling.limits
    return Text(
        f"The sampler ran {sampling.chains} chains of {sampling.draws:,} draws after warm-up, in "
        f"{sampling.sampling_seconds:.0f} s. The worst R-hat is {diagnostics.rhat.max():.3f} (limit "
        f"{limits.max_rhat}), the least effective sample size, bulk or tail, is {sampling.min_ess:,.0f} "
        f"(at least {limits.min_ess} are needed), and {sampling.divergences:,} draws diverged (limit "
        f"{limits.divergent_share:.1%})."
    )


def _slowest_to_mix(diagnostics: pd.DataFrame) -> Grid:
    effective_draws = diagnostics[["bulk_ess", "tail_ess"]].min(axis=1)
    worst = diagnostics.loc[effective_draws.nsmallest(10).index]
    rows = [
        [row.quantity, fixed(row.rhat, 3), fixed(row.bulk_ess, 0), fixed(row.tail_ess, 0)] for row in worst.itertuples()
    ]
    caption = "The quantities with the fewest effective draws. All are in tables/diagnostics.csv."
    return Grid(caption, ["Quantity", "R-hat", "Bulk ESS", "Tail ESS"], rows, "lrrr", folded=True)
