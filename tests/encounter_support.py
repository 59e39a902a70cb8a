"""Simulated birds, small colony studies that observe them, and an obvious likelihood that follows each bird in turn."""

import json
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from colony_support import position_in

import demersus
from demersus.colony.stacks import by_colony

FIRST_YEAR, LAST_YEAR = 2001, 2007
PLUS_GROUP = 3
COLONIES = ["North", "South", "West"]
DEAD = "D"
BY_YEAR_AND_AGE = {
    "colony": {"name": "North", "plus_group": PLUS_GROUP, "first_breeding_age": 2, "initial_breeders": 100},
    "rates": {"survival": "~ age + age:Time", "fledging": 1.0},
}
"""One colony, whose survival differs in every year and at every age."""
THREE_COLONIES = {
    "colony": {"plus_group": PLUS_GROUP, "first_breeding_age": 2, "initial_breeders": 100},
    "rates": {
        "survival": "~ colony:age + colony:Time",
        "fledging": 1.0,
        "movement": "~ colony:to + colony:age + to:Time",
    },
    "colonies": {name: {} for name in COLONIES},
}
AT_COLONIES = {"data_type": "multistate", "states": {name: name[0] for name in ("West", "North", "South")}}
"""They are not in the colonies' order."""
AT_TWO_COLONIES = {"data_type": "multistate", "states": {"North": "N", "South": "S"}}


def always(chance):
    return lambda *_: chance


class Bird(NamedTuple):
    met: dict[int, str]
    """By year, the state in which it was seen. `DEAD` is for a bird found dead in the year before."""
    age: int | None
    """At marking, if it is known."""
    removed: bool = False
    mass: dict[int, float] = {}

    @property
    def marked(self):
        return min(self.met)

    def age_in(self, year):
        return min(PLUS_GROUP, PLUS_GROUP if self.age is None else self.age + year - self.marked)


class Life(NamedTuple):
    """What happens to a marked bird."""

    states: list[str]
    survival: Callable
    """Of a bird, its state, and the year that starts the interval."""
    resighting: Callable = lambda bird, state, year: 0.0
    reporting: Callable = lambda bird, state, year: 0.0
    move: Callable = lambda bird, state, to, year: 0.0
    """The share of survivors that leave for another state."""

    def arrivals(self, bird, year):
        """From each state, the chance of being alive in each a year later."""
        shares = np.array([[0.0 if a == b else self.move(bird, a, b, year) for b in self.states] for a in self.states])
        shares += np.diag(1 - shares.sum(axis=1))
        return shares * np.array([[self.survival(bird, state, year)] for state in self.states])


def simulated_birds(life, each_year, seed, marked_in=None, ages=(0, 1, None), last_year=LAST_YEAR):
    random, birds = np.random.default_rng(seed), []
    for marked in np.repeat(range(FIRST_YEAR, last_year), each_year).tolist():
        state = str(random.choice(marked_in or life.states))
        mass = {year: round(random.normal(3, 0.5), 1) for year in range(FIRST_YEAR, last_year + 1)}
        bird = Bird({marked: state}, ages[random.integers(len(ages))], mass=mass)
        for year in range(marked, last_year):
            arrivals = life.arrivals(bird, year)[life.states.index(state)]
            if random.random() > arrivals.sum():
                if random.random() < life.reporting(bird, state, year):
                    bird.met[year + 1] = DEAD
                break
            state = str(random.choice(life.states, p=arrivals / arrivals.sum()))
            if random.random() < life.resighting(bird, state, year + 1):
                bird.met[year + 1] = state
        birds.append(bird)
    return birds


def log_likelihood(birds, life, first_year=FIRST_YEAR, last_year=LAST_YEAR):
    """Of what was seen in those years, given each bird's first sighting in them."""
    return sum(np.log(_chance_of_history(bird, life, first_year, last_year)) for bird in birds)


