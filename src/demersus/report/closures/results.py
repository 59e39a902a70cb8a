"""The results of a study of closures, as its report asks for them."""

import pandas as pd

from demersus.report.findings import Lookup
from demersus.report.wording import in_sentence, percent, words

METHODS = {"reml": "REML", "bayesian": "Bayesian", "approximate": "approximate Bayesian"}


class ClosureResults(Lookup):
    @property
    def interval(self) -> str:
        return percent(self.study["posterior"]["interval"])

    @property
    def responses(self) -> list[str]:
        """Those whose structures were compared in this run."""
        return [name for name in self.model if name in self.record["analyses"]]

    def subject(self, analysis: str) -> str:
        """What a gain is a gain in."""
        if analysis == "chick_survival":
            return f"chick survival to {self.study[analysis]['days']:g} days"
        return in_sentence(words(self.model[analysis]["label"]))

    def gain(self, analysis: str) -> str:
        """The quantity that compares across structures."""
        return "mean_gain" if analysis == "chick_survival" else "gain"

    def islands(self, analysis: str, scenario: str = "offered") -> list[str]:
        return self.rows(analysis, "closure_effect", scenario).dropna(subset="estimate").colony.tolist()

    def coverage(self, analysis: str, scenario: str, truth: int = 0) -> pd.Series:
        """By island, under the truth at this position."""
        table = self.table("calibration", analysis=analysis, scenario=scenario)
        truths = table.truth.unique() if len(table) else []
        if truth >= len(truths):
            return pd.Series(dtype=float)
        return table[table.truth == truths[truth]].set_index("colony").coverage

    def leading_model(self, analysis: str) -> str | None:
        """The first of the study's own Bayesian models."""
        models = self.table("models", analysis=analysis, role="model")
        return next(iter(models.scenario[models.method != "reml"]), None)
