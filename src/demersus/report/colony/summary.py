"""What the fit of a colony study found, in sentences."""

import numpy as np
import pandas as pd

from demersus.report.colony import doubts, rate_summary
from demersus.report.colony.layout import size_label
from demersus.report.colony.results import Colony, Region
from demersus.report.wording import chance, fixed, in_sentence, in_year, joined, listed, number, with_interval


def paragraphs(region: Region) -> list[str]:
    """Each colony's history, the effect of prey and the projections, and then how far to trust them."""
    if not region.fitted:
        return _without_observations(region)
    if region.many:
        texts = [_all_colonies(region), _all_projections(region)]
    elif region.several:
        texts = [movement(colony) for colony in region.colonies]
        texts += [account(region, colony) for colony in region.colonies]
    else:
        (colony,) = region.colonies
        texts = [joined(_history(colony), _prey_effect(colony)), _projections(region, colony)]
    if region.stated and region.several:
        texts.append(rate_summary.of_region(region))
    texts.append(joined(doubts.noise(region), doubts.sensitivities(region)))
    texts.append(joined(doubts.stand_ins(region), doubts.largest_miss(region)))
    return [text for text in texts if text]


def _without_observations(region: Region) -> list[str]:
    """The matched runs, where there are any, say more than a projection without chance."""
    outcomes = []
    for colony in () if region.has("impact") else region.colonies:
        for future in colony.projected:
            size = colony.size_in_words(colony.final_size("projection", future))
            outcomes.append(f"{size} at {colony.name} with {colony.future_label(future)}")
    text = "Nothing was fitted, since the study has no observations. Its results are only as sound as its rates."
    if region.projection and outcomes and not region.many:
        subject = f"{in_sentence(size_label(region))} of {region.projection.last_year}"
        text += f" If every year were average, the {subject} would number {listed(outcomes)}."
    return [joined(text, doubts.sensitivities(region))]


def account(region: Region, colony: Colony) -> str:
    """One colony's past and future."""
    return joined(_history(colony), _prey_effect(colony), _projections(region, colony))


def movement(colony: Colony) -> str:
    shares = []
    for name, event in colony.events_of("emigration").items():
        share = colony.value(colony.best, name)
        if pd.notna(share.estimate):
            shares.append(f"{with_interval(share, 2)} to {event.to} at age {event.age}")
    return f"The share of birds from {colony.name} that move is {listed(shares)}." if shares else ""


def _all_colonies(region: Region) -> str:
    """There is no total, for medians and intervals do not add."""
    ratios = {}
    for colony in region.colonies:
        sizes = colony.series(colony.best, colony.quantity).estimate
        if len(sizes) and sizes.iloc[0] > 0:
            ratios[colony.name] = sizes.iloc[-1] / sizes.iloc[0]
    if not ratios:
        return "The fit gave no estimate of the colonies."
    change, part = pd.Series(ratios), "Fit" if region.stated else "The colonies"
    source = "posterior medians" if region.sampled else f"estimates at the {region.fit_name}"
    return (
        f"The fitted size is lower in {region.last_year} than in {region.first_year} at {(change < 1).sum()} of "
        f"{len(change)} colonies. It ends at between {number(change.min(), 2)} times its first size, at "
        f"{change.idxmin()}, and {number(change.max(), 2)} times, at {change.idxmax()}. These are ratios of {source}, "
        f"and leave out their uncertainty. The report gives each colony's numbers under '{part}'."
    )


