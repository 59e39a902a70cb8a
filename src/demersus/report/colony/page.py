"""The order of a colony report, and its assumptions."""

from demersus.report.blocks import Bullets, Part
from demersus.report.colony import fit_figures, projection_figures, tables
from demersus.report.colony.posterior_figures import posterior_figures
from demersus.report.colony.results import ColonyResults
from demersus.report.colony.summary import sentences
from demersus.report.convergence import convergence
from demersus.report.findings import Findings
from demersus.report.wording import listed


def summary(findings: Findings) -> list[str]:
    return sentences(ColonyResults(findings))


def parts(findings: Findings) -> list[Part]:
    results = ColonyResults(findings)
    fit = (fit_figures.tag_fit, fit_figures.fits, fit_figures.mortality_fit)
    varied = (projection_figures.sensitivities, projection_figures.matched_resightings, projection_figures.other_curves)
    return [
        Part("Prey and mortality", [fit_figures.prey_index(results), fit_figures.mortality_curve(results)]),
        Part("Estimates", [tables.parameters(results), tables.objective(results)]),
        Part("Fit", [figure(results) for figure in fit]),
        Part("Posterior", posterior_figures(results)),
        Part("Projections", [projection_figures.projections(results), *tables.projections(results)]),
        Part("Sensitivities", [*(figure(results) for figure in varied), *tables.sensitivities(results)]),
        convergence(results),
        Part(
            "Model and assumptions",
            [
                Bullets(results.model["description"]),
                Bullets(_assumptions(results), "Assumptions"),
                tables.fixed_inputs(results),
            ],
        ),
    ]


def _assumptions(results: ColonyResults) -> list[str]:
    study, found = results.study, []
    if stand_ins := results.model["stand_ins_for_tags"]:
        found.append(
            f"Without tags, counts cannot tell immigration from survival. Priors on {listed(stand_ins)} stand in for "
            "tags. Priors that come from a fit to the same counts use them twice, so intervals may be too narrow."
        )
    if study["survival"]["sd"] != 0 and study["survival"]["sd_form"] == "published":
        found.append(
            "The SD of the mortality effect has its published form, which grows steeply where mortality is low and "
            'does not hold the SD of mortality constant. survival.sd_form = "constant" does.'
        )
    if results.scenarios:
        found.append("Projections have no oil spills, immigration or density dependence, and keep the fitted curves.")
    return [*study["assumptions"], *found]
