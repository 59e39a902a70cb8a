"""Small studies under [rates], with data from a loop of whole birds that shares no code with the model."""

import numpy as np
import pandas as pd

import demersus

YEARS = np.arange(2001, 2015)
SLOPE = 0.5
"""Of the logarithm of fledging on that of fish."""
ONE_COLONY = """
format = 1
title = "A simulated colony"
simulated = true
tables.counts = {}
colony = { name = "Here", plus_group = 2, first_breeding_age = 2, last_year = 2013, demographic_noise = true }
prey.fish = { table = "counts", series = "fish", reference = 1 }
observations.pairs = { type = "breeding_pairs", table = "counts", column = "pairs", sd = 0.03 }
observations.chicks = { type = "fledging", table = "counts", column = "chicks", per = "nests", family = "poisson" }
mode.starts = 1
posterior.sample = false

[rates]
survival = "~ bins(age, 1)"
fledging = "~ log(fish) + (1 | year)"

[priors]
"survival_level_age<1" = 0.5
"fledging_log(fish)" = "normal(0, 2)"
"""
TWO_COLONIES = """
format = 1
title = "Two simulated colonies"
simulated = true
tables.counts = {}
colony = { plus_group = 3, first_breeding_age = 2 }
prey.fish = { table = "counts", series = "fish", reference = 1, missing = "autoregressive" }
mode.starts = 1
posterior.sample = false

[rates]
survival = { mean = [0.5, "uniform(0.5, 0.95)"], sd = 0.03, autocorrelation = 0.5 }
fledging = "~ hinge(fish, 1) + log(size) + (1 | colony)"
first_breeding = "beta(7, 3)"
breeding = 0.9
immigration = 5
movement = ["uniform(0, 0.4)", 0]

[priors]
fledging_sd_colony = 0.2

[colonies.North]
observations.pairs = { type = "breeding_pairs", table = "counts", column = "north", sd = 0.03 }
observations.chicks = { type = "fledging", table = "counts", column = "north_chicks", sd = 0.05 }
priors."fledging_log(size)" = -0.2

[colonies.South]
observations.pairs = { type = "breeding_pairs", table = "counts", column = "south", sd = 0.03 }
observations.chicks = { type = "fledging", table = "counts", column = "south_chicks", sd = 0.05 }
priors."fledging_log(size)" = -0.2
"""
WITHOUT_OBSERVATIONS = """
format = 1
title = "A made-up colony"
simulated = true
colony = { name = "Cliffs", first_year = 2011, plus_group = 2, first_breeding_age = 2, initial_breeders = 100 }
rates = { survival = [0.5, "uniform(0.7, 0.9)"], fledging = 1.0 }
projection = { last_year = 2020, runs = 200 }
"""


def simulated_counts(seed=1):
    random = np.random.default_rng(seed)
    fish, other = random.lognormal(0, 0.6, (2, len(YEARS)))
    fledging = fish**SLOPE * random.lognormal(0, 0.2, len(YEARS))
    young, pairs = [75], [300]
    for chicks in fledging[:-1]:
        survivors = random.binomial(young[-1] + pairs[-1], 0.8)
        young.append(random.poisson(pairs[-1] * chicks * 0.5 * 0.5))
        pairs.append(survivors)
    counts = {"pairs": pairs * random.lognormal(0, 0.03, len(YEARS)), "chicks": random.poisson(80 * fledging)}
    return pd.DataFrame({"year": YEARS, "fish": fish, "other": other, "nests": 80} | counts)


def counts_of_two_colonies(seed=2):
    """A fifth of each colony's young move to the other. The fish were not surveyed in one year."""
    random = np.random.default_rng(seed)
    fish, first_breeders = random.lognormal(0, 0.5, 12), np.array([1000.0, 200.0])
    young, breeders, late = 0.25 * first_breeders, first_breeders, 0.06 * first_breeders
    effect, rows = random.normal(), []
    for prey in fish:
        chicks = np.array([1.2, 1.0]) * np.exp(-0.8 * max(1 - prey, 0)) * (breeders / first_breeders) ** -0.2
        rows.append([*(0.9 * breeders * random.lognormal(0, 0.03, 2)), *(chicks * random.lognormal(0, 0.05, 2))])
        survival, recruits = 0.8 + 0.03 * effect, 0.9 * breeders * chicks * 0.5 * (0.5 + 0.03 * effect)
        of_age = young * survival + 5
        breeders, late = (breeders + late) * survival + 0.7 * of_age, 0.3 * of_age
        young = 0.8 * recruits + 0.2 * recruits[::-1]
        effect = 0.5 * effect + 0.75**0.5 * random.normal()
    counts = pd.DataFrame(rows, columns=["north", "south", "north_chicks", "south_chicks"])
    return counts.assign(year=YEARS[:12], fish=np.where(np.arange(12) == 4, np.nan, fish))


def study_of(folder, text, changes=None, **tables):
    path = folder / "study.toml"
    path.write_text(text, encoding="utf-8")
    return demersus.load_study(path, set=changes or {}, tables=tables)


def leslie(first_year_survival, survival, fledging):
    """For females of age 1, and breeders of age 2 and over."""
    return np.array([[0, 0.5 * fledging * first_year_survival], [survival, survival]])


def stable_birds(matrix, breeders):
    values, vectors = np.linalg.eig(matrix)
    ages = vectors[:, values.argmax()]
    return breeders * ages / ages[1]
