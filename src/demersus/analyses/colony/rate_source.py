"""From a colony's settings to the source of its rates: the papers' curves, or `[rates]`."""

import dataclasses
from typing import NamedTuple

import numpy as np

from demersus.analyses.colony.covariates import covariate_names
from demersus.analyses.colony.formula_rates import FormulaDesign, Place
from demersus.analyses.colony.given_rates import BuiltRate, build_given_rate
from demersus.analyses.colony.life_cycle import Colonies, ages_of, cells_of, refuse_impossible_rates, routes_from
from demersus.analyses.colony.prey import PreyIndex, gaps_of
from demersus.analyses.colony.processes import build_processes, process_parameters
from demersus.analyses.colony.rate_settings import Rate
from demersus.analyses.colony.settings import ColonyStudy
from demersus.analyses.colony.year_series import build_year_effects
from demersus.colony.covariates import SIZE
from demersus.colony.curves import Curves
from demersus.colony.process import PROCESSES
from demersus.colony.rate_forms import FormulaRate, GivenRate, RateForm
from demersus.colony.stated import Curve, Reported, Span, StatedRates
from demersus.colony.vitals import RateSource
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.studies.files import StudyFiles
from demersus.tags.formulas import FormulaError

_MADE_UP_YEARS = 30
_MAY_HAVE_A_SPAN = ("immigration", "movement")


class ModelledRates(NamedTuple):
    source: RateSource
    parameters: list[Parameter]
    prey_effects: list[Parameter]
    """Those of years without a survey."""
    acting_prey: list[str | None]
    """The name of the index on each row of the source's prey."""
    curves: dict[str, int]
    """The row of prey that each curve is drawn along. The colony's size follows the last."""
    means: dict[str, str] = {}
    """The yearly series that each mean over the fitted years is of."""
    local_survival_effects: dict[str, str | None] = {}
    """By the name of each series of effects on this colony's survival alone, that of its autocorrelation, if any."""
    acting_years: dict[str, np.ndarray] = {}
    """By yearly series, for rates that act only in some of the fitted years: whether it does in each."""


class RateBuilder:
    """Colonies that have the same formula for a rate share its coefficients, so one builder serves them all."""

    def __init__(self, files: StudyFiles, colonies: Colonies, years: np.ndarray, sizes: dict[str, float]) -> None:
        """`sizes` are roughly each colony's breeding females in the first year."""
        self._files, self.colonies, self._years, self._sizes = files, colonies, years, sizes
        self._designs: dict[tuple[str, str | None], FormulaDesign] = {}
        self.has_history = any(study.observations for study in colonies.values())

    def destinations(self, study: ColonyStudy) -> list[int]:
        """The numbers of the colonies that its birds can move to."""
        return np.flatnonzero(routes_from(study, self.colonies).any(axis=1)).tolist()

    def build(self, study: ColonyStudy, prey: dict[str, PreyIndex]) -> ModelledRates:
        if study.rates is not None:
            refuse_impossible_rates(study, self.colonies)
            return self._stated(study, study.rates.given, study.rates.female_share, prey)
        parameters, processes = process_parameters(study), build_processes(study, prey, self._years)
        acting = {section: vital.acting for section, vital in study.vitals.items()}
        gaps, prey_effects = gaps_of(self._files, acting, prey, self._years)
        curves = {f"expected_{PROCESSES[section]}": row for row, section in enumerate(acting)}
        return ModelledRates(Curves(processes, gaps), parameters, prey_effects, list(acting.values()), curves)

    def _stated(
        self, study: ColonyStudy, given: dict[str, Rate], female_share: float, prey: dict[str, PreyIndex]
    ) -> ModelledRates:
        acting = list(covariate_names(study))
        by_rate = {name: self._rate(name, settings, study, prey) for name, settings in given.items()}
        built = {name: rate for name, rate in by_rate.items() if rate is not None}
        series = [one for rate in built.values() for one in rate.series]
        effects, of_years = build_year_effects(series, self._years, study.colony.name)
        gaps, prey_effects = gaps_of(
            self._files, dict(enumerate(acting)) if self.has_history else {}, prey, self._years
        )
        reported, means = _reported(built, study, self.colonies)
        curves = _curves(built, reported, acting)
        source = StatedRates(
            plus_group=study.colony.plus_group,
            reported=reported,
            drawn_curves=curves,
            forms=_with_all_series(built),
            effects=effects,
            female_share=female_share,
            prey=np.array([self._values(prey[name])[1] for name in acting] or [0.0 * self._years]),
            usual_size=self._sizes[study.colony.name],
            gaps=gaps,
            spans={name: self._span(name, given[name], built[name]) for name in built if given[name].has_span},
        )
        parameters = [parameter for rate in built.values() for parameter in rate.parameters] + of_years
        alone = [one for one in built["survival"].series if one.stands_alone]
        local = {one.name_of_effects: one.autocorrelation.name if one.autocorrelation else None for one in alone}
        rows = {curve.name: len(source.prey) if curve.source == SIZE else curve.source for curve in curves}
        spans = {one.name: source.spans[one.rate].fitted > 0 for one in reported if one.rate in source.spans}
        return ModelledRates(source, parameters, prey_effects, [*acting] or [None], rows, means, local, spans)

    def _rate(self, name: str, settings: Rate, study: ColonyStudy, prey: dict[str, PreyIndex]) -> BuiltRate | None:
        """None for the movement of a colony that has nowhere to go."""
        if not cells_of(name, study, self.colonies).applies.any():
            return None
        alike = [one for one in self.colonies.values() if one.rates and one.rates.given.get(name) == settings]
        scope = self._scope([one.colony.name for one in alike])
        if settings.formula is None:
            return build_given_rate(name, settings, study, cells_of(name, study, self.colonies), scope)
        try:
            key = (name, study.colony.name if scope is None else scope)
            if key not in self._designs:
                places = [self._place(name, one, prey) for one in alike]
                with_cells = [place for place in places if place.cells.applies.any()]
                self._designs[key] = FormulaDesign(name, settings, with_cells, self._years_of_design(settings), scope)
            return self._designs[key].at(self._place(name, study, prey))
        except FormulaError as error:
            raise SettingError(f"rates.{name}", *error.args) from None

    def _span(self, name: str, settings: Rate, built: BuiltRate) -> Span:
        """A rate without a last year goes on in projections."""
        if name not in _MAY_HAVE_A_SPAN:
            raise SettingError(
                f"rates.{name}", "only immigration and movement can be left out of some years", "Remove its years"
            )
        if (
            not self.has_history
            or not settings.acts_in(self._years).any()
            or (settings.last_year or 0) > self._years[-1]
        ):
            remedy = "Give years that are fitted. [impacts] can change a rate in later ones"
            raise SettingError(f"rates.{name}", "its first_year and last_year are no span of the fitted years", remedy)
        draws_years = isinstance(built.form, FormulaRate) and len(built.form.future) > 1
        if draws_years and settings.last_year is None and not settings.acts_in(self._years).all():
            cause = "projections would draw on the coefficients of years before its first, which no data bear on"
            raise SettingError(f"rates.{name}", cause, "Use (1 | year) in place of year")
        return Span(1.0 * settings.acts_in(self._years), float(settings.last_year is None))

    def _years_of_design(self, settings: Rate) -> np.ndarray:
        """Without a history some are made up, since a design drops any covariate that does not vary."""
        if self.has_history:
            return self._years
        for atom in settings.parsed.atoms if settings.parsed else ():
            if atom.variable.lower() in ("year", "time"):
                remedy = "Use (1 | year), or a table with a value for each projected year"
                raise FormulaError(f"{atom.variable} is of the fitted years, and this study has none", remedy)
        return np.arange(_MADE_UP_YEARS)

    def _scope(self, names: list[str]) -> str | None:
        if len(names) == 1:
            return None
        return "" if len(names) == len(self.colonies) else f"{', '.join(names)}: "

    def _place(self, rate: str, study: ColonyStudy, prey: dict[str, PreyIndex]) -> Place:
        """`prey` may be another colony's, which has all the indices of the formula that they share."""
        unused = (np.zeros(0), np.zeros(0))
        values = {name: self._values(prey[name]) if name in prey else unused for name in covariate_names(study)}
        if not self.has_history:
            random = np.random.default_rng(1)
            values = {name: (usual, _spread_over(usual, random)) for name, (usual, _) in values.items()}
        name = study.colony.name
        return Place(name, cells_of(rate, study, self.colonies), self._sizes[name], values)

    def _values(self, index: PreyIndex) -> tuple[np.ndarray, np.ndarray]:
        """All its values from the first fitted year on, and those of the fitted years."""
        if not self.has_history:
            return index.values.to_numpy(float), np.array([index.values.mean()])
        remedy = "Add the value, or set colony.first_year or colony.last_year to leave the year out"
        if index.is_prey:
            remedy += f'. Or set prey.{index.name}.missing = "autoregressive"'
        fitted = index.require(self._years, remedy)
        return index.values.loc[self._years[0] - index.settings.lag :].to_numpy(float), fitted


