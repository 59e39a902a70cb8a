"""The settings of a fish stock."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from demersus.inference.priors import Prior
from demersus.studies.schema import Name, Quantity, Section, Year, fault

MassUnit = Literal["kg", "t", "kt", "Mt"]
RecruitUnit = Literal["fish", "thousands", "millions", "billions", "index"]
KT = {"kg": 1e-6, "t": 1e-3, "kt": 1.0, "Mt": 1e3}
BILLIONS = {"fish": 1e-9, "thousands": 1e-6, "millions": 1e-3, "billions": 1.0}
"""An index has no known size."""
LIGHTER_JUVENILE = 0.5
"""Without an assessment, the default weight of a juvenile in the catch, over that at age 1."""
_LAST_MONTH_THAT_OPENS_A_YEAR = 6
_LEAST_FITTED_SD = 0.05
_ONLY_WITH_SURVEYS = ("weights", "juvenile_weight", "recruit_survey")
_ONLY_WITH_ASSESSMENT = ("calibration", "regimes", "regime_length", "future_regime")

Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[float, Field(ge=0, le=12)]
Span = Annotated[list[Year], Field(min_length=2, max_length=2)]


def _spans(given: Any) -> Any:
    return [given] if isinstance(given, list) and given and not isinstance(given[0], list) else given


def _above_zero(given: float | Prior) -> float | Prior:
    if given.lower < 0 if isinstance(given, Prior) else given <= 0:
        raise fault("it must be above 0", 'Give a number above 0, or a prior such as "lognormal(1, 0.3)"')
    return given


class Calibration(Section):
    year: Year
    median: Positive
    lower: Positive
    kink: Literal["refitted", "held"] = "refitted"


class Allowance(Section):
    least: Share
    most: Share
    midpoint: Amount = 0.0
    width: Positive = 1.0
    fixed: Amount = 0.0


class StockBycatch(Section):
    fishery: str
    column: str | None = None
    rate: Amount | None = None
    allowance: Allowance | None = None

    @model_validator(mode="after")
    def _has_a_basis(self) -> Self:
        if self.column is None and self.rate is None and self.allowance is None:
            raise fault("nothing says how much is taken", "Give a column of recorded bycatch, a rate or an allowance")
        return self


class LaterCatches(Section):
    table: str
    column: str
    unit: MassUnit | None = None


class Stock(Section):
    catch: str
    biomass: str | None = None
    recruits: str | None = None
    survey: str | None = None
    recruit_survey: str | None = None
    weights: list[Positive] | None = None
    juvenile_weight: Positive | None = None
    table: str | None = None
    unit: MassUnit | None = None
    recruit_unit: RecruitUnit = "billions"
    later_catches: LaterCatches | None = None
    juvenile_mortality: Annotated[float, Field(gt=0, le=5)]
    adult_mortality: Annotated[float, Field(gt=0, le=5)]
    plus_group: Annotated[int, Field(ge=2, le=30)]
    maturity_age: Annotated[int, Field(ge=1, le=30)]
    census_month: Annotated[int, Field(ge=1, le=12)] = 11
    survey_month: Month = 6.5
    juvenile_catch_month: Month = 6.5
    adult_catch_month: Month = 6.0
    juvenile_share: Share = 0.0
    survey_bias: Annotated[Quantity, AfterValidator(_above_zero)] | None = None
    survey_sd: Amount | None = None
    may_survey_bias: Positive = 1.0
    may_survey_sd: Amount = 0.3
    recruit_survey_bias: Positive | None = None
    recruit_survey_sd: Amount | None = None
    recruitment: Literal["hockey-stick", "beverton-holt", "ricker"] = "hockey-stick"
    kink: Positive | None = None
    recruitment_sd: Amount | None = None
    regimes: dict[Name, Annotated[list[Span], BeforeValidator(_spans), Field(min_length=1)]] = {}
    regime_length: Annotated[float, Field(ge=1)] | None = None
    future_regime: str | None = None
    calibration: Calibration | None = None
    bycatch: StockBycatch | None = None
    catch_bias: Positive = 1.0
    catch_sd: Annotated[float, Field(ge=0, le=2)] = 0.0
    last_tac: Amount | None = None
    risk_level: Positive | None = None

    @model_validator(mode="after")
    def _has_what_a_fit_needs(self) -> Self:
        if self.survey and self.biomass is None and self.recruits is None:
            return self._can_be_fitted_to_surveys()
        for key in ("biomass", "recruits"):
            if getattr(self, key) is None:
                remedy = "Add it or, without an assessment, give a survey and neither biomass nor recruits"
                raise fault("this setting is missing", remedy, key)
        for key in _ONLY_WITH_SURVEYS:
            if getattr(self, key) is not None:
                raise fault("it is only for a stock without an assessment", "Remove it, or biomass and recruits", key)
        if isinstance(self.survey_bias, Prior):
            raise fault("a prior is only for a stock without an assessment", "Give a number", "survey_bias")
        if self.survey is None and self.survey_sd is None:
            remedy = "Name a column of surveys, or give the SD of the logarithm of the estimate that a rule would see"
            raise fault("without a survey, nothing says how well a rule knows the stock", remedy, "survey_sd")
        return self

    def _can_be_fitted_to_surveys(self) -> Self:
        if len(self.weights or ()) != self.plus_group:
            remedy = (
                f"Give {self.plus_group} weights, from age 1 to the plus group: in grams, or relative to one another"
            )
            raise fault("without an assessment, the weight at each age is needed", remedy, "weights")
        for key in _ONLY_WITH_ASSESSMENT:
            if getattr(self, key):
                raise fault("it needs an assessment", "Remove it, or give the assessed biomass and recruits", key)
        sds = {"survey_sd": self.survey_sd, "recruit_survey_sd": self.recruit_survey and self.of_recruit_survey("sd")}
        for key, sd in sds.items():
            if isinstance(sd, float) and sd < _LEAST_FITTED_SD:
                remedy = f"Give at least {_LEAST_FITTED_SD}, or leave it out to have it estimated"
                raise fault("a stock cannot be fitted to surveys that have next to no error", remedy, key)
        return self

    @property
    def is_assessed(self) -> bool:
        return self.biomass is not None

    @property
    def usual_survey_bias(self) -> float | None:
        """The one given, or its prior's median. With an assessment and neither, history gives it."""
        if isinstance(self.survey_bias, Prior):
            return float(self.survey_bias.quantile(0.5))
        return self.survey_bias or (None if self.is_assessed else 1.0)

    def of_recruit_survey(self, ending: Literal["bias", "sd"]) -> float | None:
        """If the study gives it, under either name."""
        keys = [key for key in (f"recruit_survey_{ending}", f"may_survey_{ending}") if key in self.model_fields_set]
        return getattr(self, keys[0]) if keys else None

    @property
    def columns(self) -> dict[str, str]:
        """By their roles."""
        named = {"biomass": self.biomass, "recruits": self.recruits, "catch": self.catch, "survey": self.survey}
        named["recruit_survey"] = self.recruit_survey
        named["bycatch"] = self.bycatch.column if self.bycatch else None
        return {role: column for role, column in named.items() if column}

    @property
    def census_opens_year(self) -> bool:
        """Whether a calendar year's catches follow its census. Otherwise they lead up to it."""
        return self.census_month <= _LAST_MONTH_THAT_OPENS_A_YEAR


class Anchovy(Stock):
    juvenile_share: Share = 0.7


class Bycatch(Section):
    """Of `[fishery.sardine]` in the fishery for `[fishery.anchovy]`."""

    least: Share = 0.1
    most: Share = 0.2
    midpoint: Amount = 2000.0
    width: Positive = 400.0
    fixed: Amount = 3.5
    column: str | None = None
    rate: Amount | None = None

    @property
    def of_sardine(self) -> StockBycatch:
        allowance = Allowance(**{key: getattr(self, key) for key in Allowance.model_fields})
        return StockBycatch(fishery="anchovy", column=self.column, rate=self.rate, allowance=allowance)
