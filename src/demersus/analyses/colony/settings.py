"""The settings of a colony study. A field with an `About` is an input of the model: fixed, or given a prior."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from demersus.analyses.colony.rate_settings import QuantityOrFormula, RateTable, readable_formula
from demersus.analyses.tags.settings import CHat, TagFile
from demersus.colony.indices import MEASURES, RATIOS
from demersus.colony.process import PROCESSES
from demersus.colony.relationships import RELATIONSHIPS
from demersus.inference.declared import About
from demersus.inference.priors import Prior
from demersus.studies.schema import Labels, Name, Quantity, Section, Year, chosen_by, fault, with_inputs
from demersus.studies.sections import ModeSettings, PosteriorSettings, StudySettings

Age = Annotated[int, Field(ge=1, le=100)]
Weight = Annotated[float, Field(ge=0)]
MONTH = (0, 12)
_LARGEST_REFERENCE = 1e300


def _forms(process: str) -> dict[str, type[Section]]:
    return {form: with_inputs(Relationship, function) for form, function in RELATIONSHIPS[process].items()}


def _weights(given: Any) -> Any:
    names = [given] if isinstance(given, str) else given
    return dict.fromkeys(map(str, names), 1.0) if isinstance(names, list) else given


def _reference(given: Any) -> float | str:
    if given in ("max", "mean"):
        return str(given)
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 < given < _LARGEST_REFERENCE:
        raise fault(f"{given!r} is not allowed here", 'Give a number above 0, "max" or "mean"')
    return float(given)


class Colony(Section):
    name: str
    first_year: Year | None = None
    last_year: Year | None = None
    plus_group: Annotated[int, Field(ge=2, le=100)]
    first_breeding_age: Age
    log_initial_size: Annotated[Quantity | None, About("Log of the initial size, ln N0", -50, 50)] = None
    initial_age_decay: Annotated[Quantity | None, About("Fall in initial numbers with age, λ", 0, above_lower=True)] = (
        None
    )
    initial_breeders: Annotated[Quantity | None, About("Breeding females in the first year", 0, above_lower=True)] = (
        None
    )
    initial_ages: Literal["steady", "stable", "free"] = "steady"
    initial_age_sd: Annotated[
        Quantity | None, About("SD of the logarithm of each first age about its stable share", 0)
    ] = None
    demographic_noise: bool = False


class Continued(Section):
    table: str
    columns: Annotated[dict[str, str], Field(min_length=1)]
    year_offset: Annotated[int, Field(ge=-5, le=5)] = 0
    scale: Annotated[float, Field(gt=0)] = 1.0


class Prey(Section):
    table: str
    series: Annotated[dict[str, float], BeforeValidator(_weights), Field(min_length=1)]
    shares: dict[str, str] = {}
    stocks: dict[str, Literal["sardine", "anchovy", "sardine_recruits", "anchovy_recruits"] | str] = {}
    lag: Annotated[int, Field(ge=0, le=50)] = 0
    reference: Annotated[float | str, PlainValidator(_reference)] = "max"
    continued: Continued | None = None
    missing: Literal["refuse", "autoregressive"] = "refuse"
    last_year: Year | None = None
    label: str = ""
    unit: str = ""


class Relationship(Section):
    form: str


class Vital(Section):
    prey: str | None = None
    effect_years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    future_sd: Literal["given", "fitted"] = "given"
    relationship: Any

    @property
    def acting(self) -> str | None:
        """The prey index that the rate depends on."""
        return None if self.relationship.form == "constant" else self.prey


class Survival(Vital):
    distribution: Literal["lognormal", "logit-normal"] = "lognormal"
    minimum_mortality: Annotated[Quantity, About("Least adult mortality", 0)] = 0.0
    sd: Annotated[Quantity, About("Variability of mortality about its curve", 0)]
    sd_form: Literal["published", "constant", "log"] = "published"
    effect_bound: Annotated[float, Field(ge=1, le=50)] = 4.5
    balance_weight: Weight = 1e5
    relationship: Annotated[Relationship, chosen_by("form", lambda: _forms("survival"))]


class Reproduction(Vital):
    distribution: Literal["beta", "logit-normal"] = "beta"
    carrying_capacity: Annotated[
        Quantity | None, About("Breeders at which recruitment would stop", 0, above_lower=True)
    ] = None
    maximum: Annotated[Quantity, About("Most chicks that a female can rear in a year", 0, above_lower=True)]
    sd: Annotated[Quantity, About("SD of reproductive success, as a share of its maximum, or of its logit", 0)]
    breeding_probability: Annotated[Quantity, About("Share of females of breeding age that breed", 0, 1, True)] = 1.0
    female_share: Annotated[Quantity, About("Share of chicks that are female", 0, 1, True)] = 0.5
    month: Annotated[Quantity, About("Months from the year's start to the peak of breeding", *MONTH)] = 4.0
    balance_weight: Weight = 1e5
    relationship: Annotated[Relationship, chosen_by("form", lambda: _forms("reproduction"))]


class FirstYear(Vital):
    distribution: Literal["logit-normal"] = "logit-normal"
    maximum: Annotated[Quantity, About("Highest survival from fledging to age 1", 0, 1, True)] = 1.0
    sd: Annotated[Quantity, About("SD of the logit of first-year survival", 0)]
    relationship: Annotated[Relationship, chosen_by("form", lambda: _forms("first_year_survival"))]


class Oiling(Section):
    type: str
    year: Year
    month: Annotated[Quantity, About("Months from the year's start to the spill", *MONTH)]
    deaths: Annotated[Quantity, About("Females killed", 0)]
    chick_loss: Annotated[Quantity, About("Share of the year's chicks lost", 0, 1)] = 0.0


class Immigration(Section):
    type: str
    first_year: Year
    last_year: Year
    age: Age
    level: Annotated[Quantity, About("Females arriving each year", 0)]
    level_without_tags: Quantity | None = None


class Emigration(Section):
    type: str
    to: str
    age: Age
    share: Annotated[Quantity, About("Share of the birds reaching that age that move", 0, 1)]
    first_year: Year | None = None
    last_year: Year | None = None


Event = Oiling | Immigration | Emigration


class Index(Section):
    type: str
    table: str
    column: Labels
    family: Literal["lognormal", "normal", "poisson", "negative-binomial", "binomial"] | None = None
    per: str | None = None
    age_column: str | None = None
    repeats: bool = False
    missing_parts: Literal["skip", "scale"] = "skip"
    label: str = ""
    last_year: Year | None = None
    year_offset: Annotated[int, Field(ge=-5, le=5)] = 0
    scale: Annotated[float, Field(gt=0)] = 1.0
    cv: str | None = None
    cv_unit: Literal["percent", "fraction"] | None = None
    sd: Annotated[Quantity, About("Observation SD of the logarithm", 0)] = 0.0
    additional_sd: Annotated[Quantity, About("Additional observation SD", 0)] = 0.0
    trend: Annotated[
        Quantity | None, About("Yearly change in the logarithm of what is observed, for a given colony")
    ] = None

    @property
    def observes_chicks(self) -> bool:
        return self.type == "fledging"


class Tags(TagFile):
    type: str
    resighting: Annotated[QuantityOrFormula, About("Chance that a marked bird is seen in a year", 0, 1, True)] = (
        "uniform(0, 1)"
    )
    reporting: QuantityOrFormula | None = None
    psi: Annotated[str, AfterValidator(readable_formula)] | None = None
    unseen_states: Labels | None = None
    no_moves: Labels | None = None
    yearly: str | None = None
    initial_age: Annotated[int, Field(ge=0, le=100)] | None = None
    transient_mortality: Annotated[Quantity, About("Extra mortality in the year after marking", 0)] = 0.0
    transient_mortality_in: dict[str, Quantity] = {}
    ages: dict[str, Annotated[int, Field(ge=0, le=100)]] = {}
    age_column: str = "group"
    resighting_age: Annotated[Quantity | None, About("Age at which a bird is half as likely to be seen", 0)] = None
    resighting_age_scale: Annotated[
        Quantity | None, About("Years of age for each unit of the logit of that share", 0, above_lower=True)
    ] = None
    c_hat: CHat = 1.0
    match_resightings: bool = False

    @property
    def ages_at_marking(self) -> list[int]:
        """Those that are known."""
        return [age for age in (*self.ages.values(), self.initial_age) if age is not None]

    @property
    def observes_chicks(self) -> bool:
        return 0 in self.ages_at_marking

    @property
    def is_plain(self) -> bool:
        """Whether these are live resightings in one state, with one rate of resighting a year."""
        others = (self.reporting, self.psi, self.unseen_states, self.no_moves, self.yearly)
        return self.data_type == "live" and not isinstance(self.resighting, str) and others == (None,) * len(others)


def _observation_types() -> dict[str, type[Section]]:
    return {name: with_inputs(Index, function) for name, function in MEASURES.items()} | {"tags": Tags}


class Projection(Section):
    last_year: Year
    prey: str | None = None
    levels: Annotated[list[Weight], Field(max_length=50)] = []
    series: dict[Name, str] = {}
    shown: Weight | str | None = None
    quantity: str | None = None
    reference_year: Year | None = None
    noise: Literal["balanced", "unbalanced", "none"] = "balanced"
    runs: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000
    threshold: Annotated[float, Field(gt=0)] | None = None


class Sensitivity(Section):
    title: str = ""
    set: Annotated[list[str], Field(min_length=1)]
    note: str = ""
    compare: bool = False


class ColonyMode(ModeSettings):
    method: Literal["joint", "laplace"] = "joint"


class ColonyPosterior(PosteriorSettings):
    sampler: Literal["nuts", "walkers"] = "nuts"
    sample: bool = True


class ColonyStudy(StudySettings):
    """The settings of the fit. Analyses that use the fit add sections of their own."""

    colony: Colony
    prey: dict[Name, Prey] = {}
    rates: RateTable | None = None
    priors: dict[str, Quantity] = {}
    survival: Survival | None = None
    reproduction: Reproduction | None = None
    first_year_survival: FirstYear | None = None
    events: dict[Name, Annotated[Event, chosen_by("type", lambda: EVENT_TYPES)]] = {}
    observations: dict[Name, Annotated[Index | Tags, chosen_by("type", _observation_types)]] = {}
    colonies: dict[str, Any] = {}
    shared: list[str] = []
    mode: ColonyMode = ColonyMode()
    posterior: ColonyPosterior = ColonyPosterior()
    projection: Projection | None = None
    sensitivities: dict[Name, Sensitivity] = {}

    @model_validator(mode="after")
    def _has_rates_one_way(self) -> Self:
        if self.rates is not None and self.vitals:
            raise fault("the study has [rates] too", "Give the rates in one way or the other", next(iter(self.vitals)))
        for key in () if self.rates else ("survival", "reproduction", "observations"):
            if not getattr(self, key):
                raise fault("this setting is missing", "Add it, or give [rates]; docs/settings.md says how", key)
        return self

    @property
    def skips_breeding(self) -> bool:
        if self.reproduction is not None:
            return self.reproduction.breeding_probability != 1
        return self.rates is not None and self.rates.breeding is not None

    @property
    def vitals(self) -> dict[str, Survival | Reproduction | FirstYear]:
        """The section of each process that the colony has."""
        sections = {name: getattr(self, name) for name in PROCESSES}
        return {name: section for name, section in sections.items() if section is not None}

    @property
    def most_chicks(self) -> float | Prior | None:
        """The most that a pair can fledge in a year, if the study says."""
        if self.reproduction is not None:
            return self.reproduction.maximum
        return self.rates.fledging.maximum if self.rates else None

    @property
    def indices(self) -> dict[str, Index]:
        """The observations that are yearly indices."""
        return {name: settings for name, settings in self.observations.items() if isinstance(settings, Index)}

    @property
    def sizes(self) -> list[str]:
        """The names of the measures of the colony's size, with those that are observed first."""
        counts = [name for name, index in self.indices.items() if index.type not in RATIOS]
        return [*counts, "breeding_females", "adult_females", "females"]


EVENT_TYPES: dict[str, type[Section]] = {"oiling": Oiling, "immigration": Immigration, "emigration": Emigration}
