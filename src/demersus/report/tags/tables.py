"""The tables of a tag report."""

from collections.abc import Sequence

import pandas as pd

from demersus.report.blocks import Block, Grid
from demersus.report.tags.results import TagResults
from demersus.report.wording import fixed, number, p_value, words

_LONG = 30
_HEADINGS = {
    "survival": "Survival",
    "resighting": "Chance of being seen",
    "survival_times_resighting": "Survival times the next chance of being seen, where only that is identified",
}


def _range(row: pd.Series) -> str:
    return f"{fixed(row.lower, 3)} to {fixed(row.upper, 3)}" * pd.notna(row.lower)


def rates(results: TagResults) -> Grid:
    sampled = results.has("posterior")
    rows: list[Sequence[str] | str] = []
    for rate, heading in _HEADINGS.items():
        found, drawn = results.rates("mode", rate), results.rates("posterior", rate)
        rows += [heading] * (len(found) > 0)
        for at, (_, row) in enumerate(found.iterrows()):
            posterior = [fixed(drawn.estimate.iloc[at], 3), _range(drawn.iloc[at])] if len(drawn) else ["", ""]
            numbers = [fixed(row.estimate, 4), fixed(row.se, 4), _range(row), *posterior * sampled]
            case = results.case(row)
            rows.append([case[:1].upper() + case[1:] or "All", *numbers, row.status * (row.status != "estimated")])
    header = ["Case", "Estimate", "SE", f"{results.interval} interval", *["Posterior median", "Interval"] * sampled, ""]
    note = (
        "Intervals are symmetric on the logit scale. A rate that is at a bound or weakly identified has a profile "
        "likelihood interval and no SE. Every model's rates are in tables/rates.csv."
    )
    caption = f"Table 1. Rates under {results.tables['models'].model[0]}."
    return Grid(caption, header, rows, "l" + "r" * (len(header) - 2) + "l", note, len(rows) > _LONG)


def coefficients(results: TagResults) -> Grid:
    table = results.tables["coefficients"]
    rows = [
        [words(row.rate), row.term, number(row.estimate, 4), number(row.se, 3), number(row.lower), number(row.upper)]
        for row in table[table.model == results.tables["models"].model[0]].itertuples()
    ]
    note = "A coefficient is empty if it rests on a rate that is at a bound or not identified."
    header = ["Rate", "Term", "Estimate", "SE", "Lower", "Upper"]
    return Grid("Its coefficients, on the logit scale.", header, rows, "llrrrr", note, folded=len(rows) > 8)


def models(results: TagResults) -> Grid:
    rows = [
        [
            row["model"] + " (not converged)" * (not row["converged"]),
            str(row["parameters"]),
            fixed(row["minus_2_log_likelihood"], 4),
            *(
                fixed(row[f"{part}{name}"], decimals)
                for name in ("aicc", "qaicc")
                for part, decimals in (("", 3), ("delta_", 2), ("weight_", 2))
            ),
        ]
        for _, row in results.tables["models"].iterrows()
    ]
    header = ["Model", "Parameters", "−2 ln L", "AICc", "Δ", "Weight", "QAICc", "Δ", "Weight"]
    note = (
        f"QAICc uses ĉ = {fixed(results.model['c_hat_of_qaicc'], 3)}. Parameters are those that the design can "
        "identify, including any at a bound. The sample size is the number of releases."
    )
    return Grid(f"Table 2. The models, by {results.criterion}.", header, rows, "l" + "r" * 8, note)


def goodness(results: TagResults) -> list[Block]:
    questions = results.model["tests"] | {"all": "All together"}
    rows = [
        [
            row.test,
            questions[row.test],
            *([fixed(row.statistic, 3), str(row.df)] if row.df else ["no test", ""]),
            p_value(row.p_value),
        ]
        for row in results.tables["goodness_of_fit"].itertuples()
    ]
    parts = results.tables["goodness_components"].groupby(["group", "test"])[["statistic", "df"]].sum()
    by_group = [[*row.Index, fixed(row.statistic, 3), str(row.df)] for row in parts.itertuples()]
    note = (
        "They test the model in which both rates vary by time within each group. Sparse tables have little power and "
        "pull ĉ down, so a pass on few birds says little. Each occasion's test is in tables/goodness_components.csv."
    )
    blocks: list[Block] = [Grid("Table 3. Tests of fit.", ["Test", "Question", "χ²", "df", "p"], rows, "llrrr", note)]
    if parts.index.get_level_values("group").nunique() > 1:
        blocks.append(Grid("The same tests by group.", ["Group", "Test", "χ²", "df"], by_group, "llrr", folded=True))
    return blocks


def occasions(results: TagResults) -> Grid:
    table = results.tables["occasions"]
    rows = [[f"{row[0]:g}", *(fixed(count, 0) for count in row[1:])] for row in table.to_numpy(float)]
    note = "Missed birds were not seen at that occasion, but were seen both before and after."
    return Grid("Birds at each occasion.", list(map(words, table)), rows, "r" * table.shape[1], note, folded=True)
