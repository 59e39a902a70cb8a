"""The results of a tag study, as its report asks for them."""

import pandas as pd

from demersus.report.findings import Lookup
from demersus.report.wording import percent


class TagResults(Lookup):
    """The base scenario is the best model."""

    @property
    def interval(self) -> str:
        return percent(self.study["model"]["interval"])

    @property
    def criterion(self) -> str:
        return "QAICc" if self.model["c_hat"] > 1 else "AICc"

    @property
    def unit(self) -> str:
        return "a year" if self.model["dated"] else "one unit of time"

    def rates(self, analysis: str, rate: str | None = None, *, curves: bool = False) -> pd.DataFrame:
        """Those of the best model: survival and resighting, unless one `rate` is named."""
        table = self.tables["rates"]
        chosen = (table.analysis == analysis) & (table.scenario == "base") & ((table.covariate != "") == curves)
        return table[chosen & table.rate.isin([rate] if rate else ["survival", "resighting"])]

    def case(self, row: pd.Series) -> str:
        """When and for which birds a rate holds, as words that can follow its value."""
        when = "" if pd.isna(row.time) else f"{'in' if self.model['dated'] else 'at time'} {row.time:g}"
        return " ".join(filter(None, [when, f"for {row.birds}" * bool(row.birds)]))
