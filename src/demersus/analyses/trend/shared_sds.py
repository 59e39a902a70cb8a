"""Whether the SDs that all colonies share suit the large ones, which decide a total."""

from collections.abc import Iterator

import numpy as np

from demersus.analyses.trend.setup import TrendSetup
from demersus.trend.posterior import SpreadDraws, draw_spreads

_SHARE_OF_BIRDS = 0.9
_NOTABLE_RATIO = 1.5
_DRAWS = 1000


def caution_of_shared_sds(setup: TrendSetup, shared: SpreadDraws, rng: np.random.Generator) -> Iterator[str]:
    """Jumps to and from 0 raise the SDs, and long runs of 0 lower them. So the largest colonies are fitted alone."""
    counts = setup.counts
    means = np.bincount(counts.colony, counts.count) / np.bincount(counts.colony)
    by_size = np.argsort(-means)
    largest = np.sort(by_size[: np.searchsorted(means[by_size].cumsum(), _SHARE_OF_BIRDS * means.sum()) + 1])
    if len(largest) == counts.colonies:
        return
    large = counts.of_colonies(largest)
    known = float(np.median(large.variance))
    alone = _sd_between_counts(draw_spreads(large, setup.priors, _DRAWS, rng), known)
    low, middle, high = np.quantile(alone, [0.025, 0.5, 0.975])
    of_all = np.median(_sd_between_counts(shared, known))
    if of_all > max(high, _NOTABLE_RATIO * middle) or of_all < min(low, middle / _NOTABLE_RATIO):
        which = setup.census.colonies[largest[0]] if len(largest) == 1 else f"the {len(largest):,} largest"
        yield (
            f"All colonies share their SDs, which puts the SD of a year's change in a log count at {of_all:.2f}. For "
            f"{which} alone, with {means[largest].sum() / means.sum():.0%} of the birds, it is {middle:.2f}. So the "
            f"total's intervals may be too {'wide' if of_all > middle else 'narrow'}. Compare a fit without the small "
            "or empty colonies (--ignore)."
        )


def _sd_between_counts(spreads: SpreadDraws, known_variance: float) -> np.ndarray:
    """Of the difference between log counts a year apart."""
    return np.sqrt(spreads.walk**2 + 2 * (spreads.extra**2 + known_variance))
