"""The rate of a typical year, for each rate that has a random effect of year.

It is the mean of the logits over the occasions, with the effects of years at 0. So it is the median of the years that
might have been, and its interval allows for having met only a few of them.
"""

import numpy as np
import pandas as pd

from demersus.tags.design import Design
from demersus.tags.rates import ALL_OCCASIONS, Rate


def is_by_year(term: str) -> bool:
    """Of a random term, such as year or year:state."""
    return bool({"year", "time"} & set(term.split(":")))


def with_typical_years(design: Design) -> Design:
    """The same model, with a further case for each kind of bird whose rate varies at random by year."""
    return design._replace(rates={name: _with_typical_year(rate) for name, rate in design.rates.items()})


def named_as_typical(design: Design, rates: pd.DataFrame) -> pd.DataFrame:
    """In those further cases the rate becomes typical_survival, and so on."""
    by_year = [rate for rate, term in design.random_terms if is_by_year(term)]
    typical = rates.rate.isin(by_year) & (rates.occasion == ALL_OCCASIONS) & (rates.covariate == "")
    return rates.assign(rate=rates.rate.mask(typical, "typical_" + rates.rate))


def _with_typical_year(rate: Rate) -> Rate:
    terms_by_year = list(map(is_by_year, rate.random_terms))
    if not any(terms_by_year):
        return rate
    is_year_effect = np.repeat([False, *terms_by_year], [len(rate.names), *rate.random_terms.values()])
    rows = np.where(is_year_effect, 0.0, rate.rows)
    kinds = rate.cases[rate.cases.covariate == ""].groupby("birds", sort=False)
    typical_rows = [rows[cases.index].mean(axis=0) for _, cases in kinds]
    typical_cases = kinds.head(1).assign(occasion=ALL_OCCASIONS)
    return rate._replace(
        cases=pd.concat([rate.cases, typical_cases], ignore_index=True), rows=np.vstack([rate.rows, *typical_rows])
    )
