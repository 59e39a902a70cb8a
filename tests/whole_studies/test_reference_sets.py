"""A made-up bird and fish from settings alone: units, rules that see the birds, and a reference set."""

import numpy as np
import pandas as pd
import pytest
from fishery_support import MADE_UP
from rates_support import rates_study

import demersus

SPRAT = {
    **{role: f"sardine_{role}" for role in ("biomass", "recruits", "catch", "survey")},
    **{"juvenile_mortality": 1.0, "adult_mortality": 0.8, "plus_group": 4, "maturity_age": 2},
}
LAST_YEAR = int(MADE_UP.year[MADE_UP.sardine_recruits.notna()].max())
USUAL = float(MADE_UP.sardine_survey.median())


def settings(scale=1.0, unit="kt"):
    """Every mass is multiplied by `scale`."""
    rules = {
        "no-catch": {"form": "no-catch"},
        "steady": {"form": "sliding", "rate": 0.2, "cutoff": 0.2 * USUAL * scale, "full": 0.8 * USUAL * scale},
        "capped": {"form": "escapement", "escapement": 0.1 * USUAL * scale, "cap": 0.15 * USUAL * scale},
        "third": {"form": "reserve", "rate": 0.3, "most_rise": 0.3},
    }
    years = {"first_year": LAST_YEAR + 1, "last_year": LAST_YEAR + 12, "share_years": [LAST_YEAR - 5, LAST_YEAR]}
    stock = SPRAT | {"risk_level": 0.4 * USUAL * scale, "catch_sd": 0.1}
    return {
        "colony.first_year": LAST_YEAR + 1,
        "projection": {"last_year": LAST_YEAR + 12},
        "prey.fish": {
            "table": "fish",
            "series": "sardine_survey",
            "stocks": {"sardine_survey": "sprat"},
            "reference": USUAL * scale,
        },
        "rates.fledging": "~ log(fish)",
        "priors": {"fledging_level": 0.8, "fledging_log(fish)": 0.5},
        "fishery": years | {"table": "fish", "unit": unit, "stocks": {"sprat": stock}, "rules": rules},
        "fishery.trajectories": 300,
        "fishery.replicates": 1,
        "fishery.uncertainty": "mode",
    }


def run(changes=None, scale=1.0, unit="kt", only="fishery", **tables):
    masses = [f"sardine_{role}" for role in ("biomass", "catch", "survey")]
    table = MADE_UP.assign(**{column: scale * MADE_UP[column] for column in masses})
    study = rates_study(settings(scale, unit) | (changes or {}), **{"fish": table} | tables)
    return demersus.run(study, only=only) if only else demersus.check(study)


def value(result, quantity, scenario, analysis="fishery"):
    rows = result.estimates.query("analysis == @analysis and quantity == @quantity and scenario == @scenario")
    return rows.estimate.iloc[-1]


@pytest.fixture(scope="module")
def plain():
    return run()


@pytest.mark.parametrize("changes", [None, {"fishery.stocks.sprat.recruit_unit": "index"}])
def test_answer_is_the_same_in_tonnes_as_in_kt(plain, changes):
    in_kt, in_tonnes = (one.estimates.query("analysis == 'fishery'") for one in (plain, run(changes, 1000, "t")))
    is_mass = in_kt.quantity.str.contains("catch(?!_variability)|biomass$")
    np.testing.assert_allclose(in_tonnes.estimate, in_kt.estimate * np.where(is_mass, 1000, 1), rtol=2e-3, atol=2e-3)


def test_table_in_tonnes_is_refused_unless_it_says_so(plain):
    in_tonnes = MADE_UP * np.where(MADE_UP.columns.str.contains("biomass|catch|survey"), 1000, 1)
    with pytest.raises(demersus.InputError, match="Or declare the table's units"):
        run({"fishery.stocks.sprat.table": "t"}, only=None, t=in_tonnes)
    declared = run({"fishery.stocks.sprat.table": "t", "fishery.stocks.sprat.unit": "t"}, t=in_tonnes)
    assert value(declared, "mean_catch", "steady") == pytest.approx(value(plain, "mean_catch", "steady"), rel=1e-3)


