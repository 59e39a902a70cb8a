"""Runs a JAGS model. Needs R with rjags and jsonlite (Debian: jags r-cran-rjags r-cran-jsonlite)."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


class JagsModel(NamedTuple):
    file: Path
    data: dict
    start: dict
    """NaN is for a node that is not sampled."""
    monitored: list[str]
    modules: tuple[str, ...] = ()


class JagsRun(NamedTuple):
    draws: dict[str, np.ndarray]
    """By chain and draw."""
    seconds: pd.Series
    """Of CPU, for all chains together: to compile, for the warmup, and for the draws."""


def run_jags(model: JagsModel, chains: int, warmup: int, draws: int, thin: int = 1) -> JagsRun:
    by_chain, seconds = [], []
    given = {"data": model.data, "start": model.start, "monitored": model.monitored}
    given |= {"warmup": warmup, "draws": draws, "thin": thin, "modules": model.modules}
    with tempfile.TemporaryDirectory() as scratch:
        settings, output = Path(scratch) / "settings.json", Path(scratch) / "draws.csv"
        for chain in range(chains):
            text = json.dumps(given | {"seed": chain + 1}, default=lambda array: array.tolist())
            settings.write_text(text.replace("NaN", "null"), encoding="utf-8")
            command = ["Rscript", HERE / "jags.R", model.file, settings, output]
            seconds.append(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))
            by_chain.append(pd.read_csv(output))
    stacked = {name: np.stack([chain[name] for chain in by_chain]) for name in by_chain[0]}
    return JagsRun(stacked, pd.DataFrame(seconds).sum())
