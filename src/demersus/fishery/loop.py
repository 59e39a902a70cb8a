"""The closed loop: surveys see the stocks, a rule sees the surveys, and its catches change the stocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import special

from demersus.fishery.rules import Seen
from demersus.fishery.stocks import Stock

SPECIES = ("sardine", "anchovy")
Rule = Callable[[Seen], tuple[Any, ...]]
Paths = dict[str, Float[np.ndarray, "year trajectory"]]


class Bycatch(NamedTuple):
    """Juvenile sardine taken with anchovy: a share of that catch, rising with the sardine survey, plus an amount."""

    least: float
    most: float
    midpoint: float
    width: float
    fixed: float

    def of(self, anchovy_catch: Any, sardine_survey: Any, fishing: Any = True) -> Any:
        share = self.least + (self.most - self.least) * special.expit((sardine_survey - self.midpoint) / self.width)
        return share * anchovy_catch + self.fixed * fishing


class Fishery(NamedTuple):
    """Pairs are sardine and anchovy. Rules begin after the years that have recorded catches."""

    stocks: tuple[Stock, Stock]
    bycatch: Bycatch
    years: np.ndarray
    """From the year after the last assessed one."""
    recorded: Float[np.ndarray, "year 2 2"]
    """By species, the juvenile and the adult catch."""
    surveyed: Float[np.ndarray, "year 2"]
    """Real surveys to restart the stocks from in those years; NaN for none."""
    last_tacs: tuple[float, float]
    interim: tuple[Rule, int] | None = None
    """A rule that stands in for every other before a year, once the recorded catches have ended."""


def draw_normals(fishery: Fishery, count: int, random: np.random.Generator) -> Float[np.ndarray, "year 3 2 trajectory"]:
    """For recruitment and the two surveys. The first year's is for the survey of the last assessed November."""
    return random.standard_normal((len(fishery.years) + 1, 3, 2, count))


def simulate(fishery: Fishery, rule: Rule, normals: np.ndarray) -> Paths:
    """November biomass, May recruits and catches. Rules that are given the same `normals` meet the same world."""
    stocks, ones = fishery.stocks, np.ones(normals.shape[-1])
    numbers = [stock.numbers[:, None] * ones for stock in stocks]
    residuals = [stock.last_residual for stock in stocks]
    november = [s.november.see(s.biology.biomass(n), z) for s, n, z in zip(stocks, numbers, normals[0, 1], strict=True)]
    tacs, rows = [tac * ones for tac in fishery.last_tacs], []
    for at, (year, (for_recruits, for_november, for_may)) in enumerate(zip(fishery.years, normals[1:], strict=True)):
        residuals = [s.recruitment.residual(r, z) for s, r, z in zip(stocks, residuals, for_recruits, strict=True)]
        recruits = [
            s.recruitment.median(s.biology.spawners(n)) * np.exp(s.recruitment.sd * r)
            for s, n, r in zip(stocks, numbers, residuals, strict=True)
        ]
        if at < len(fishery.recorded):
            sardine, anchovy = (
                s.biology.step(n, r, *c)
                for s, n, r, c in zip(stocks, numbers, recruits, fishery.recorded[at], strict=True)
            )
        else:
            may = [s.may.see(r, z) for s, r, z in zip(stocks, recruits, for_may, strict=True)]
            ruling = fishery.interim[0] if fishery.interim and year < fishery.interim[1] else rule
            *tacs, more = _tacs(ruling, Seen(int(year), *(values.copy() for values in (*november, *may, *tacs))), ones)
            wanted, share = tacs[1] + more, stocks[1].juvenile_share
            anchovy = stocks[1].biology.step(numbers[1], recruits[1], share * wanted, (1 - share) * wanted)
            bycatch = fishery.bycatch.of(
                anchovy.juvenile_catch + anchovy.adult_catch, november[0], wanted + tacs[0] > 0
            )
            sardine = stocks[0].biology.step(numbers[0], recruits[0], bycatch, tacs[0])
        numbers = [sardine.numbers, anchovy.numbers]
        row: Paths = {}
        for which, (name, stock) in enumerate(zip(SPECIES, stocks, strict=True)):
            biomass = stock.biology.biomass(numbers[which])
            november[which] = stock.november.see(biomass, for_november[which])
            if at < len(fishery.surveyed) and not np.isnan(real := fishery.surveyed[at, which]):
                scale = real / november[which]
                numbers[which], biomass, november[which] = numbers[which] * scale, biomass * scale, real * ones
            row |= {name: biomass, f"{name}_recruits": recruits[which] * stock.biology.surviving_to_survey}
        row |= {"sardine_catch": sardine.adult_catch, "sardine_bycatch": sardine.juvenile_catch}
        rows.append(row | {"anchovy_catch": anchovy.juvenile_catch + anchovy.adult_catch})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


class RuleError(ValueError):
    """A rule returned something other than TACs."""


def _tacs(rule: Rule, seen: Seen, ones: np.ndarray) -> list[np.ndarray]:
    try:
        tacs = rule(seen)
    except ValueError as error:
        if "truth value" not in str(error):
            raise
        raise RuleError("it uses if, min or max on arrays, which need numpy's where, minimum or maximum") from None
    try:
        found = [np.multiply(tac, ones, out=np.empty_like(ones)) for tac in tacs]
    except (TypeError, ValueError):
        found = []
    if len(found) not in (2, 3) or not isinstance(tacs, tuple | list):
        raise RuleError("it did not return two or three TACs, each a number or one for each trajectory")
    if not all(tac.min() >= 0 and tac.max() < np.inf for tac in found):
        raise RuleError("it returned a TAC that is negative or not finite")
    return [*found, 0 * ones][:3]