def _spread_over(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One for each made-up year."""
    return random.permutation(np.quantile(values, np.linspace(0, 1, _MADE_UP_YEARS))) if len(values) else values


def _with_all_series(built: dict[str, BuiltRate]) -> dict[str, RateForm]:
    """Each form gets a place for the other rates' series of year effects too."""
    forms, before = {}, 0
    total = sum(len(rate.series) for rate in built.values())
    for name, rate in built.items():
        form, padding = rate.form, (before, total - before - len(rate.series))
        if isinstance(form, GivenRate) and form.series_of_classes is not None:
            form = dataclasses.replace(form, series_of_classes=np.pad(form.series_of_classes, ((0, 0), padding)))
        elif isinstance(form, FormulaRate) and form.series_of_cells is not None:
            form = dataclasses.replace(form, series_of_cells=np.pad(form.series_of_cells, ((0, 0), padding, (0, 0))))
        forms[name] = form
        before += len(rate.series)
    return forms


def _reported(
    built: dict[str, BuiltRate], study: ColonyStudy, colonies: Colonies
) -> tuple[tuple[Reported, ...], dict[str, str]]:
    """A yearly series for the first age of each class, and a mean for every age."""
    reported: dict[tuple[str, str, int], Reported] = {}
    means = {}
    for rate, one in built.items():
        cells = cells_of(rate, study, colonies)
        for cell in np.flatnonzero(cells.applies):
            name = _name_of(rate, cells.age[cell], cells.to[cell])
            key = (rate, cells.to[cell], one.class_of_cells[cell])
            means[f"mean_{name}"] = reported.setdefault(key, Reported(name, rate, int(cell))).name
    if "first_breeding" in built:
        means["mean_first_breeding"] = _name_of("first_breeding", ages_of("first_breeding", study)[0], "")
    return tuple(reported.values()), means


def _name_of(rate: str, age: int, to: str) -> str:
    if rate == "immigration":
        return rate
    return f"{rate}_to={to};age={age}" if to else f"{rate}_age={age}"


def _curves(built: dict[str, BuiltRate], reported: tuple[Reported, ...], acting: list[str]) -> tuple[Curve, ...]:
    return tuple(
        Curve(f"expected_{one.name}_by_{'size' if source == SIZE else acting[source]}", one, source)
        for one in reported
        for source in built[one.rate].sources
    )
