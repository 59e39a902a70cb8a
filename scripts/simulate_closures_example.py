"""Write the simulated data of the bundled study closures-example.

Condition has the Eastern Cape coefficients of Table S1 of Sherley et al. (2018), and chick survival those of its final
Western Cape model. The schedule, sample sizes, SDs, biomass series and the link to juvenile survival are all assumed.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from demersus.studies.catalogue import BUNDLED

YEARS = range(2008, 2016)
CLOSED = {"Bird": (2012, 2013, 2014), "St Croix": (2009, 2010, 2011, 2015)}
CONDITION = {
    "intercept": 0.224,
    "closure": 0.084,
    "island": 0.138,
    "interaction": -0.168,
    "anchovy": -0.1,
    "sardine": -0.488,
}
HAZARD = {"intercept": -5.499, "closure": -0.402, "island": 0.023}


def condition(random: np.random.Generator, chicks: int = 15) -> pd.DataFrame:
    """`chicks` in each of five months of each island-year."""
    biomass = random.uniform([0.3, 0.05], [1.5, 0.45], (len(YEARS), 2)).round(3)
    rows = []
    for year, (anchovy, sardine), centred in zip(YEARS, biomass, biomass - biomass.mean(axis=0), strict=True):
        for month, effect in zip(range(3, 8), random.normal(0, 0.1, 5), strict=True):
            for second, (island, years) in enumerate(CLOSED.items()):
                closed = year in years
                mean = effect + np.dot([1, closed, second, closed * second, *centred], list(CONDITION.values()))
                for value in random.normal(mean, 0.35, chicks).round(2):
                    rows.append((year, month, island, "closed" if closed else "open", value, anchovy, sardine))
    return pd.DataFrame(rows, columns=["year", "month", "island", "closure", "condition", "anchovy", "sardine"])


def survival(random: np.random.Generator, nests: int = 25) -> pd.DataFrame:
    """Two chicks in each of `nests` in each island-year."""
    rows = []
    for year in YEARS:
        for second, (island, years) in enumerate(CLOSED.items()):
            for nest in range(1, nests + 1):
                hazard = np.exp(np.dot([1, year in years, second], list(HAZARD.values())) + random.normal(0, 1.2))
                watched = random.integers(60, 90)
                for life in random.exponential(1 / hazard, 2):
                    days = np.ceil(2 * life) / 2 if life < watched + 1 else watched
                    rows.append(
                        (year, island, "closed" if year in years else "open", nest, days, int(life < watched + 1))
                    )
    return pd.DataFrame(rows, columns=["year", "island", "closure", "nest", "days", "died"])


def link(random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Survival against mass in seven years, and the mass and condition of 39 fledglings."""
    mass, fledged = np.tile(np.linspace(-2, 2, 11), 7), random.normal(0.3, 0.35, 39)
    logit = -0.8 + 0.4 * mass + random.normal(0, 0.25, len(mass))
    return {
        "curves": pd.DataFrame({"mass": (3000 + 400 * mass).round(), "survival": special.expit(logit).round(3)}),
        "fledglings": pd.DataFrame(
            {"mass": random.normal(2400 + 700 * fledged, 200).round(), "condition": fledged.round(2)}
        ),
    }


if __name__ == "__main__":
    folder, seeded = Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED / "closures-example", np.random.default_rng(1)
    for name, frame in ({"condition": condition(seeded), "survival": survival(seeded)} | link(seeded)).items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.10g", lineterminator="\n")