def test_rule_that_sees_the_birds_meets_the_counts_that_its_own_catches_left():
    seen_by_year = {}

    def watching(seen):
        seen_by_year[seen.year] = seen.counts["A"][-1]
        return 0.3 * seen.sprat * (seen.counts["A"][-1] > 450)

    demersus.register_rule("watching", watching)
    result = run(
        {"fishery.rules.mine": {"form": "watching"}, "fishery.count_sd": 0, "fishery.quantity": "breeding_females"}
    )
    sizes = result.estimates.query("scenario == 'mine' and quantity == 'size'").set_index("year").estimate
    for year in range(LAST_YEAR + 2, LAST_YEAR + 13):
        assert np.median(seen_by_year[year]) == pytest.approx(sizes[year - 1], rel=1e-5)


def test_cut_for_birds_runs_from_no_cut_to_no_catch(plain):
    steady = settings()["fishery"]["rules"]["steady"]
    cuts = {"never": {"target": 1}, "always": {"limit": 1e9, "target": 1e9}, "often": {"limit": 600, "target": 1200}}
    result = run({f"fishery.rules.{name}": steady | {"birds": birds} for name, birds in cuts.items()})
    catches = {name: value(result, "mean_catch", name) for name in cuts}
    assert catches["never"] == value(plain, "mean_catch", "steady") > catches["often"] > catches["always"] == 0
    assert value(result, "size_to_no_fishing", "often") > value(result, "size_to_no_fishing", "never")


def calibrated(median, lower):
    target = f"year = {LAST_YEAR + 12}, median = {median * USUAL}, lower = {lower * USUAL}"
    return [f"fishery.stocks.sprat.calibration = {{ {target} }}"]


SET = {
    "fishery.alternatives.fish": {
        "rich": {"weight": 3, "set": calibrated(4, 2.5)},
        "poor": {"set": calibrated(0.6, 0.4)},
    },
    "fishery.alternatives.birds": {"linked": {}, "weak": {"set": ["priors.fledging_log(fish) = 0.1"]}},
    "fishery.stocks.sprat.kink": 1,
    "fishery.tuning": {
        "rule": "steady",
        "setting": "sprat.rate",
        "between": [0, 0.9],
        "risk_of": "sprat",
        "risk": 0.15,
    },
    "fishery.rules.steady": {"form": "sliding", "stocks": {"sprat": {"rate": 0.15}}},
}
WEIGHTS = {"rich+linked": 3 / 8, "rich+weak": 3 / 8, "poor+linked": 1 / 8, "poor+weak": 1 / 8}


@pytest.fixture(scope="module")
def of_set():
    return run(SET, only="fishery,search")


def test_model_of_a_set_is_the_study_with_its_changes(of_set):
    calibration = {"year": LAST_YEAR + 12, "median": 0.6 * USUAL, "lower": 0.4 * USUAL}
    changes = {
        "fishery.stocks.sprat.calibration": calibration,
        "priors.fledging_log(fish)": 0.1,
        "fishery.stocks.sprat.kink": 1,
    }
    alone = run(changes)
    for quantity in ("mean_catch", "size_to_no_fishing", "sprat_risk"):
        assert value(of_set, quantity, "third;model=poor+weak") == value(alone, quantity, "third")


def test_whole_is_weighted_and_worst_is_worst(of_set):
    assert of_set.tables["operating_models"].set_index("model").weight.to_dict() == pytest.approx(WEIGHTS)
    for quantity, worst in (("mean_catch", min), ("sprat_risk", max)):
        values = [value(of_set, quantity, f"steady;model={name}") for name in WEIGHTS]
        assert value(of_set, quantity, "steady;model=weighted") == pytest.approx(np.dot(values, list(WEIGHTS.values())))
        assert value(of_set, quantity, "steady;model=worst") == worst(values)


def test_only_the_fish_change_which_rule_catches_more(of_set):
    reversals = of_set.tables["rule_reversals"].query("quantity == 'mean_catch'")
    assert set(reversals.uncertainty) == {"fish"}
    assert reversals.query("first == 'steady' and second == 'capped'").first_leads_in.tolist() == ["rich"]


