"""What a study of power found, its tables, and the order of its report."""

import math

import pandas as pd

from demersus.report.blocks import Bullets, Grid, Part
from demersus.report.findings import Findings
from demersus.report.power import figures
from demersus.report.power.results import SIGHTINGS, PowerResults, needed, share
from demersus.report.wording import chance, fixed, in_sentence, number, percent


def summary(findings: Findings) -> list[str]:
    results = PowerResults(findings)
    found = _programme(results) if len(results.rows("power", "power", results.base)) else []
    if results.has("planning"):
        answers = " ".join(_answer(results, schedule) for schedule in results.study["schedules"])
        found.insert(1, f"For a power of {percent(results.study['test']['wanted_power'])}: {in_sentence(answers)}")
    if results.has("projection"):
        without, within = (results.one("projection", "adult_females", name) for name in ("open", "closures"))
        found.append(
            f"The median colony in {without.year} has {number(without.estimate)} adult females without closures and "
            f"{number(within.estimate)} with them."
        )
    return found or ["The curves below show power as one thing at a time is changed."]


def _programme(results: PowerResults) -> list[str]:
    programme = results.programme
    own = {
        name: results.at("power", results.base, name) for name in ("power", "false_positive_rate", "share_above_zero")
    }
    estimated, true = (results.at("power", name, "mortality_difference") for name in (results.base, "known-mortality"))
    failed, fits = (results.estimates.estimate[results.estimates.quantity == name] for name in ("failed_fits", "fits"))
    return [
        f"Tagging {programme['tags']:,} birds a year for {programme['years']} years, with closures as in "
        f"'{results.title(programme['schedule'])}', detects a {percent(programme['effect'])} fall in mortality with a "
        f"power of {share(own['power'])}. Knowing every year's mortality exactly would give "
        f"{share(results.at('power', 'known-mortality', 'power'))}. The test is one-sided at "
        f"{percent(results.study['test']['level'])}, and its measured false-positive rate is "
        f"{share(own['false_positive_rate'], 1)}. Brackets are 95% Monte Carlo intervals.",
        "The estimated difference in mortality between open and closed years "
        f"averages {number(estimated.estimate, 2)}, "
        f"where the true one averages {number(true.estimate, 2)}, because the fit shrinks each year toward the mean. "
        f"It is above zero in {share(own['share_above_zero'])} of replicates, but that is no test: without any effect "
        "it would be so in about half. "
        + (
            f"Up to {(failed.to_numpy() / fits).max():.1%} of a point's fits failed."
            if failed.any()
            else "No fit failed."
        ),
    ]


def _answer(results: PowerResults, schedule: str) -> str:
    tags, years = (results.at("planning", schedule, f"fewest_{curve}") for curve in ("tags", "years"))
    programme, tried = results.programme, results.points("tags", schedule).value
    enough = (
        f"no number of tags is enough in {programme['years']} years"
        if math.isinf(tags.lower)
        else f"{programme['years']} years take {needed(tags, tried, 'tags a year')}"
    )
    birds = 2 * sum(results.model["numbers"]) * results.study["schedules"][schedule]["colonies"]
    if (tried.max() if math.isnan(tags.estimate) else tags.estimate) > birds and not math.isinf(tags.lower):
        enough += f", which is more than the {number(round(birds, -2) or birds)} birds that there are at the start"
    return (
        f"With '{results.title(schedule)}', {enough}; and {programme['tags']:,} tags a year take "
        f"{needed(years, results.points('years', schedule).value, 'years')}."
    )


def parts(findings: Findings) -> list[Part]:
    results = PowerResults(findings)
    return [
        Part("How much monitoring", [*figures.curves(results, ["tags", "years"], "Figure 1"), *_planning(results)]),
        Part("Resighting and the size of the effect", figures.curves(results, ["resighting", "effect"], "Figure 2")),
        Part("The estimates", [*figures.differences(results), *_points(results)]),
        Part("The colony", figures.worms(results)),
        Part("Assumptions", [Bullets(_assumptions(results))]),
    ]


def _planning(results: PowerResults) -> list[Grid]:
    if not results.has("planning"):
        return []
    rows, programme = [], results.programme
    for schedule in results.study["schedules"]:
        tags, years = (results.points(curve, schedule) for curve in ("tags", "years"))
        rows.append(
            [
                results.title(schedule),
                share(results.along(tags).loc[programme["tags"]]),
                share(results.along(tags, "ceiling").iloc[0]),
                needed(results.at("planning", schedule, "fewest_tags"), tags.value),
                needed(results.at("planning", schedule, "fewest_years"), years.value),
                needed(results.at("planning", schedule, "fewest_years_with_known_mortality"), years.value),
            ]
        )
    header = [
        "Schedule",
        f"Power, {programme['tags']:,} tags",
        "Ceiling",
        f"Tags a year, in {programme['years']} years",
        f"Years, at {programme['tags']:,} tags",
        "Years, if mortality were known",
    ]
    caption = f"Table 1. What a power of {percent(results.study['test']['wanted_power'])} takes."
    note = "The least numbers are interpolated between simulated points. Two colonies split the tags between them."
    return [Grid(caption, header, rows, "lrrrrr", note)]


def _points(results: PowerResults) -> list[Grid]:
    if "points" not in results.tables:
        return []
    rows: list[list[str] | str] = []
    for (curve, schedule, kind), own in results.tables["points"].groupby(
        ["curve", "schedule", "sightings"], sort=False
    ):
        rows.append(f"{figures.CURVES[curve]}; {results.title(schedule)}; {SIGHTINGS[kind]}")
        rows += [_point(results, point) for _, point in own.sort_values("value").iterrows()]
    header = ["At", "Power", "False positives", "With plain t", "Difference test", "Above zero"]
    header += ["Difference (SD)", "Bias", "Failed"]
    note = (
        "The test's critical value comes from replicates without an effect, and its false positives are counted in "
        "others. Plain t uses Student's critical value instead. "
        "The difference test is the power of a test on the difference itself, which leans harder on knowing how much "
        "mortality varies. Failed fits are left out of every rate."
    )
    return [Grid("Table 2. Every simulated point.", header, rows, "r" * 9, note)]


def _point(results: PowerResults, point: pd.Series) -> list[str]:
    def at(quantity: str) -> pd.Series:
        return results.at("power", point.scenario, quantity)

    return [
        f"{point.value:,.10g}",
        share(at("power")),
        share(at("false_positive_rate"), 1),
        f"{at('uncalibrated_false_positive_rate').estimate:.1%}",
        *(chance(at(name).estimate) for name in ("difference_test_power", "share_above_zero")),
        f"{fixed(at('mortality_difference').estimate, 4)} ({fixed(at('mortality_difference').se, 4)})",
        fixed(at("bias").estimate, 4),
        fixed(at("failed_fits").estimate, 0),
    ]


def _assumptions(results: PowerResults) -> list[str]:
    colony, programme = results.study["colony"], results.programme
    return [
        *results.study["assumptions"],
        f"Mortality is {colony['minimum_mortality']:g} plus a lognormal with median {colony['mortality']:g} and log SD "
        f"{colony['mortality_sd']:g}, and years are independent. A closure acts in its own year only.",
        f"The fit assumes a log SD of {programme.get('fitted_sd', colony['mortality_sd']):g}, "
        "and is given the true SDs "
        "of counts and reproduction. The critical value rests on the true inputs too.",
        "Tags are never lost and do no harm, birds do not leave, and all birds have the same chance of a sighting. "
        "Real programmes fall short of that, so these powers are optimistic.",
    ]
