"""The analysis `further_data`: how far each proposed measurement would narrow the study's answers."""

from collections.abc import Iterator

import jax
import numpy as np
import pandas as pd

from demersus.analyses.checks.check import NeedsSoundFit, best_uncertainty
from demersus.analyses.colony.setup import ColonyRun, ColonySetup
from demersus.analyses.further_data.proposals import Proposal, build_proposal
from demersus.analyses.further_data.settings import FURTHER_DATA
from demersus.analyses.further_data.simulation import BREEDERS, Simulated, log_birds, measured, simulate
from demersus.analyses.outcome import Summary
from demersus.analyses.recovery.settings import RECOVERY
from demersus.analyses.shape import Tables
from demersus.errors import SettingError
from demersus.inference.information import Columns, errors_left, narrowing, spline_terms, varies

ALL = "All"
_DRAWS = 10_000
_FEWEST_DRAWS = 40
_DRAWS_FOR_A_TERM = 20
"""With fewer, the regression misses a twentieth or more of what the measurements say."""


class FurtherData(NeedsSoundFit):
    name = "further_data"
    sections = (FURTHER_DATA,)
    when_not_run = "The worth of further data was left out, because it starts from the mode."

    def prepare(self, setup: ColonySetup) -> None:
        given = FURTHER_DATA.of(setup.settings)
        self.offered, self.rests_on = bool(given), best_uncertainty(setup)
        self.with_gains = RECOVERY.of(setup.settings) is not None
        if given and setup.settings.projection is None and not self.with_gains:
            remedy = "Add projection.last_year, or [recovery]"
            raise SettingError(FURTHER_DATA.key, "the study has no answer for them to narrow", remedy)
        self.proposals = [build_proposal(name, settings, setup.model) for name, settings in given.items()]

    def describe(self) -> Tables:
        rows = [(proposal.name, proposal.in_words()) for proposal in self.proposals]
        return {self.name: pd.DataFrame(rows, columns=["measurement", "meaning"])} if rows else {}

    def check(self, run: ColonyRun) -> None:
        """No draw of a posterior is used twice, since the regression could then learn it by heart."""
        count = run.request.amount(_DRAWS, quick=2000)
        if run.posterior_positions is not None and run.model.labels:
            count = min(count, len(run.posterior_positions))
        positions = run.uncertain_positions(count, run.random("further data"))
        simulated = _defined(run, simulate(run, self.proposals, positions, self.with_gains))
        if not simulated.answers:
            run.outcome.warn(
                "Further data were not weighed, since no answer of the study is both defined and in doubt."
            )
            return
        weigher = _Weigher(run, simulated)
        for done, proposal in enumerate(self.proposals):
            run.request.progress("Weighing further data", done, len(self.proposals))
            weigher.weigh(proposal)
        run.request.progress("Weighing further data", len(self.proposals), len(self.proposals))
        weigher.record_ranks()
        run.outcome.warn(*run.doubts_of_draws)
        run.outcome.facts[self.name] = {
            "draws": len(simulated.breeders),
            "titles": {proposal.name: proposal.title for proposal in self.proposals},
            "meanings": {proposal.name: proposal.in_words() for proposal in self.proposals},
        }


def _defined(run: ColonyRun, simulated: Simulated) -> Simulated:
    """Without the draws in which anything is undefined, and the answers that are certain."""
    count = len(simulated.breeders)
    is_defined = np.all([np.isfinite(one).all(axis=tuple(range(1, one.ndim))) for one in jax.tree.leaves(simulated)], 0)
    if not is_defined.all():
        run.outcome.warn(f"The worth of further data leaves out {count - is_defined.sum():,} undefined draws.")
    if is_defined.sum() < _FEWEST_DRAWS:
        return simulated._replace(answers={})
    kept: Simulated = jax.tree.map(lambda array: array[is_defined], simulated)
    return kept._replace(answers={name: kept.answers[name] for name in simulated.answers if varies(kept.answers[name])})


