"""Replicates give the same results wherever they run, and survive interruption."""

import importlib
import json
import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import TAGGING, command

import demersus
from demersus.inference.batches import Batches
from demersus.inference.executors import executor_for
from demersus.progress import silent

STEP = "Simulating and refitting"


def tagging(changes=None, **options):
    study = demersus.load_study("tagging-power", set=TAGGING | {"test.replicates": 1000} | (changes or {}))
    return demersus.run(study, only="power", **options)


def same(one, other):
    pd.testing.assert_frame_equal(one.estimates, other.estimates, check_exact=True)


def interrupt(step, done, total):
    if step == STEP and done >= total / 2:
        raise KeyboardInterrupt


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

    found = tagging(scheduler=address, progress=killing(doomed))
    assert doomed.poll() is not None
    assert found.record["resumed_chunks"] == 0
    same(found, plain)
    with pytest.raises(demersus.InputError, match="connection to it was lost"):
        tagging(scheduler=address, progress=killing(scheduler))
    same(tagging(), plain)


def test_unreachable_scheduler(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = command("run", "tagging-power", "--out", tmp_path / "out", "--scheduler", address)
    assert done.exit_code == 2
    assert f"scheduler {address}" in done.output
    assert "no Dask scheduler answered" in done.output
    assert "Fitting" not in done.output


def test_local_workers_give_a_plain_runs_results(plain):
    same(tagging(workers=2), plain)


def test_own_rule_and_sensitivities_go_to_workers():
    demersus.register_rule("tenth", lambda seen: (0.1 * seen.sardine, 0.1 * seen.anchovy))
    changes = {
        "fishery.rules": {"no-catch": {"form": "no-catch"}, "tenth": {"form": "tenth"}},
        "sensitivities": {"nests": {"set": ["observations.pairs.observability = 0.9"]}},
    }
    changes |= dict.fromkeys(["fishery.shown", "fishery.frontier", "fishery.tuning"])
    study = demersus.load_study("west-coast-2008", set=changes)
    same(demersus.run(study, quick=True), demersus.run(study, quick=True, workers=2))


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 2, "scheduler": "a"}, {"scheduler": " "}])
def test_faulty_options(options):
    with pytest.raises(demersus.InputError, match=r"workers|scheduler"):
        tagging(**options)


def test_dead_worker_is_an_error_and_not_a_hang():
    with pytest.raises(demersus.InputError, match="a worker died"), executor_for(2, None, silent) as executor:
        Batches(1, executor=executor).each("dying", os._exit, [(1,)])


def test_interrupted_run_resumes_but_never_for_another_study(plain):
    with pytest.raises(KeyboardInterrupt):
        tagging(progress=interrupt)
    assert tagging({"programme.resighting": 0.3}).record["resumed_chunks"] == 0
    assert tagging(seed=2).record["resumed_chunks"] == 0
    resumed = tagging()
    assert resumed.record["resumed_chunks"] >= 12
    same(resumed, plain)
    assert tagging().record["resumed_chunks"] == 0


def test_chunks_of_an_edited_function_or_a_damaged_file_are_run_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def run(text):
        source = f"FACTOR = {text}\ndef draw(shared, random, rows): return {{'x': FACTOR * random.random(len(rows))}}"
        (tmp_path / "mine.py").write_text(source, encoding="utf-8")
        importlib.invalidate_caches()
        batches = Batches(1, folder=tmp_path / "chunks")
        found = batches.replicates("drawing", importlib.reload(importlib.import_module("mine")).draw, None, 25, 10)
        return found["x"], batches.resumed

    first, _ = run("1")
    next((tmp_path / "chunks").iterdir()).write_bytes(b"PK")
    np.testing.assert_equal(run("1"), (first, 2))
    np.testing.assert_equal(run("2.0"), (2 * first, 0))
