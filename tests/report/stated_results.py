"""Small made-up results of studies of `[rates]`, built row by row without a fit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from report_results import frozen

from demersus.report.findings import COLUMNS, Findings
from demersus.report.html import plots_of
from demersus.report.pages import page_of

PAST, FUTURE = range(2001, 2005), range(2005, 2008)
SURVIVAL = [
    {"quantity": "survival_age=0", "rate": "survival", "ages": [0], "maximum": 1.0},
    {"quantity": "survival_age=1", "rate": "survival", "ages": [1, 2], "maximum": 1.0},
]
FLEDGING = {"quantity": "fledging_age=1", "rate": "fledging", "ages": [1, 2]}


class MadeUp:
    """Colonies that are all alike, unless a test adds rows to one. A fit has a mode and no posterior."""

    def __init__(self, names=("Cliffs",), fitted=False):
        self.names, self.rows, self.tables, self.facts = names, [], {}, {}
        self.sections = {"colony": {"name": names[0], "plus_group": 2}, "rates": {"survival": {"mean": [0.8]}}}
        self.sections |= {"observations": {}, "events": {}}
        self.model = {"description": [], "quantity": "breeding_females", "scenarios": ["base"], "shown": "base"}
        self.model |= {"first_year": PAST[0 if fitted else -1], "last_year": PAST[-1], "reference_year": PAST[-1]}
        self.model |= {"varied_prey": None, "prey_references": {}, "stand_ins_for_tags": []}
        self.model["rate_classes"] = [*SURVIVAL, FLEDGING]
        self.add("projection", "breeding_females", [9.6, 1.4, 0.06], FUTURE)
        if fitted:
            self._add_fit()

    def _add_fit(self):
        self.facts["mode"] = frozen("colony").record["mode"] | {"method": "laplace", "at_bound": []}
        self.add("mode", "breeding_females", [20.4, 18, 15, 12.3], PAST, se=2.2)
        self.add("mode", "survival_age=1", [0.8, 0.9, 0.98, 0.7], PAST, se=0.05)
        self.add("mode", "survival_age=0", 0.4, PAST, se=0.05)
        self.add("mode", "survival_level", 0.8, se=0.02)
        for quantity, mean in {"survival_age=0": 0.4, "survival_age=1": 0.85, "fledging_age=1": 1.2}.items():
            self.add("mode", f"mean_{quantity}", mean, se=0.03)

    def add(self, analysis, quantity, estimate, years=None, scenario="base", at=None, **limits):
        numbers = [limits.get(name, np.nan) for name in ("se", "lower", "upper")]
        for colony in at or self.names:
            for year, *values in np.broadcast(np.array(years, object), estimate, *numbers):
                self.rows.append((analysis, scenario, quantity, colony, year, *values))

    def add_impact(self, ratio=0.75, risk=0.0, nesting=1.0):
        """A wind farm. Without it there are 400 breeders."""
        self.facts["impact"] = {"runs": 1000, "threshold": 50.0, "uncertainty": "priors"}
        self.facts["impact"]["impacts"] = {"wind_farm": "More deaths."}
        places = [*self.names, "Total"] if len(self.names) > 1 else self.names
        for scenario, share in (("base", 1), ("wind_farm", ratio)):
            self.add("impact", "breeding_females", 400 * share, FUTURE, scenario, places, lower=99.6, upper=1200.2)
            self.add("impact", "pairs", 400 * share * nesting, FUTURE, scenario, places, lower=49.6, upper=1200.2)
            chances = [0, 0, risk / share]
            self.add("impact", "probability_below_threshold", chances, FUTURE, scenario, places)
        limits = {"lower": ratio - 0.1, "upper": ratio + 0.05}
        self.add("impact", "counterfactual_size", ratio, FUTURE, "wind_farm", places, **limits)
        self.add("impact", "counterfactual_growth_rate", 0.99, FUTURE, "wind_farm", places, lower=0.98, upper=0.995)

    def findings(self):
        stored = frozen("colony").record
        record = {key: value for key, value in stored.items() if key not in ("mode", "posterior")} | self.facts
        study = {key: stored["study"][key] for key in ("checks", "comparison")} | self.sections
        study |= {"title": "Made up", "prey": {}, "sensitivities": {}, "colonies": {}}
        study |= {"mode": {"method": "laplace"}, "posterior": {"interval": 0.9}}
        study["projection"] = {"last_year": FUTURE[-1], "levels": [], "noise": "balanced"}
        record |= {"study": study, "model": dict(self.model), "checksums": {}, "notes": [], "warnings": []}
        if len(self.names) > 1:
            study["colonies"] = dict.fromkeys(self.names, self.sections)
            record["model"]["colonies"] = dict.fromkeys(self.names, self.model)
        level = {"quantity": "survival_level", "setting": "priors.survival_level", "description": "Typical survival"}
        inputs = pd.DataFrame(level | {"estimated": True, "value": "beta(8, 2)", "colony": list(self.names)})
        estimates = pd.DataFrame(self.rows, columns=list(COLUMNS)).astype(COLUMNS)
        return Findings(estimates, self.tables | {"inputs": inputs}, record)

    def page(self):
        return page_of(self.findings())


def figure_names(page):
    return [plot.name for plot in plots_of(page)]


def axes_of(page, name):
    (plot,) = (plot for plot in plots_of(page) if plot.name == name)
    plot.draw(figure := Figure())
    return figure.axes


def blocks_of(page, title):
    (part,) = (part for part in page.parts if part.title == title)
    return part.blocks
