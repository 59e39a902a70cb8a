"""A stock that is simulated by the closed loop's own equations, and then seen only through surveys and catches."""

from typing import NamedTuple

import numpy as np

from demersus.fishery.recruitment import Recruitment
from demersus.fishery.stocks import Biology
from demersus.fishery.surveyed import Observed

BIOLOGY = Biology(np.array([10.0, 16, 20, 22]), 5.0, 1.0, 0.7, 2, 6.5, 6.5, 6.0, 0.95)
KINKS = {"hockey-stick": 400.0, "beverton-holt": 200.0, "ricker": 700.0}
SURVEY_BIAS, SURVEY_SD, RECRUIT_SURVEY_BIAS = 0.8, 0.25, 0.05


class Truth(NamedTuple):
    observed: Observed
    biomass: np.ndarray
    recruitment: Recruitment


def simulated(seed, shape="beverton-holt", years=30, with_recruit_surveys=False, heaviest=0.4):
    """The adults' harvest rate rises to `heaviest` and falls again. Three surveys are missing."""
    random, recruitment = np.random.default_rng(seed), Recruitment(100.0, KINKS[shape], 0.5, 0.3, shape)
    departures = recruitment.departures(random.standard_normal(), random.standard_normal(years + 10), None)
    rates = np.append(np.full(10, 0.05), np.interp(range(years), [0, 0.6 * years, years], [0.05, heaviest, 0.1]))
    numbers, rows = 80 * BIOLOGY.per_recruit(), []
    for departure, rate in zip(departures, rates, strict=True):
        recruits = recruitment.median(BIOLOGY.spawners(numbers)) * departure
        unfished = BIOLOGY.step(numbers, recruits, 0, 0)
        catches = 0.3 * rate * unfished.juveniles, rate * unfished.adults
        numbers = BIOLOGY.step(numbers, recruits, *catches).numbers
        rows.append((BIOLOGY.biomass(numbers), recruits * BIOLOGY.surviving_to_survey, *catches))
    biomass, recruits, juvenile_catch, adult_catch = np.transpose(rows[9:])
    surveys = SURVEY_BIAS * biomass * random.lognormal(0, SURVEY_SD, years + 1)
    surveys[[0, 7, 8]] = np.nan
    of_recruits = RECRUIT_SURVEY_BIAS * recruits[1:] * random.lognormal(0, 0.3, years)
    of_recruits[: 5 if with_recruit_surveys else years] = np.nan
    return Truth(Observed(surveys, of_recruits, juvenile_catch[1:], adult_catch[1:]), biomass, recruitment)
