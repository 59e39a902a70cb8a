"""The analysis `mode` of a tag study: a set of models, ranked, with the goodness of fit of the data."""

import numpy as np
import pandas as pd
from scipy import stats

from demersus.analyses.convergence import judge_mode, mode_facts
from demersus.analyses.outcome import Outcome, Summary
from demersus.analyses.tags import data
from demersus.analyses.tags.record import record_rates, record_sds
from demersus.analyses.tags.setup import TagAnalysis, TagRun, TagSetup
from demersus.tags import goodness
from demersus.tags.averaging import averaged
from demersus.tags.estimates import TagFit, fit_tags
from demersus.tags.intervals import ESTIMATED
from demersus.tags.typical import is_by_year
from demersus.tags.variables import BUILT_IN


class ModelSet(TagAnalysis):
    """Every combination of the formulas of the rates."""

    name = "mode"
    always = True

    def prepare(self, setup: TagSetup) -> None:
        self.estimated_c_hat, self.p_value = goodness.overdispersion(setup.tests, setup.transients, setup.trap_response)
        self.ranked_by = "qaicc" if setup.c_hat > 1 else "aicc"
        self.c_hat_of_qaicc = setup.c_hat if setup.c_hat > 1 else float(np.fmax(self.estimated_c_hat, 1.0))
        """If the user allows for no overdispersion, QAICc is still shown, with the estimate."""

    def run(self, run: TagRun) -> None:
        outcome = run.outcome
        occasions = data.by_occasion(run.setup.records)
        outcome.tables["occasions"] = occasions
        _record_goodness_of_fit(outcome, run.setup, self.estimated_c_hat)

        fits = _fit_each(run)
        table = _compared(fits, occasions.released.iloc[:-1].sum(), self.c_hat_of_qaicc)
        table = table.sort_values(["converged", self.ranked_by], ascending=[False, True])
        run.best = fits[table.index[0]]

        _record_fit(run, "base", run.best, table.iloc[0])
        for number, scores in table.iterrows():
            _record_fit(run, scores.model, fits[number], scores)
        _record_average(run, fits, table.loc[table.converged, f"weight_{self.ranked_by}"].dropna())
        outcome.tables["models"] = table.reset_index(drop=True)
        outcome.tables["coefficients"] = pd.concat([fit.coefficients.assign(model=fit.design.name) for fit in fits])
        outcome.facts["mode"] = mode_facts(run.best.mode)
        outcome.facts["model"] = self._facts(run.setup)
        outcome.warnings += _cautions(run.best)

    def _facts(self, setup: TagSetup) -> dict[str, object]:
        return {
            "description": setup.sentences,
            "layout": setup.records.layout,
            "dated": setup.records.dated,
            "c_hat": setup.c_hat,
            "c_hat_of_qaicc": self.c_hat_of_qaicc,
            "estimated_c_hat": self.estimated_c_hat,
            "p_value": self.p_value,
            "transients": setup.transients,
            "spared_tests": goodness.spared_tests(setup.questions, setup.transients, setup.trap_response),
            "tests": setup.questions,
            "data_type": setup.records.data_type,
            "states": list(setup.states.names) if len(setup.states.names) > 1 else [],
        }


def _record_goodness_of_fit(outcome: Outcome, setup: TagSetup, c_hat: float) -> None:
    """For all birds together and, if there are several groups, for each."""
    tests = setup.tests
    outcome.tables["goodness_of_fit"] = goodness.totals(tests, setup.questions)
    outcome.tables["goodness_components"] = tests
    scenarios = {"base": tests}
    if tests.group.nunique() > 1:
        scenarios |= {f"group={group}": rows for group, rows in tests.groupby("group", sort=False)}
    for scenario, components in scenarios.items():
        for test, total in goodness.totals(components, setup.questions).set_index("test").iterrows():
            for column in ("statistic", "df", "p_value"):
                outcome.add("goodness_of_fit", scenario, f"{test}_{column}", Summary(total[column]))
    outcome.add("goodness_of_fit", "base", "c_hat", Summary(c_hat))


def _fit_each(run: TagRun) -> list[TagFit]:
    setup = run.setup
    step = "Fitting the models"
    starts = run.request.amount(setup.settings.mode.starts, quick=2)
    fits = []
    for number, design in enumerate(setup.designs):
        run.request.progress(step, number, len(setup.designs))
        random = np.random.default_rng([run.request.seed, number])
        fit = fit_tags(design, starts, setup.c_hat, setup.settings.model.interval, random)
        judge_mode(run.outcome, fit.mode, f"The model {design.name}")
        fits.append(fit)
    run.request.progress(step, len(fits), len(fits))
    return fits


def _compared(fits: list[TagFit], releases: float, c_hat: float) -> pd.DataFrame:
    """As in MARK, the sample size is the number of releases, and c-hat does not count as a parameter."""
    table = pd.DataFrame(
        [(fit.design.name, fit.parameters, 2 * fit.mode.objective, fit.mode.stationary) for fit in fits],
        columns=["model", "parameters", "minus_2_log_likelihood", "converged"],
    )
    spare = releases - table.parameters - 1
    penalty = 2 * table.parameters * releases / spare.where(spare > 0)
    for name, divisor in (("aicc", 1.0), ("qaicc", c_hat)):
        table[name] = table.minus_2_log_likelihood / divisor + penalty
        table[f"delta_{name}"] = table[name] - table[name].min()
        likelihood = np.exp(-table[f"delta_{name}"] / 2)
        table[f"weight_{name}"] = likelihood / likelihood.sum()
    return table


def _record_fit(run: TagRun, scenario: str, fit: TagFit, scores: pd.Series) -> None:
    for quantity in ("minus_2_log_likelihood", "parameters", "aicc", "qaicc"):
        run.outcome.add("mode", scenario, quantity, Summary(scores[quantity]))
    rates = pd.concat([fit.rates, fit.products.assign(status=ESTIMATED, covariate="")])
    record_rates(run.outcome, "mode", scenario, rates, run.setup.records)
    record_sds(run.outcome, "mode", scenario, fit.sds)


def _record_average(run: TagRun, fits: list[TagFit], weights: pd.Series) -> None:
    """`weights` are by the place of each fit that counts."""
    cases = run.setup.common_cases
    if cases is not None and weights.sum() > 0:
        z = stats.norm.ppf((1 + run.setup.settings.model.interval) / 2)
        rates = averaged(cases, [fits[number].rates for number in weights.index], weights.to_numpy() / weights.sum(), z)
        record_rates(run.outcome, "mode", "average", rates, run.setup.records)


def _cautions(best: TagFit) -> list[str]:
    cautions = []
    if best.mode.starts_agreeing == 1 and len(best.mode.start_objectives) > 1:
        cautions.append("Only one start reached the best fit, so a better one may exist. Raise mode.starts.")
    elif "move" in best.design.rates and best.mode.starts_agreeing < len(best.mode.start_objectives):
        cautions.append(
            f"The likelihood has several optima: {best.mode.starts_agreeing} of {len(best.mode.start_objectives)} "
            "starts reached the best fit. Raise mode.starts to be surer that there is no better one."
        )
    variables = best.design.variables
    yearly = [name for name, variable in variables.items() if name not in BUILT_IN and variable.yearly]
    yearly = [name for name in yearly if name != "year"]
    if yearly and not any(is_by_year(term) for _, term in best.design.random_terms):
        cautions.append(
            f"The intervals for {', '.join(yearly)} assume that years differ in no other way. If a model with time "
            "fits much better, they are too narrow: add (1 | year) to the formula."
        )
    return cautions
