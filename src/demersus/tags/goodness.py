"""Goodness of fit of the time-dependent model, by the contingency tables of Burnham et al. (1987) and Pradel (1993).

Sparse tables are pooled, and then tested exactly, by the rules of U-CARE, so that the figures can be compared.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from demersus.inputs.tags.records import TagRecords
from demersus.tags.histories import classes_of

TESTS = {
    "3.SR": "Are newly marked birds as likely as others to be seen again?",
    "3.Sm": "Of those seen again, are new and old birds seen again equally soon?",
    "2.CT": "Are birds seen now as likely as those missed to be seen next time?",
    "2.CL": "Of those missed next time, are both kinds seen again equally soon?",
}
_LEAST_EXPECTED = 2


def goodness_of_fit(records: TagRecords, groups: np.ndarray) -> pd.DataFrame:
    """A row for each group, test and occasion that has a table. An m-array allows only the tests 2.

    `z` is signed for the 2 x 2 tests: above 0 for transience in 3.SR, and for trap shyness in 2.CT.
    """
    rows = []
    strata, examples = classes_of(records.watched, groups)
    for stratum, example in enumerate(examples):
        chosen, sampled = strata == stratum, records.watched[example]
        seen, birds = records.seen[chosen][:, sampled], records.birds[chosen]
        for test, occasion, table in _tables(seen, birds, records.removed[chosen]):
            if (records.whole or test.startswith("2")) and (result := _test(table)):
                time = records.occasions[sampled][occasion]
                rows.append(
                    (groups[example], test, time, *result[:2], result[2] if test[2:] in ("SR", "CT") else np.nan)
                )
    types = {"group": str, "test": str, "occasion": float, "statistic": float, "df": int, "z": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def totals(components: pd.DataFrame) -> pd.DataFrame:
    """Each test summed over groups and occasions, and then all together."""
    parts = {test: components[components.test == test] for test in TESTS} | {"all": components}
    table = pd.DataFrame(
        [
            (test, part.statistic.sum(), int(part.df.sum()), part.z.sum(min_count=1) / max(len(part), 1) ** 0.5)
            for test, part in parts.items()
        ],
        columns=["test", "statistic", "df", "z"],
    )
    return table.assign(p_value=stats.chi2.sf(table.statistic, table.df), z=table.z.where(table.test != "all"))


def overdispersion(components: pd.DataFrame, transients: bool) -> tuple[float, float]:
    """c-hat and the p-value behind it, NaN if nothing can be tested. A model with `transients` is spared 3.SR."""
    overall = totals(components[components.test != "3.SR"] if transients else components).iloc[-1]
    return (overall.statistic / overall.df if overall.df else np.nan), overall.p_value


def _tables(seen: np.ndarray, birds: np.ndarray, removed: np.ndarray) -> Iterator[tuple[str, int, np.ndarray]]:
    """Working backward, `following` is each history's next sighting after the occasion, or `count` for none."""
    count, first = seen.shape[1], seen.argmax(axis=1)
    following = np.full(len(seen), count)
    for occasion in range(count - 2, 0, -1):
        following[seen[:, occasion + 1]] = occasion + 1
        present = seen[:, occasion] & ~(removed & (following == count))
        old, new, missed = (
            np.bincount(following, birds * chosen, count + 1)[occasion + 1 :]
            for chosen in (
                present & (first < occasion),
                present & (first == occasion),
                ~seen[:, occasion] & (first < occasion),
            )
        )
        by_marking, by_sighting = np.array([old, new]), np.array([missed, old + new])[:, :-1]
        yield "3.SR", occasion, np.column_stack([by_marking[:, :-1].sum(axis=1), by_marking[:, -1]])
        yield "3.Sm", occasion, _pooled(by_marking[:, :-1])
        yield "2.CT", occasion, np.column_stack([by_sighting[:, 0], by_sighting[:, 1:].sum(axis=1)])
        yield "2.CL", occasion, _pooled(by_sighting[:, 1:])


def _expected(table: np.ndarray) -> np.ndarray:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)


def _pooled(table: np.ndarray) -> np.ndarray:
    """Merge the last two columns, and from then on those at the thinner end, until none is sparse or two are left."""
    while table.shape[1] > 2 and _expected(table).min() < _LEAST_EXPECTED:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    return table


def _test(table: np.ndarray) -> tuple[float, int, float] | None:
    """Chi-squared, its degrees of freedom and its signed root. Fisher's p-value is turned into a chi-squared."""
    if table.shape[1] < 2 or not (expected := _expected(table)).all():
        return None
    if expected.min() < _LEAST_EXPECTED:
        statistic = stats.chi2.isf(max(stats.fisher_exact(table.astype(int)).pvalue, 1e-300), 1)
    else:
        statistic = ((table - expected) ** 2 / expected).sum()
    return float(statistic), table.shape[1] - 1, float(np.sign(table[0, 0] - expected[0, 0]) * statistic**0.5)
