"""The tables of a tag report."""

import pandas as pd

from demersus.report.blocks import Grid, Row
from demersus.report.tags.results import TagResults
from demersus.report.wording import fixed, joined, number, p_value, words

_MOST_RATES_OPEN, _MOST_COEFFICIENTS_OPEN = 30, 8
_HEADINGS = {
    "survival": "Survival",
    "resighting": "Chance of being seen",
    "reporting": "Chance that a dead bird is reported",
    "move": "Share of survivors that go from a state to each",
    "typical_survival": "Survival in a typical year",
    "typical_resighting": "Chance of being seen in a typical year",
    "typical_reporting": "Chance that a dead bird is reported in a typical year",
    "typical_move": "Share of survivors that go from a state to each in a typical year",
    "survival_times_resighting": "Survival times the next chance of being seen, where only that is identified",
}


def _limits(row: pd.Series) -> str:
    return f"{fixed(row.lower, 3)} to {fixed(row.upper, 3)}" if pd.notna(row.lower) else ""


def rates(results: TagResults) -> Grid:
    rows: list[Row] = []
    for rate, heading in _HEADINGS.items():
        if cells := _rate_rows(results, rate):
            rows += [heading, *cells]
    header = ["Case", "Estimate", "SE", f"{results.interval} interval"]
    if results.sampled:
        header += ["Posterior median", "Interval"]
    align = "l" + "r" * (len(header) - 1) + "l"
    note = (
        "Intervals are symmetric on the logit scale. A rate that is at a bound or weakly identified has a profile "
        "likelihood interval and no SE. Every model's rates are in tables/rates.csv."
    )
    if len(results.sds("mode")):
        note += " That profile holds the SDs of the random effects at their estimates."
    caption = f"Table 1. Rates under {results.best_model}."
    return Grid(caption, [*header, ""], rows, align, note, folded=len(rows) > _MOST_RATES_OPEN)


def _rate_rows(results: TagResults, rate: str) -> list[list[str]]:
    rows, posterior = [], results.rates("posterior", rate)
    for position, (_, row) in enumerate(results.rates("mode", rate).iterrows()):
        case = results.case(row) or "all"
        cells = [case[0].upper() + case[1:], fixed(row.estimate, 4), fixed(row.se, 4), _limits(row)]
        if len(posterior):
            cells += [fixed(posterior.estimate.iloc[position], 3), _limits(posterior.iloc[position])]
        elif results.sampled:
            cells += ["", ""]
        rows.append([*cells, "" if row.status == "estimated" else row.status])
    return rows


def averaged(results: TagResults) -> list[Grid]:
    rows: list[Row] = []
    for rate, cases in results.rates("mode", scenario="average").groupby("rate", sort=False):
        rows.append(_HEADINGS[rate])
        for _, row in cases.iterrows():
            status = "" if row.status == "estimated" else row.status
            rows.append([results.case(row) or "all", fixed(row.estimate, 4), fixed(row.se, 4), _limits(row), status])
    if not rows:
        return []
    note = (
        "The SEs include the spread between the models. Where one of them has no SE, the interval spans those of all "
        "that have 1% of the weight."
    )
    header = ["Case", "Estimate", "SE", f"{results.interval} interval", ""]
    return [
        Grid(
            f"Rates averaged over the models, by {results.criterion} weight.", header, rows, "lrrrl", note, folded=True
        )
    ]


def coefficients(results: TagResults) -> Grid:
    rows = [
        [words(row.rate), row.term, number(row.estimate, 4), number(row.se, 3), number(row.lower), number(row.upper)]
        for row in results.table("coefficients", model=results.best_model).itertuples()
    ]
    for row in results.sds("mode").itertuples():
        numbers = [number(row.estimate, 4), number(row.se, 3), number(row.lower), number(row.upper)]
        rows.append([words(row.rate), f"SD by {row.term}", *numbers])
    note = "A coefficient is empty if it rests on a rate that is at a bound or not identified."
    if len(results.sds("mode")):
        note += " An SD's interval is symmetric on the log scale, or by profile likelihood if the SD is near 0."
    header = ["Rate", "Term", "Estimate", "SE", "Lower", "Upper"]
    folded = len(rows) > _MOST_COEFFICIENTS_OPEN
    return Grid("Its coefficients, on the logit scale.", header, rows, "llrrrr", note, folded)


def models(results: TagResults) -> Grid:
    rows = []
    for model in results.tables["models"].itertuples():
        name = model.model if model.converged else f"{model.model} (not converged)"
        aicc = [fixed(model.aicc, 3), fixed(model.delta_aicc, 2), fixed(model.weight_aicc, 2)]
        qaicc = [fixed(model.qaicc, 3), fixed(model.delta_qaicc, 2), fixed(model.weight_qaicc, 2)]
        rows.append([name, str(model.parameters), fixed(model.minus_2_log_likelihood, 4), *aicc, *qaicc])
    header = ["Model", "Parameters", "−2 ln L", "AICc", "Δ", "Weight", "QAICc", "Δ", "Weight"]
    note = (
        f"QAICc uses ĉ = {fixed(results.c_hat_of_qaicc, 3)}. Parameters are those that the design can "
        "identify, including any at a bound. The sample size is the number of releases."
    )
    return Grid(f"Table 2. The models, by {results.criterion}.", header, rows, "l" + "r" * 8, note)


def goodness(results: TagResults) -> Grid:
    questions, rows = {**results.tests, "all": "All together"}, []
    for row in results.tables["goodness_of_fit"].itertuples():
        statistic = [fixed(row.statistic, 3), str(row.df)] if row.df else ["no test", ""]
        rows.append([row.test, questions[row.test], *statistic, p_value(row.p_value)])
    note = (
        "They test the model in which every rate varies by time, and by any state, within each group. Sparse tables "
        "have little power and hide a high ĉ, so a pass on few birds says little. Each occasion's test is in "
        "tables/goodness_components.csv."
    )
    return Grid("Table 3. Tests of fit.", ["Test", "Question", "χ²", "df", "p"], rows, "llrrr", note)


def goodness_by_group(results: TagResults) -> list[Grid]:
    components = results.tables["goodness_components"]
    if components.group.nunique() < 2:
        return []
    totals = components.groupby(["group", "test"])[["statistic", "df"]].sum()
    rows = [[group, test, fixed(statistic, 3), str(df)] for (group, test), statistic, df in totals.itertuples()]
    return [Grid("The same tests by group.", ["Group", "Test", "χ²", "df"], rows, "llrr", folded=True)]


def occasions(results: TagResults) -> Grid:
    table, rows = results.tables["occasions"], []
    for occasion, *counts in table.to_numpy(float):
        rows.append([f"{occasion:g}", *(fixed(count, 0) for count in counts)])
    note = (
        "Missed birds were not seen at that occasion, but were seen both before and after." if "missed" in table else ""
    )
    if "found_dead" in table:
        note = joined(note, "A dead bird is counted at the start of the interval in which it was found.")
    return Grid("Birds at each occasion.", list(map(words, table)), rows, "r" * table.shape[1], note, folded=True)
