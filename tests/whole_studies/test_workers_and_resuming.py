"""Replicates give the same results wherever they run, and survive interruption."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from helpers import TAGGING

import demersus

STEP = "Simulating and refitting"


def tagging(changes=None, **options):
    study = demersus.load_study("tagging-power", set=TAGGING | {"test.replicates": 1000} | (changes or {}))
    return demersus.run(study, only="power", **options)


def assert_same_numbers(result, other):
    pd.testing.assert_frame_equal(result.estimates, other.estimates, check_exact=True)


def interrupt(step, done, total):
    if step == STEP and done >= total / 2:
        raise KeyboardInterrupt


@pytest.fixture(autouse=True)
def no_chunks_of_other_tests(tmp_path, monkeypatch):
    monkeypatch.setattr("demersus.analyses.runner.cache_folder", lambda: tmp_path)


@pytest.fixture(scope="module")
def plain():
    return tagging()


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, each a process of its own on loopback."""
    file, started = tmp_path / "scheduler.json", []

    def start(kind, *options):
        program = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{kind}",
            "--scheduler-file",
            str(file),
            "--no-dashboard",
        ]
        loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        started.append(subprocess.Popen([*program, *loopback, *options], cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--memory-limit", "0")
        import distributed

        with distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
        yield json.loads(file.read_text(encoding="utf-8"))["address"], started
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_cluster_that_loses_a_worker_gives_a_plain_runs_results(cluster, plain):
    address, (scheduler, doomed, _) = cluster

    def killing(process):
        return lambda step, done, total: process.kill() if step == STEP and done > total / 3 else None

    on_cluster = tagging(scheduler=address, progress=killing(doomed))
    assert doomed.poll() is not None
    assert on_cluster.record["resumed_chunks"] == 0
    assert_same_numbers(on_cluster, plain)
    with pytest.raises(demersus.InputError, match="connection to it was lost"):
        tagging(scheduler=address, progress=killing(scheduler))
    assert_same_numbers(tagging(), plain)


def test_local_workers_give_a_plain_runs_results(plain):
    assert_same_numbers(tagging(workers=2), plain)


def test_users_rule_and_sensitivities_go_to_workers():
    demersus.register_rule("tenth", lambda seen: (0.1 * seen.sardine, 0.1 * seen.anchovy))
    changes = {
        "fishery.rules": {"no-catch": {"form": "no-catch"}, "tenth": {"form": "tenth"}},
        "sensitivities": {"nests": {"set": ["observations.pairs.observability = 0.9"]}},
    }
    changes |= dict.fromkeys(["fishery.shown", "fishery.alternatives", "fishery.frontier", "fishery.tuning"])
    study = demersus.load_study("west-coast-2008", set=changes)
    assert_same_numbers(demersus.run(study, quick=True), demersus.run(study, quick=True, workers=2))


def test_interrupted_run_resumes_but_never_for_another_study(plain):
    with pytest.raises(KeyboardInterrupt):
        tagging(progress=interrupt)
    assert tagging({"programme.resighting": 0.3}).record["resumed_chunks"] == 0
    assert tagging(seed=2).record["resumed_chunks"] == 0
    resumed = tagging()
    assert resumed.record["resumed_chunks"] >= 12
    assert_same_numbers(resumed, plain)


def test_chunks_outlive_an_interruption_of_the_report_but_not_a_finished_run(tmp_path):
    def interrupt_report(step, done, total):
        if step == "Drawing the report":
            raise KeyboardInterrupt

    study = demersus.load_study("tagging-power", set=TAGGING)
    with pytest.raises(KeyboardInterrupt):
        demersus.run(study, tmp_path / "out", only="power", quick=True, progress=interrupt_report)
    assert list(tmp_path.rglob("*.npz"))
    assert demersus.run(study, only="power", quick=True).record["resumed_chunks"] > 0
    assert not list(tmp_path.rglob("*.npz"))
