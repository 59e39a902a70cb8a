"""What a tag study found, and the order of its report."""

import pandas as pd

from demersus.report.blocks import Bullets, Part
from demersus.report.convergence import convergence
from demersus.report.findings import Findings
from demersus.report.tags import figures, tables
from demersus.report.tags.results import TagResults
from demersus.report.wording import fixed, listed, p_value, with_interval

_MEANINGS = {
    ("3.SR", True): "transients: new birds are seen again less often than others",
    ("3.SR", False): "new birds being seen again more often than others",
    ("2.CT", True): "trap shyness: birds seen once are less likely to be seen next time",
    ("2.CT", False): "trap happiness, or some birds being easier to see than others",
}


def summary(findings: Findings) -> list[str]:
    results = TagResults(findings)
    rates = " ".join(filter(None, (_rate(results, rate) for rate in ("survival", "resighting"))))
    return [
        f"{results.model['description'][0]} {_choice(results)}",
        f"{rates} {_flags(results)}".strip(),
        _fit(results),
    ]


def parts(findings: Findings) -> list[Part]:
    results = TagResults(findings)
    return [
        Part("Estimates", [*figures.all_figures(results), tables.rates(results), tables.coefficients(results)]),
        Part("Models", [tables.models(results)]),
        Part("Goodness of fit", tables.goodness(results)),
        convergence(results),
        Part(
            "Tags and assumptions",
            [
                Bullets(results.model["description"]),
                tables.occasions(results),
                Bullets(_assumptions(results), "Assumptions"),
            ],
        ),
    ]


def _choice(results: TagResults) -> str:
    models, criterion = results.tables["models"], results.criterion
    if len(models) == 1:
        return f"The model is {models.model[0]}."
    weight = models[f"weight_{criterion.lower()}"][0]
    if pd.isna(weight):
        return f"There are too few releases to rank the models. The estimates are those of {models.model[0]}."
    return (
        f"Of {len(models)} models, {models.model[0]} has the lowest {criterion}, with {weight:.0%} of the weight. "
        "The estimates are those of that model alone."
    )


def _rate(results: TagResults, rate: str) -> str:
    rows = results.rates(results.best, rate).dropna(subset="estimate")
    subject = {"survival": f"Survival for {results.unit}", "resighting": "The chance of being seen"}[rate]
    kind = "posterior interval" if results.best == "posterior" else "interval"
    suffix = f", with {results.interval} {kind}s in brackets" * (rate == "survival")
    if rows.empty:
        return f"{subject} is not identified."

    def told(row: pd.Series) -> str:
        return f"{with_interval(row)} {results.case(row)}".strip()

    if len(rows) <= 3:
        return f"{subject} is {listed(told(row) for _, row in rows.iterrows())}{suffix}."
    lowest, highest = (rows.loc[at] for at in (rows.estimate.idxmin(), rows.estimate.idxmax()))
    return f"{subject} ranges from {told(lowest)} to {told(highest)}{suffix}."


def _flags(results: TagResults) -> str:
    status = results.rates(results.best).status
    unknown, bound = ((status == kind).sum() for kind in ("not identified", "at bound"))
    return " ".join(
        [f"The data do not identify {unknown} of the {len(status)} rates, which are left empty."] * bool(unknown)
        + [f"Estimates at 0 or 1 ({bound} here) say little; rely on their intervals."] * bool(bound)
    )


def _fit(results: TagResults) -> str:
    model, table = results.model, results.tables["goodness_of_fit"]
    if pd.isna(model["p_value"]):
        return "The data are too few to test goodness of fit."
    verdict = "fail" if model["p_value"] < 0.05 else "pass"
    text = (
        f"The data {verdict} the tests of goodness of fit{' other than 3.SR' * model['transients']} "
        f"(p {p_value(model['p_value'], True)}, ĉ = {fixed(model['estimated_c_hat'], 2)})."
    )
    for row in table[(table.p_value < 0.05 / 4) & table.z.notna()].itertuples():
        text += f" Test {row.test} (p {p_value(row.p_value, True)}) points to {_MEANINGS[row.test, row.z > 0]}."
    if model["c_hat"] > 1:
        text += f" Intervals are widened by ĉ = {fixed(model['c_hat'], 2)}."
    return text


def _assumptions(results: TagResults) -> list[str]:
    found = [
        "Survival is apparent: a bird that leaves for good, or loses its tag, counts as dead.",
        "Birds are independent, and those that the formulas do not tell apart share their rates.",
    ]
    if results.model["layout"] == "encounters":
        found.append("Each season's sightings count as one instant, though birds are marked and die throughout it.")
    if results.model["layout"] == "m-array":
        found.append("An m-array hides earlier sightings, so transients can be neither tested for nor modelled.")
    if results.has("posterior"):
        found.append("The prior is uniform on each rate where all are free, and otherwise as weak on average.")
    return [*results.study["assumptions"], *found]
