"""The settings of a harvest rule."""

from typing import Annotated, Literal

from pydantic import Field

from demersus.analyses.fishery.stock_settings import Amount, Share
from demersus.fishery.rules import RULES
from demersus.studies.schema import Labels, Section, with_inputs

GIVEN_FORM = "trajectories"
"""The form of a rule whose fish were simulated elsewhere."""
STATED_FORMS = ("sliding", "escapement", "reserve")
"""Those for any stocks. A user's function of the same name takes the place of one."""


class Rule(Section):
    form: str
    title: str = ""
    closure: str | None = None


class Birds(Section):
    target: Amount
    limit: Amount = 0.0
    floor: Share = 0.0
    years: Annotated[int, Field(ge=1, le=50)] = 3
    colonies: Labels | None = None
    stocks: Labels | None = None


class RuleWithBirds(Rule):
    birds: Birds | None = None


class Harvest(Section):
    """What a stated rule can say, for all stocks or for one."""

    rate: Share | None = None
    cutoff: Amount | None = None
    full: Amount | None = None
    escapement: Amount | None = None
    reserve: Share | None = None
    cap: Amount | None = None
    most_rise: Amount | None = None
    most_fall: Share | None = None


class HarvestOfStock(Harvest):
    form: Literal["no-catch", "sliding", "escapement", "reserve"] | None = None


class StatedRule(RuleWithBirds, Harvest):
    stocks: dict[str, HarvestOfStock] = {}


class GivenPaths(Rule):
    file: str | None = None
    source: str = ""


def forms() -> dict[str, type[Section]]:
    of_functions = {form: with_inputs(RuleWithBirds, function) for form, function in RULES.items()}
    return {**dict.fromkeys(STATED_FORMS, StatedRule), **of_functions, GIVEN_FORM: GivenPaths}


def birds_of(rule: Rule) -> Birds | None:
    """A user's function may have a number of this name."""
    birds = getattr(rule, "birds", None)
    return birds if isinstance(birds, Birds) else None