def test_tuned_rule_has_the_wanted_risk_over_the_set(of_set):
    assert value(of_set, "sprat_risk", "base", "tuning") == pytest.approx(0.15, abs=0.03)
    in_the_worst = run(SET | {"fishery.tuning.over": "worst"}, only="search")
    assert value(in_the_worst, "setting", "base", "tuning") < value(of_set, "setting", "base", "tuning")


def test_rules_that_are_nearly_alike_are_said_to_need_more_runs(plain):
    assert not any("too few runs" in text for text in plain.record["warnings"])

    def jittery(seen):
        return 0.2 * seen.sprat * (1 + 0.5 * np.sin(1e3 * seen.sprat))

    demersus.register_rule("jittery", jittery)
    rules = {"no-catch": {"form": "no-catch"}, "a": {"form": "sliding", "rate": 0.2}, "b": {"form": "jittery"}}
    result = run({"fishery.rules": rules, "fishery.trajectories": 40})
    assert "too few runs to separate 'a' from 'b'" in " ".join(result.record["warnings"])


def test_later_catches_are_taken_and_newer_surveys_followed(tmp_path):
    known = MADE_UP[MADE_UP.year <= LAST_YEAR]
    later = pd.DataFrame(
        {"year": [LAST_YEAR + 1, LAST_YEAR + 2], "landed": [31_000, 22_000], "sprat": [np.nan, 0.5 * USUAL]}
    )
    later.to_csv(tmp_path / "surveys.csv", index=False)
    changes = {
        "fishery.first_year": LAST_YEAR + 3,
        "fishery.stocks.sprat": SPRAT | {"survey_bias": 0.8, "survey_sd": 0},
        "fishery.stocks.sprat.later_catches": {"table": "later", "column": "landed", "unit": "t"},
        "fishery.newer_surveys": str(tmp_path / "surveys.csv"),
    }
    rows = (
        run(changes, fish=known, later=later).estimates.query("scenario == 'no-catch'").set_index(["quantity", "year"])
    )
    assert rows.estimate["sprat_catch"].iloc[:3].tolist() == pytest.approx([31, 22, 0])
    assert rows.estimate["sprat_biomass", LAST_YEAR + 2] == pytest.approx(0.5 * USUAL / 0.8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fishery.rules.third": {"form": "reserve"}}, "needs a rate for sprat"),
        ({"fishery.rules.third.cutoff": 5}, "no stock takes this cutoff"),
        ({"fishery.rules.third.stocks.sprot": {}}, "no such stock"),
        ({"fishery.rules.third": {"form": "omp-08"}}, "two stocks called sardine and anchovy"),
        ({"fishery.rules.third.birds": {"target": 5}, "fishery.replicates": 3}, "fish of its own"),
        ({"fishery.rules.third.birds": {"target": 5, "colonies": "Z"}}, "no colony 'Z'"),
        ({"fishery.stocks.sprat.bycatch": {"fishery": "sprat", "rate": 1}}, "does not name another stock"),
        ({"fishery.stocks.sprat.regimes": {"high": [1800, 1801]}}, "'high' has 0 of the"),
        ({"fishery.stocks.sprat.survey": None}, "nothing says how well a rule knows"),
        (
            {"fishery.alternatives.x": {"a": {}, "b": {"set": ["fishery.last_year = 2100"]}}},
            "in the model 'b', this differs",
        ),
        ({"fishery.alternatives.x": {"a": {}, "b": {"set": ["fishery.stocks.sprat.kinks = 1"]}}}, "no such setting"),
    ],
)
def test_settings_without_meaning_are_refused(changes, message):
    with pytest.raises(demersus.InputError, match=message):
        run(changes, only=None)


def test_reference_set_on_dask_is_as_in_one_process():
    import distributed

    alternatives = {"usual": {}, "frail": {"set": ["fishery.stocks.sprat.adult_mortality = 1.0"], "weight": 2}}
    study = rates_study(settings() | {"fishery.alternatives.sprat": alternatives}, fish=MADE_UP)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **loopback) as cluster:
        on_dask = demersus.run(study, only="fishery", scheduler=cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > len(alternatives)
    alone = demersus.run(study, only="fishery")
    assert alone.record["resumed_chunks"] == 0
    assert "steady;model=weighted" in set(alone.estimates.scenario)
    pd.testing.assert_frame_equal(on_dask.estimates, alone.estimates, check_exact=True)