class _Weigher:
    """Regresses the answers on each proposal's measurements, and records the narrowing."""

    def __init__(self, run: ColonyRun, simulated: Simulated) -> None:
        self._run, self._simulated = run, simulated
        self._names, self._answers = list(simulated.answers), np.column_stack(list(simulated.answers.values()))
        self._errors_now = errors_left(self._answers, self._answers[:, :0])
        self._rows: list[tuple[str, str, str, float, float]] = []
        for name, draws in simulated.answers.items():
            self._add("base", f"sd_{name}", Summary(draws.std(ddof=1)), "")

    def _add(self, scenario: str, quantity: str, summary: Summary, place: str, year: int | None = None) -> None:
        self._run.outcome.add(FurtherData.name, scenario, quantity, summary, year, place)

    def weigh(self, proposal: Proposal) -> None:
        counts = self._terms_of_waiting(proposal)
        after_waiting = None if counts is None else errors_left(self._answers, counts)
        if after_waiting is not None:
            self._record(proposal, "", "_by_waiting", self._errors_now, after_waiting)
        for place, terms in self._terms_by_place(proposal):
            self._record(proposal, place, "", self._errors_now, errors_left(self._answers, terms))
            if counts is not None and after_waiting is not None:
                with_both = errors_left(self._answers, np.hstack([counts, terms]))
                self._record(proposal, place, "_beyond_waiting", after_waiting, with_both)
            if _DRAWS_FOR_A_TERM * terms.shape[1] > len(terms):
                self._run.outcome.warn(
                    f"{len(terms):,} draws are few for all the values of '{proposal.name}', so its worth may be "
                    "understated. Run with more draws, and without --quick."
                )

    def _terms_by_place(self, proposal: Proposal) -> Iterator[tuple[str, Columns]]:
        """Every value as it is, and curves of each colony's mean. All together have one of their mean too."""
        terms, means = [], []
        for colony, truths in self._simulated.truths[proposal.name].items():
            values = measured(proposal, truths, self._run.random(f"further data {proposal.name} {colony}"))
            means.append(values.mean(axis=1, keepdims=True))
            terms.append(np.hstack([values, spline_terms(means[-1])]))
            yield ALL if proposal.is_of_prey and self._run.model.has_several else colony, terms[-1]
        if len(terms) > 1:
            by_year = [one[:, : len(proposal.years)] for one in terms]
            total = np.logaddexp.reduce(by_year) if proposal.settings.cv else np.sum(by_year, axis=0)
            yield ALL, np.hstack([*terms, total, spline_terms(total.mean(axis=1, keepdims=True))])

    def _terms_of_waiting(self, proposal: Proposal) -> Columns | None:
        """The true breeders of every colony, in each future year until the measurements end. None if those are past."""
        breeders = self._simulated.breeders[:, :, self._run.model.colonies[0].scenarios.years <= proposal.years[-1]]
        if not breeders.size:
            return None
        logs = log_birds(np.concatenate([breeders, breeders.sum(axis=1, keepdims=True)], axis=1))
        return np.hstack([logs.reshape(len(logs), -1), spline_terms(logs[:, :, -1])])

    def _record(self, proposal: Proposal, place: str, ending: str, before: Columns, after: Columns) -> None:
        last_year = int(proposal.years[-1])
        is_over = last_year in self._run.model.colonies[0].scenarios.years[-1:]
        for name, share, error in zip(self._names, *narrowing(before, after), strict=True):
            if not (is_over and name == BREEDERS and ending == "_beyond_waiting"):
                self._add(proposal.name, f"narrowing_{name}{ending}", Summary(share, error), place, last_year)
            if not ending:
                self._rows.append((name, proposal.name, place, share, error))

    def record_ranks(self) -> None:
        table = pd.DataFrame(self._rows, columns=["answer", "measurement", "place", "narrowing", "se"])
        table["rank"] = table.groupby("answer").narrowing.rank(method="first", ascending=False).astype(int)
        self._run.outcome.append(FurtherData.name, table.sort_values(["answer", "rank"]))
