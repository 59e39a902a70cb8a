"""The error of an index: its family, whether its values suit that, and its SD."""

import numpy as np
import pandas as pd
from scipy import special

from demersus.analyses.colony.index_tables import IndexRows
from demersus.analyses.colony.parameters import section_parameters
from demersus.analyses.colony.settings import Index
from demersus.colony.families import BINOMIAL, FAMILIES, LOGNORMAL, NEGATIVE_BINOMIAL, NORMAL, Family
from demersus.colony.indices import RATIOS
from demersus.errors import SettingError
from demersus.inference.parameters import Parameter
from demersus.inference.priors import Prior, parse_prior
from demersus.studies.files import StudyFiles

_USUAL_CV = 0.3
"""The median of the default prior of an SD, as a share of the mean. Its 95% interval is from 4% to 210%."""
_CLEAR_EXCESS, _CHANCE_OF_EXCESS = 1.25, 0.01
_SIZES = ("moult_counts", "breeding_pairs")


def choose_family(files: StudyFiles, owner: str, settings: Index, rows: IndexRows, fitted: pd.DataFrame) -> Family:
    """The one that the study states, or else a lognormal, unless chicks counted in some nests include a zero."""
    family = FAMILIES[settings.family or LOGNORMAL.name]
    zero = fitted.value == 0
    are_counts = bool((rows.series.values % 1 == 0).all())
    if settings.family is None and settings.type == "fledging" and settings.per and are_counts and zero.any():
        family = NEGATIVE_BINOMIAL
        files.warn(
            f"{owner} has counts of no chicks, which a lognormal cannot take, so it is fitted as negative-binomial, "
            'with its sd estimated. If the zeros are true, set its family = "negative-binomial" and give no fixed sd. '
            "Write NA if 0 is a code for no count."
        )
    if family == LOGNORMAL:
        cause = "{} has no logarithm, and a lognormal error cannot take a zero"
        rows.series.refuse(zero, cause, _remedy_for_zeros(owner, settings, rows, are_counts))
    if family.of_counts:
        _refuse_other_than_counts(owner, settings, rows, fitted, family)
    if family.sd_meaning is None:
        _doubt_excess_variance(files, owner, fitted, family)
    return family


def _remedy_for_zeros(owner: str, settings: Index, rows: IndexRows, are_counts: bool) -> str:
    """Dropping the zeros, or putting a small number in their place, would bias the fit."""
    option = '"normal", whose sd is in the unit of the values'
    if are_counts and settings.type == "juvenile_share" and settings.per:
        option = '"binomial"'
    elif are_counts and (settings.type not in RATIOS or settings.per or rows.series.years.has_duplicates):
        option = '"negative-binomial"'
    return (
        f"A true zero must not be dropped or changed, since that would bias the result: set {owner}.family = {option}. "
        "Write NA only if 0 is a code for no count"
    )


def _refuse_other_than_counts(
    owner: str, settings: Index, rows: IndexRows, fitted: pd.DataFrame, family: Family
) -> None:
    if settings.missing_parts == "scale" and len(settings.column) > 1:
        cause = f"a total that was scaled up is not a count, as the family {family.name} needs"
        raise SettingError(f"{owner}.missing_parts", cause, 'Use "skip", or a normal or lognormal family')
    remedy = 'Give the number counted, with its nests or birds as per, or set family = "normal"'
    rows.series.refuse(fitted.value % 1 != 0, f"{{}} is not a whole number, as the family {family.name} needs", remedy)
    if family != BINOMIAL:
        return
    if settings.type in _SIZES:
        cause = f"a binomial is for a share, and {settings.type} is a number of birds"
        raise SettingError(f"{owner}.family", cause, 'Use "poisson" or "negative-binomial"')
    if rows.per is not None:
        rows.per.refuse(fitted.per % 1 != 0, "{} is not a whole number of trials", "Correct it")
    trials = f"its '{settings.per}'" if settings.per else "1, and no per gives the trials"
    remedy = 'A binomial counts successes among trials. If a pair can fledge several chicks, use "negative-binomial"'
    rows.series.refuse(fitted.value > fitted.per, f"{{}} is more than {trials}", remedy)


