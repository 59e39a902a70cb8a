"""What a tag study found, in sentences."""

import pandas as pd

from demersus.report.tags.results import TagResults
from demersus.report.wording import fixed, joined, listed, number, p_value, with_interval

_LEVEL = 0.05
_SUBJECTS = {"resighting": "The chance of being seen", "reporting": "The chance that a dead bird is reported"}
_MOST_RATES_LISTED = 3
_MEANINGS = {
    ("3.SR", True): "transients: new birds are seen again less often than others",
    ("3.SR", False): "new birds being seen again more often than others",
    ("2.CT", True): "trap shyness: birds seen once are less likely to be seen next time",
    ("2.CT", False): "trap happiness, or some birds being easier to see than others",
    ("R.first", True): "more deaths, or more reports of them, in the first year after marking",
    ("R.first", False): "fewer deaths, or fewer reports of them, in the first year after marking",
}
"""By test, and by whether its signed statistic is above 0."""
_REMEDIES = {
    "3.SR": "add I(tsm>0) to the formula for survival",
    "2.CT": "add td to the formula for resighting, or add a state in which birds cannot be seen",
    "R.first": "add I(tsm>0) to the formula for survival",
}
_MOST_CURVES_LISTED = 3
_LIVE_EQUIVALENTS = {"3G.SR": "3.SR", "M.ITEC": "2.CT"}


def paragraphs(results: TagResults) -> list[str]:
    kind = "posterior intervals" if results.sampled else "intervals"
    survival = _rate(
        results, "survival", f"Survival for {results.unit}", f", with {results.interval} {kind} in brackets"
    )
    others = [_rate(results, rate, subject) for rate, subject in _SUBJECTS.items() if len(results.rates("mode", rate))]
    return [
        joined(results.description[0], _choice(results)),
        joined(
            survival,
            *others,
            _moves(results),
            *_covariates(results),
            *_random_terms(results),
            *_weak_estimates(results),
        ),
        _goodness_of_fit(results),
    ]


def _moves(results: TagResults) -> str:
    moves = results.moves(results.best)
    leaving = moves[moves.state != moves.to].dropna(subset="estimate")
    if leaving.empty:
        return "The moves are not identified." if len(moves) else ""
    largest = leaving.loc[leaving.estimate.idxmax()]
    text = f"The commonest move is from {largest.state} to {largest.to}, by {with_interval(largest)} of survivors"
    return f"{joined(text, results.case(largest))}."


def _covariates(results: TagResults) -> list[str]:
    """Each rate at the two ends of its curve. Moves have too many curves for a sentence."""
    points = results.rates(results.best, curves=True).query("rate != 'move'").dropna(subset="estimate")
    sentences = []
    for (rate, covariate, _), curve in points.groupby(["rate", "covariate", "birds"], sort=False):
        low, high = curve.iloc[0], curve.iloc[-1]
        text = (
            f"Over the range of {covariate}, {rate} goes from {with_interval(low)} at {number(low.value)} "
            f"to {with_interval(high)} at {number(high.value)}"
        )
        sentences.append(f"{joined(text, results.case(low))}.")
    return sentences[:_MOST_CURVES_LISTED]


def _random_terms(results: TagResults) -> list[str]:
    sentences = [
        _rate(results, f"typical_{rate}", f"In a typical year, {rate}")
        for rate in ("survival", *_SUBJECTS)
        if len(results.rates("mode", f"typical_{rate}"))
    ]
    for _, row in results.sds(results.best).iterrows():
        sentences.append(f"The logit of {row.rate} varies by {row.term} with an SD of {with_interval(row)}.")
        if pd.isna(row.lower):
            sentences.append("That SD has no interval, since no upper limit of its profile likelihood was found.")
        if pd.isna(row.se):
            sentences.append(
                "The rates' intervals take that SD as known, and so are too narrow: sample the posterior (--bayesian)."
            )
    return sentences


def _choice(results: TagResults) -> str:
    models, best, criterion = results.tables["models"], results.best_model, results.criterion
    if len(models) == 1:
        return f"The model is {best}."
    weight = models[f"weight_{criterion.lower()}"][0]
    if pd.isna(weight):
        return f"There are too few releases to rank the models. The estimates are those of {best}."
    return (
        f"Of {len(models)} models, {best} has the lowest {criterion}, with {weight:.0%} of the weight. "
        "The estimates are those of that model alone."
    )


def _rate(results: TagResults, rate: str, subject: str, ending: str = "") -> str:
    rows = results.rates(results.best, rate).dropna(subset="estimate")
    if rows.empty:
        return f"{subject} is not identified."

    def described(row: pd.Series) -> str:
        return joined(with_interval(row), results.case(row))

    if len(rows) <= _MOST_RATES_LISTED:
        return f"{subject} is {listed(described(row) for _, row in rows.iterrows())}{ending}."
    lowest, highest = rows.loc[rows.estimate.idxmin()], rows.loc[rows.estimate.idxmax()]
    if with_interval(lowest) == with_interval(highest):
        return f"{subject} is {with_interval(lowest)} throughout{ending}."
    return f"{subject} ranges from {described(lowest)} to {described(highest)}{ending}."


def _weak_estimates(results: TagResults) -> list[str]:
    status, sentences = results.rates(results.best).status, []
    if unknown := (status == "not identified").sum():
        sentences.append(f"The data do not identify {unknown} of the {len(status)} rates, which are left empty.")
    if at_bound := (status == "at bound").sum():
        sentences.append(f"Estimates at 0 or 1 ({at_bound} here) say little; rely on their intervals.")
    return sentences


def _goodness_of_fit(results: TagResults) -> str:
    if pd.isna(results.p_value):
        return "The data are too few to test goodness of fit."
    text = f"The data {'fail' if results.p_value < _LEVEL else 'pass'} the tests of goodness of fit"
    if results.spared_tests:
        text += f" other than {listed(results.spared_tests)}"
    text += f" (p {p_value(results.p_value, True)}, ĉ = {fixed(results.estimated_c_hat, 2)})."
    tests = results.tables["goodness_of_fit"]
    for row in tests[(tests.p_value < _LEVEL / len(results.tests)) & tests.z.notna()].itertuples():
        kind = _LIVE_EQUIVALENTS.get(row.test, row.test)
        text += f" Test {row.test} (p {p_value(row.p_value, True)}) points to {_MEANINGS[kind, row.z > 0]}."
        if row.test in results.spared_tests:
            text += " That is to be expected under at least one of the models."
        elif results.layout != "m-array":
            text += f" To allow for it, {_REMEDIES[kind]}."
    if results.c_hat > 1:
        text += f" Intervals are widened by ĉ = {fixed(results.c_hat, 2)}."
    return text