def _chance_of_history(bird, life, first_year, last_year):
    sightings = [year for year, state in bird.met.items() if first_year <= year <= last_year and state != DEAD]
    if not sightings:
        return 1.0
    states = np.array(life.states)
    alive, lost = 1.0 * (states == bird.met[sightings[0]]), 0.0
    for year in range(sightings[0], min(max(bird.met), last_year) if bird.removed else last_year):
        arrivals, met = life.arrivals(bird, year), bird.met.get(year + 1)
        dying = alive * (1 - arrivals.sum(axis=1))
        reporting = np.array([life.reporting(bird, state, year) for state in states])
        if met == DEAD:
            return dying @ reporting
        seen = np.array([life.resighting(bird, state, year + 1) for state in states])
        lost = 0.0 if met else lost + dying @ (1 - reporting)
        alive = alive @ arrivals * (seen * (states == met) if met else 1 - seen)
    return alive.sum() + lost


def histories(birds, years=range(FIRST_YEAR, LAST_YEAR + 1)):
    """A row for each bird. A state's code is its first letter."""
    return pd.DataFrame(
        {
            "ch": ["".join(bird.met.get(year, "0")[0] for year in years) for bird in birds],
            "freq": [-1 if bird.removed else 1 for bird in birds],
            "stage": [{0: "chick", 1: "yearling", None: "adult"}[bird.age] for bird in birds],
        }
    )


def study_of(folder, sections, tags, settings, changes=None, **tables):
    """The observation of `tags` is called rings."""
    rings = {"type": "tags", "first_year": FIRST_YEAR}
    if "stage" in tags:
        rings |= {"age_column": "stage", "ages": {"chick": 0, "yearling": 1}}
    document = {"format": 1, "title": "Simulated", **sections, "observations": {"rings": rings | settings}}
    lines = [f"{key} = {_as_toml(value)}" for key, value in document.items()]
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    return demersus.load_study(folder, set=changes or {}, tables={"rings": tags, **tables})


def study_with_curves(folder, birds, changes):
    """Two colonies with the papers' curves, in which no bird moves unless `changes` add events."""

    def vital(middle):
        curve = {"form": "logit-linear", "intercept": f"normal({middle}, 1)", "slope": 1}
        return {"prey": "fish", "distribution": "logit-normal", "sd": 0, "relationship": curve}

    sections = {
        "tables": {"fish": {}},
        "prey": {"fish": {"table": "fish", "series": "biomass"}},
        "colony": THREE_COLONIES["colony"],
        "survival": vital(1),
        "reproduction": vital(0) | {"maximum": 2},
        "colonies": {name: {"first_year_survival": vital(-1)} for name in COLONIES[:2]},
    }
    fish = pd.DataFrame({"year": range(FIRST_YEAR, LAST_YEAR + 1), "biomass": [3, 9, 1, 5, 10, 2, 7]})
    return study_of(folder, sections, histories(birds), AT_TWO_COLONIES | {"resighting": 0.6}, changes, fish=fish)


def emigration(to, age, share, **years):
    return {"type": "emigration", "to": to, "age": age, "share": share, **years}


def _as_toml(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{" + ", ".join(f"{key} = {_as_toml(inner)}" for key, inner in value.items() if inner is not None) + "}"


class AtPosition(NamedTuple):
    """A model at a position that needs no fit."""

    inputs: dict[str, float]
    """By name."""
    log_likelihood: float
    """Of all the observations."""
    series: dict[str, dict[str, dict[int, float]]]
    """By colony, name and year."""
    numbers: np.ndarray

    def survival(self, bird, colony, year):
        return self.series[colony][f"survival_age={bird.age_in(year)}"][year]

    def move(self, bird, colony, to, year):
        by_year = self.series[colony].get(f"movement_to={to};age={bird.age_in(year)}")
        return by_year[year] if by_year else 0.0

    def at_north(self, bird, _, year):
        """Its survival, in any state."""
        return self.survival(bird, "North", year)


def at_position(model):
    position = position_in(model)
    terms, labelled, numbers = _evaluated(model.region, position)
    series = {
        colony: {name: dict(zip(model.years.tolist(), values, strict=True)) for name, values in by_name.items()}
        for colony, by_name in zip(model.names, by_colony(labelled, len(model.names)), strict=True)
    }
    inputs = {label.removeprefix("North: "): value for label, value in model.by_label(position).items()}
    return AtPosition(inputs, -sum(float(term.arrays[""].sum()) for term in terms), series, np.asarray(numbers))


@jax.jit
def _evaluated(region, position):
    state = region.state(position)
    return region.misfits(state)[:-1], region.series(state), state.trajectory.numbers
