"""Reads a colony's elasticities, and the causes of its past growth."""

import pandas as pd

from demersus.report.colony.results import Colony
from demersus.report.results import Estimate

CAUSES = {
    "first_year_survival": "First-year survival",
    "survival": "Survival from age 1",
    "fledging": "Chicks fledged",
    "breeding": "Share that breed",
    "immigration": "Immigration",
    "movement": "Movement",
    "ages_and_size": "Ages and size",
    "chance_and_events": "Chance and events",
    "interactions": "Interactions",
}


def elasticities(colony: Colony, rate: str) -> dict[int, Estimate]:
    """By age. There are none for a rate that the colony lacks."""
    quantities = {age: f"elasticity_{rate}_age={age}" for age in range(colony.plus_group + 1)}
    return {age: colony.value("growth", name) for age, name in quantities.items() if colony.has_rows("growth", name)}


def contributions(colony: Colony) -> dict[str, Estimate]:
    """By the cause's label. There are none without a fit."""
    quantities = {label: f"contribution_{cause}" for cause, label in CAUSES.items()}
    shares = {label: colony.value("growth", name) for label, name in quantities.items()}
    return {label: share for label, share in shares.items() if pd.notna(share.estimate)}