def _all_projections(region: Region) -> str:
    """How many colonies decline under each future, and the range of their changes."""
    ratios: dict[str, dict[str, float]] = {}
    for colony in region.colonies:
        last_fitted = colony.value(colony.best, colony.quantity).estimate
        for future in colony.projected:
            projected = colony.final_size(colony.best_projection, future).estimate
            if last_fitted > 0 and pd.notna(projected):
                ratios.setdefault(colony.future_label(future), {})[colony.name] = projected / last_fitted
    if region.projection is None or not ratios:
        return ""
    outcomes = []
    for future, by_colony in ratios.items():
        change = pd.Series(by_colony)
        outcomes.append(
            f"{(change < 1).sum()} of {len(change)} colonies with {future} "
            f"(sizes are {number(change.min(), 2)} to {number(change.max(), 2)} times those of {region.last_year})"
        )
    source = "posterior medians" if region.sampled else f"estimates from the {region.fit_name} without random effects"
    if region.has_simulated_futures and not region.sampled:
        source = "medians of futures simulated from the marginal fit"
    return joined(
        f"The projected size is lower in {region.projection.last_year} than in {region.last_year}",
        f"at {listed(outcomes)}.",
        f"These are ratios of {source}, and leave out their uncertainty.",
        region.without_immigration,
    )


def _history(colony: Colony) -> str:
    rows = colony.series(colony.best, colony.quantity)
    if rows.empty:
        return "The fit gave no estimate of the colony."
    first, peak, last = rows.index[0], rows.estimate.idxmax(), rows.index[-1]
    when = in_year if colony.stated else str
    path = f"{colony.bare_size(rows.estimate[first])} in {when(first)}"
    if first < peak < last:
        path += f", peaked at {colony.bare_size(rows.estimate[peak])} in {when(peak)}"
    source = colony.kind_of_limits if colony.sampled else f"the {colony.fit_name}"
    return (
        f"At {colony.name}, the fitted number of {in_sentence(colony.size_label)} was "
        f"{path} and was {colony.size_in_words(rows.loc[last])} in {when(last)} (numbers are {source})."
    )


def _typical_survival(colony: Colony, year: int | None = None) -> str:
    """Without the year's random effect."""
    mortality = colony.value(colony.best, "expected_mortality", year=year)
    text = fixed(np.exp(-mortality.estimate), 2)
    if pd.notna(mortality.upper):
        text += f" ({fixed(np.exp(-mortality.upper), 2)} to {fixed(np.exp(-mortality.lower), 2)})"
    return text


def _prey_effect(colony: Colony) -> str:
    if colony.stated:
        return "" if colony.several else joined(rate_summary.means(colony), rate_summary.effects([colony]))
    opening, prey = "Adult survival in a typical year is", colony.acting_prey("survival")
    if prey is None or colony.processes["survival"].form == "constant":
        return f"{opening} {_typical_survival(colony)}; the model does not link it to prey."
    index = in_sentence(colony.prey_label("survival"))
    with_most, with_least = _typical_survival(colony, prey.idxmax()), _typical_survival(colony, prey.idxmin())
    if with_most == with_least:
        return f"{opening} {with_most} at both ends of the {index}'s range."
    return (
        f"{opening} {with_most} with the {index} at {round(prey.max(), 2):g}, its highest in those years, "
        f"and {with_least} at {round(prey.min(), 2):g}, its lowest."
    )


def _projections(region: Region, colony: Colony) -> str:
    if colony.projection is None or not colony.projected:
        return ""
    outcomes, chances, from_mode = [], [], []
    for future in colony.projected:
        size = colony.final_size(colony.best_projection, future)
        outcomes.append(f"{colony.size_in_words(size)} with {colony.future_label(future)}")
        chances.append(chance(colony.value("posterior_projection", "probability_of_decline", future).estimate))
        from_mode.append(colony.bare_size(colony.value("projection", colony.quantity, future).estimate))
    text = joined(f"For {colony.projection.last_year} it projects {listed(outcomes)}.", region.without_immigration)
    if colony.sampled:
        text += f" The chance of fewer than in {colony.reference_year} is {listed(chances)}."
        if "projection" not in colony.run.unsound and not colony.stated and not colony.has_simulated_futures:
            text += (
                f" From the {colony.fit_name} alone, without random effects, the projections are {listed(from_mode)}."
            )
    else:
        text += f" This is from the {colony.fit_name}, {colony.futures_of_mode}, and the posterior may differ widely."
    return text
