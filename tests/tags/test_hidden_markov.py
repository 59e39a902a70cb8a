"""The hidden Markov likelihood, against a sum over every path that each bird could have taken."""

import itertools

import jax
import numpy as np
import pytest
from scipy import special

from demersus.errors import SettingError
from demersus.inputs.tags.records import NONE, TagRecords, trait_table
from demersus.tags.design import build_design, rates_needed
from demersus.tags.formulas import parse_formula
from demersus.tags.shares import reported_rates
from demersus.tags.states import build_states
from demersus.tags.variables import Variables

TIMES = np.array([1.0, 2.0, 4.0, 4.5, 5.5])
DEAD = "dead"


def random_records(data_type, names, birds=25):
    """Any histories will do, however unlikely. Some birds are removed, and the third occasion is not always watched."""
    random, shape = np.random.default_rng(3), (birds, len(TIMES))
    seen = random.random(shape) < (0 if data_type == "recoveries" else 0.4)
    seen[np.arange(birds), random.integers(len(TIMES) - 1, size=birds)] = True
    last = len(TIMES) - 1 - seen[:, ::-1].argmax(axis=1)
    removed = (random.random(birds) < 0.2) & (seen.sum(axis=1) > 1)
    death = last + random.integers(4, size=birds)
    found_dead = np.where((death < len(TIMES) - 1) & ~removed, death, NONE)
    watched = seen | ((data_type != "recoveries") & ((np.arange(len(TIMES)) != 2) | (random.random((birds, 1)) < 0.5)))
    columns = {f"mass{number}": random.normal(size=birds) for number in range(1, len(TIMES) + 1)}
    return TagRecords(
        "histories",
        seen,
        watched,
        random.integers(1, 4, birds).astype(float),
        removed,
        trait_table("birds", columns, range(1, birds + 1), []),
        TIMES,
        data_type=data_type,
        states=np.where(seen, random.integers(len(names), size=shape), NONE) if names else None,
        state_names=names,
        found_dead=found_dead if data_type in ("recoveries", "joint") else None,
    )


def design_of(records, formulas, unseen=(), no_moves=()):
    states = build_states(records, unseen, no_moves)
    parsed = {rate: parse_formula(formulas[rate]) for rate in rates_needed(records, states)}
    return build_design(Variables(records, states), parsed)


def logit_of(design, position):
    """From the coefficients and their names, which is independent of how the likelihood lays out its cells."""
    terms = [(rate, term) for rate, built in design.rates.items() for term in built.names]
    coefficients = dict(zip(terms, design.coefficient_rows @ position, strict=True))

    def factor(name, values):
        variable, _, level = name.partition("=")
        if name == "Intercept":
            return 1.0
        return float(str(values[variable]) == level) if level else values[variable]

    def logit(rate, values):
        return sum(
            value * np.prod([factor(name, values) for name in term.split(":")])
            for (of_rate, term), value in coefficients.items()
            if of_rate == rate
        )

    return logit


def chance_of_path(design, logit, records, bird, path, first):
    """`path` has the bird's state, or `DEAD`, at each occasion from its marking."""
    names, allowed, chance = design.states.names, design.states.allowed, 1.0
    died = NONE
    for occasion, (state, following) in enumerate(itertools.pairwise(path), first):
        is_seen = records.seen[bird, occasion + 1]
        if state == DEAD:
            chance *= following == DEAD and not is_seen
            continue

        def values(at, state_then, occasion=occasion):
            mass = records.traits.numbers(f"mass{at + 1}").iloc[bird] if "mass" in design.variables else None
            td = int(records.seen[bird, occasion])
            return {
                "state": names[state_then],
                "td": td,
                "mass": mass,
                "Time": TIMES[at] - 1,
                "Tsm": TIMES[at] - TIMES[first],
            }

        now = values(occasion, state)
        survival = special.expit(logit("survival", now)) ** (TIMES[occasion + 1] - TIMES[occasion])
        if following == DEAD:
            died = occasion
            reporting = special.expit(logit("reporting", now)) if records.found_dead is not None else 0
            is_found = records.found_dead is not None and records.found_dead[bird] == occasion
            chance *= (1 - survival) * (reporting if is_found else 1 - reporting) * (not is_seen)
            continue
        odds = [
            1.0
            if design.states.references[state, to]
            else allowed[state, to] * np.exp(logit("move", now | {"to": name}))
            for to, name in enumerate(names)
        ]
        can_be_seen = records.watched[bird, occasion + 1] and design.states.can_be_seen[following]
        resighting = special.expit(logit("resighting", values(occasion + 1, following))) if can_be_seen else 0
        agrees = not is_seen or records.states is None or records.states[bird, occasion + 1] == following
        chance *= survival * odds[following] / sum(odds) * (resighting if is_seen else 1 - resighting) * agrees
    return chance * (records.found_dead is None or records.found_dead[bird] in (NONE, died))


