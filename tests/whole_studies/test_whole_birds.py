"""The smooth stand-in for demographic noise, against whole birds in JAGS."""

import runpy
import shutil
import subprocess

import pytest
from helpers import ROOT


@pytest.fixture(scope="module")
def compare():
    loads = ["Rscript", "-e", "library(rjags); library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(loads, capture_output=True, check=False).returncode:
        pytest.skip("R with rjags and jsonlite is not installed")
    return runpy.run_path(str(ROOT / "scripts" / "compare_whole_birds.py"))["compare"]


@pytest.mark.parametrize("pairs", [20, 200])
def test_posterior_is_that_of_whole_birds(compare, pairs):
    table = compare(pairs, seed=0)
    assert table["shift"].abs().max() < 0.2
    assert table.sd_ratio.between(0.85, 1.15).all()


def test_a_colony_that_dies_out_can_be_sampled(compare):
    table = compare(10, seed=2)
    assert table.fewest.eq(0).all()
    assert table.converged.all()
