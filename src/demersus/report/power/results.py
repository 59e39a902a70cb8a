"""The results of a study of power, as its report asks for them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from demersus.report.findings import Lookup
from demersus.report.wording import number

SIGHTINGS = {"poisson": "Poisson sightings", "histories": "Individual histories"}


class PowerResults(Lookup):
    @property
    def programme(self) -> dict[str, Any]:
        programme: dict[str, Any] = self.study["programme"]
        return programme

    @property
    def base(self) -> str:
        return f"tags={self.programme['tags']}"

    def title(self, schedule: str) -> str:
        return str(self.study["schedules"][schedule]["title"] or schedule)

    @property
    def tag_levels(self) -> list[int]:
        """Those at which the planner seeks the fewest years."""
        return sorted({self.programme["tags"], *self.study["curves"]["years_at_tags"]})

    def points(self, curve: str, **given: Any) -> pd.DataFrame:
        """In order along the curve. A schedule, sightings or tags that is not given is as in the programme."""
        if "points" not in self.tables:
            return pd.DataFrame(columns=["value", "scenario", "ceiling"])
        usual = {key: self.programme[key] for key in ("schedule", "sightings", "tags")}
        return self.table("points", curve=curve, **usual | given).sort_values("value")

    def fewest(self, curve: str, schedule: str, tags: int | None = None, unit: str = "") -> str:
        """The planner's answer."""
        tags = tags or self.programme["tags"]
        row = self.at("planning", schedule + f";tags={tags}" * (tags != self.programme["tags"]), f"fewest_{curve}")
        return needed(row, self.along(self.points(curve, schedule=schedule, tags=tags)).estimate.dropna().index, unit)

    def along(self, points: pd.DataFrame, column: str = "scenario", quantity: str = "power") -> pd.DataFrame:
        """Rows indexed by the curve's values."""
        return pd.DataFrame([self.at("power", name, quantity) for name in points[column]], index=points.value)


def needed(row: pd.Series, tried: Iterable[float], unit: str = "") -> str:
    """The least effort, with the range that Monte Carlo error allows. Large numbers keep two figures."""
    if not (tried := list(tried)):
        return f"an unknown number of {unit}" if unit else "unknown"
    least, most = min(tried), max(tried)

    def shown(value: float) -> str:
        if not math.isfinite(value):
            return f"over {most:,.0f}" if math.isnan(value) else "no number"
        step = 10 ** max(len(str(int(value))) - 2, 0)
        return number(math.ceil(value / step) * step, 1) if value else "0"

    text = shown(row.estimate) + " or fewer" * bool(0 < row.estimate == least) + f" {unit}".rstrip()
    ends = [shown(row.lower), shown(row.upper)]
    return text if ends[0] == ends[1] == shown(row.estimate) else f"{text} ({' to '.join(ends)})"


def share(row: pd.Series, decimals: int = 0) -> str:
    """A simulated rate with its interval."""
    if pd.isna(row.estimate):
        return "undefined"
    if row.lower > 0.99:
        return "over 99%"
    decimals = max(decimals, int(row.upper - row.lower < 0.02))
    return f"{row.estimate:.{decimals}%} ({100 * row.lower:.{decimals}f} to {100 * row.upper:.{decimals}f})"
