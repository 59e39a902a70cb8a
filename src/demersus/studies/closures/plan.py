"""The analyses of a study of closures, in order."""

from typing import NamedTuple

import pandas as pd

from demersus.closures.structures import written
from demersus.errors import SettingError, suggest
from demersus.studies.closures.build import Response, build_response
from demersus.studies.closures.calibration import calibrate
from demersus.studies.closures.extension import annual_means, extend
from demersus.studies.closures.fitting import Fitter
from demersus.studies.closures.power import gains_sought, measure_power
from demersus.studies.closures.projection import Population, project, read_population
from demersus.studies.closures.settings import ClosureStudy
from demersus.studies.outcome import Outcome, Request
from demersus.studies.schema import validate
from demersus.studies.study import Library


class ClosurePlan(NamedTuple):
    settings: ClosureStudy
    responses: dict[str, Response]
    population: Population | None

    @property
    def analyses(self) -> tuple[str, ...]:
        present = {
            "calibration": any(response.settings.replicates for response in self.responses.values()),
            "extension": self.settings.extension,
            "power": self.settings.power,
            "projection": self.population,
        }
        return (*self.responses, *(name for name, there in present.items() if there))

    def describe(self) -> tuple[list[str], dict[str, pd.DataFrame]]:
        tables = {name: annual_means(response.chicks) for name, response in self.responses.items()}
        rows = [
            (name, model.scenario, model.method, written(tuple(model.design.levels)), len(model.design.chicks))
            for name, response in self.responses.items()
            for model in response.models.values()
        ]
        tables["models"] = pd.DataFrame(rows, columns=["analysis", "scenario", "method", "random intercepts", "rows"])
        return list(map(_sentence, self.responses.values())), tables

    def run(self, request: Request, outcome: Outcome) -> None:
        fitter = Fitter(self.settings, request, outcome)
        outcome.facts["model"] = {
            name: {"label": own.label, "description": _sentence(own), "growth_per_unit": own.growth_per_unit}
            for name, own in self.responses.items()
        }
        for name, response in self.responses.items():
            outcome.append(
                "annual_means", annual_means(response.chicks).assign(analysis=name, scenario="base", simulated=False)
            )
            if name in request.analyses:
                with outcome.timing(name):
                    for at, scenario in enumerate([*response.models, None]):
                        request.progress(f"Fitting {name.replace('_', ' ')}", at, len(response.models))
                        if scenario is not None:
                            fitter.fitted(response, scenario)
        asked = [own for name, own in self.responses.items() if name in request.analyses]
        if "calibration" in request.analyses:
            with outcome.timing("calibration"):
                for response in asked or self.responses.values():
                    if response.settings.replicates:
                        calibrate(fitter, response)
        if "extension" in request.analyses and self.settings.extension:
            with outcome.timing("extension"):
                extend(fitter, self.responses["condition"], self.settings.extension)
        if "power" in request.analyses:
            with outcome.timing("power"):
                for response in asked or self.responses.values():
                    measure_power(fitter, response)
        if "projection" in request.analyses and self.population:
            with outcome.timing("projection"):
                project(fitter, self.population, self.responses)
        fitter.keep_draws()


def prepare(library: Library) -> ClosurePlan:
    """Validate the study, read its chicks and build its models."""
    study = validate(ClosureStudy, library.study.document.data)
    sections = {"condition": study.condition, "chick_survival": study.chick_survival}
    responses = {name: build_response(library, name, section) for name, section in sections.items() if section}
    if not responses:
        raise SettingError("condition", "the study has no chick data", "Add [condition] or [chick_survival]")
    models = responses["condition"].models if "condition" in responses else {}
    for name in study.extension.models if study.extension else ():
        if name not in models:
            raise SettingError("extension.models", f"[condition] has no model '{name}'", suggest(name, models))
    for response in responses.values() if study.power else ():
        gains_sought(study, response)
    return ClosurePlan(study, responses, read_population(library, study, responses) if study.projection else None)


def _sentence(response: Response) -> str:
    chicks = response.chicks
    units = chicks.groupby(["year", "island"]).closure.any()
    deaths = f", of which {chicks.died.sum():,} died," if "died" in chicks else ""
    return (
        f"{response.label}: {len(chicks):,} {'annual means' if len(chicks) == len(units) else 'chicks'}{deaths} in "
        f"{len(units)} island-years, {units.sum()} of them closed, from {chicks.year.min()} to {chicks.year.max()}."
    )
