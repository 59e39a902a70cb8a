"""Every kind of study, with its analyses in the order in which they run. A new analysis is one more line here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from demersus.analyses.checks.comparison import ModelComparison
from demersus.analyses.checks.forecast import HeldOutForecast
from demersus.analyses.checks.hindcast import Hindcast
from demersus.analyses.checks.jitter import Jitter
from demersus.analyses.checks.predictive import Predictive
from demersus.analyses.checks.profile import Profile
from demersus.analyses.checks.residuals import Residuals
from demersus.analyses.checks.retrospective import Retrospective
from demersus.analyses.checks.self_test import SelfTest
from demersus.analyses.closures.calibration import IntervalCalibration
from demersus.analyses.closures.effects import ChickSurvivalEffect, ConditionEffect
from demersus.analyses.closures.extension import ExtendedExperiment
from demersus.analyses.closures.power import PowerOfMoreYears
from demersus.analyses.closures.projection import StageProjection
from demersus.analyses.closures.setup import ClosureSetup
from demersus.analyses.colony.mode import BestFit
from demersus.analyses.colony.posterior import Posterior
from demersus.analyses.colony.projection import ColonyProjection
from demersus.analyses.colony.sensitivities import Sensitivities
from demersus.analyses.colony.setup import ColonySetup
from demersus.analyses.fishery.compare import HarvestRules
from demersus.analyses.fishery.search import RuleSearch
from demersus.analyses.further_data.analysis import FurtherData
from demersus.analyses.growth.analysis import Growth
from demersus.analyses.impacts.analysis import Impacts
from demersus.analyses.power.curves import PowerCurves, ProgrammePower
from demersus.analyses.power.futures import Futures
from demersus.analyses.power.planning import Planning
from demersus.analyses.power.setup import PowerSetup
from demersus.analyses.recovery.analysis import Recovery
from demersus.analyses.shape import Analysis, Setup
from demersus.analyses.tags.models import ModelSet
from demersus.analyses.tags.posterior import TagPosterior
from demersus.analyses.tags.setup import TagSetup
from demersus.analyses.trend.assessment import RedListTrend
from demersus.analyses.trend.hindcast import TrendHindcast
from demersus.analyses.trend.setup import TrendSetup
from demersus.studies.schema import AddedSection


class Kind(NamedTuple):
    setup: type[Setup]
    analyses: Sequence[type[Analysis[Any, Any]]]


KINDS = {
    "colony": Kind(
        ColonySetup,
        [
            BestFit,
            Posterior,
            ColonyProjection,
            Growth,
            Impacts,
            Recovery,
            FurtherData,
            Sensitivities,
            HarvestRules,
            RuleSearch,
            Residuals,
            Retrospective,
            Hindcast,
            Predictive,
            Profile,
            Jitter,
            SelfTest,
            ModelComparison,
            HeldOutForecast,
        ],
    ),
    "tags": Kind(
        TagSetup,
        [
            ModelSet,
            TagPosterior,
        ],
    ),
    "closures": Kind(
        ClosureSetup,
        [
            ConditionEffect,
            ChickSurvivalEffect,
            IntervalCalibration,
            ExtendedExperiment,
            PowerOfMoreYears,
            StageProjection,
        ],
    ),
    "power": Kind(
        PowerSetup,
        [
            Futures,
            ProgrammePower,
            PowerCurves,
            Planning,
        ],
    ),
    "trend": Kind(
        TrendSetup,
        [
            RedListTrend,
            TrendHindcast,
        ],
    ),
}


def sections_of_kind(kind: str) -> list[AddedSection[Any]]:
    """The sections that the analyses of this kind of study add to its file."""
    return list(dict.fromkeys(section for analysis in KINDS[kind].analyses for section in analysis.sections))