def by_enumeration(design, records, position):
    logit, total = logit_of(design, position), 0.0
    for bird, seen in enumerate(records.seen):
        first, last = np.flatnonzero(seen)[[0, -1]]
        steps = (last if records.removed[bird] else len(TIMES) - 1) - first
        start = 0 if records.states is None else records.states[bird, first]
        paths = itertools.product([*range(len(design.states.names)), DEAD], repeat=steps)
        chance = sum(chance_of_path(design, logit, records, bird, (start, *path), first) for path in paths)
        total += records.birds[bird] * np.log(chance)
    return total


BY_STATE = {"survival": "~state + Tsm", "resighting": "~state + td", "reporting": "~state", "move": "~state:to + Time"}
PLAIN = {"survival": "~td + Tsm", "resighting": "~td + Time", "reporting": "~Time", "move": "~1"}
MODELS = {
    "trap dependence": ("live", (), PLAIN, (), ()),
    "changing covariate in yearly totals": ("live", (), {"survival": "~mass", "resighting": "~mass"}, (), ()),
    "changing covariate": ("joint", (), PLAIN | {"survival": "~mass", "reporting": "~mass"}, (), ()),
    "recoveries": ("recoveries", (), PLAIN | {"survival": "~Tsm"}, (), ()),
    "three states": ("multistate", ("A", "B", "C"), BY_STATE, (), ()),
    "states and recoveries": ("joint", ("A", "B"), BY_STATE, (), ()),
    "a skipped year": ("multistate", ("A", "B"), BY_STATE, ("skip",), ("B>skip", "skip>skip")),
    "leaving for good": ("joint", (), PLAIN, ("away",), ("away>seen",)),
}


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_is_the_sum_over_every_path(name):
    data_type, names, formulas, unseen, no_moves = MODELS[name]
    records = random_records(data_type, names)
    design = design_of(records, formulas, unseen, no_moves)
    position = np.random.default_rng(1).normal(size=design.model.size)
    ours = jax.jit(type(design.model).log_likelihood)(design.model, position)
    assert float(ours) == pytest.approx(by_enumeration(design, records, position), rel=1e-10)


@pytest.mark.parametrize("name", ["recoveries", "states and recoveries"])
def test_expected_data_keep_every_bird_and_are_best_fitted_where_they_were_made(name):
    data_type, names, formulas, unseen, no_moves = MODELS[name]
    model = design_of(random_records(data_type, names), formulas, unseen, no_moves).model
    position = np.random.default_rng(1).normal(size=model.size)
    expected = jax.jit(type(model).with_expected_data)(model, position)
    assert float(expected.birds.sum()) == pytest.approx(model.birds.sum())
    np.testing.assert_allclose(jax.jit(jax.grad(expected.log_likelihood))(position), 0, atol=1e-10)


def test_shares_from_each_state_add_to_one():
    design = design_of(random_records("multistate", ("A", "B", "C")), BY_STATE | {"move": "~state:to"})
    rates = reported_rates(design, np.random.default_rng(1).normal(size=design.model.size))
    np.testing.assert_allclose(rates[-9:].reshape(3, 3).sum(axis=1), 1)


@pytest.mark.parametrize(
    ("unseen", "no_moves", "cause"),
    [
        ((), ("A>B",), "which the moves that are left do not allow"),
        ((), ("A>*",), "could neither stay nor move"),
        ((), ("A>D",), "there is no state 'D'"),
        ((), ("A to B",), "is not a move"),
        (("skip",), ("A>skip", "B>skip"), "no bird could ever be in 'skip'"),
        (("a",), (), "there is already a state 'a'"),
    ],
)
def test_states_and_moves_that_make_no_sense_are_refused(unseen, no_moves, cause):
    with pytest.raises(SettingError, match=cause):
        design_of(random_records("multistate", ("A", "B")), BY_STATE, unseen, no_moves)