def _doubt_excess_variance(files: StudyFiles, owner: str, fitted: pd.DataFrame, family: Family) -> None:
    """Pearson's statistic of the rows about the mean of their year and age, which needs no model."""
    groups = fitted.groupby(["year", "age"])
    expected = groups.value.transform("sum") / groups.per.transform("sum")
    variance = family.variance(expected, fitted.per, 0.0)
    varying = fitted[variance > 0]
    freedom = len(varying) - varying.groupby(["year", "age"]).ngroups
    statistic = ((fitted.value - expected * fitted.per) ** 2 / variance)[variance > 0].sum()
    if freedom and statistic > _CLEAR_EXCESS * freedom and special.chdtrc(freedom, statistic) < _CHANCE_OF_EXCESS:
        wider = NORMAL if family == BINOMIAL else NEGATIVE_BINOMIAL
        files.warn(
            f"The rows of {owner} have {statistic / freedom:.1f} times the variance within a year that the family "
            f'{family.name} allows, so intervals will be too narrow. Set its family = "{wider.name}".'
        )


def errors_of_rows(owner: str, settings: Index, rows: IndexRows, fitted: pd.DataFrame, family: Family) -> pd.Series:
    """Each value's own SD, from its CV."""
    if family.sd_meaning is None:
        return pd.Series(0.0, fitted.index)
    if rows.cv is not None:
        lacking = fitted.cv.isna()
        pointer = rows.cv if fitted.index.isin(rows.cv.rows.index).all() else rows.series
        pointer.refuse(lacking, "the value of this year has no CV", "Give its CV")
    errors = fitted.cv * (settings.scale * fitted.value / fitted.per if family == NORMAL else 1.0)
    has_sd = settings.sd != 0 or settings.additional_sd != 0 or _takes_default_sd(settings, family)
    if not has_sd and not family.of_counts and (errors == 0).any():
        cause = f"the value of {fitted.year[errors == 0].iloc[0]} would have no observation error"
        raise SettingError(f"{owner}.sd", cause, "Give an sd above 0, a prior for it, or a column of CVs above 0")
    return errors


def _takes_default_sd(settings: Index, family: Family) -> bool:
    """A fixed SD that was meant for a lognormal makes no room for zeros, and would bias a negative binomial low."""
    if settings.family is None:
        return family == NEGATIVE_BINOMIAL and not isinstance(settings.sd, Prior)
    unstated = "sd" not in settings.model_fields_set and settings.additional_sd == 0 and not settings.cv
    return unstated and family in (NORMAL, NEGATIVE_BINOMIAL)


def index_parameters(files: StudyFiles, name: str, settings: Index, rows: IndexRows, family: Family) -> list[Parameter]:
    owner = f"observations.{name}"
    if family.sd_meaning is None:
        _check_unused_errors(files, owner, settings, family)
    elif _takes_default_sd(settings, family):
        prior = _default_sd(settings, rows, family)
        files.note(f"{owner}.sd is estimated, with the weak default prior {prior}.")
        settings = settings.model_copy(update={"sd": prior})
    meaning = family.sd_meaning or f"Observation SD, which the family {family.name} does not use"
    return [
        parameter._replace(description=meaning) if parameter.key == "sd" else parameter
        for parameter in section_parameters(settings, owner, f"{name}_")
    ]


def _default_sd(settings: Index, rows: IndexRows, family: Family) -> Prior:
    """A normal's is in proportion to the mean of the whole series, so that fits to fewer years have the same."""
    median = _USUAL_CV
    if family == NORMAL:
        frame = rows.frame()
        median *= settings.scale * float(np.mean(frame.value / frame.per)) or 1.0
    return parse_prior(f"lognormal({median:.2g}, 1)")


def _check_unused_errors(files: StudyFiles, owner: str, settings: Index, family: Family) -> None:
    reason = f"the mean alone sets the variance of the family {family.name}"
    remedy = 'Remove it, or set family = "negative-binomial"'
    for key, given in (("sd", settings.sd), ("additional_sd", settings.additional_sd), ("cv", settings.cv)):
        if isinstance(given, Prior):
            raise SettingError(f"{owner}.{key}", f"it cannot be estimated, since {reason}", remedy)
        if given:
            files.warn(f"{owner}.{key} is not used, since {reason}. {remedy}.")
