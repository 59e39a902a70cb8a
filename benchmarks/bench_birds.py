"""The CPU time and memory of penguin-movement from cold, at its real size and with ten copies of each bird.

Needs Rscript, and `demersus fetch transponder-histories`.
"""

import resource
import subprocess
import tempfile
from pathlib import Path

from measuring import DEMERSUS, measure, use_one_core

from demersus.inputs.public import public_path

HISTORIES = "data:tags/00b_cmr_data_multisite_multiage.RDS"
COPY = """
files <- commandArgs(TRUE); one <- as.data.frame(readRDS(files[1])); copies <- as.integer(files[3])
all <- as.data.frame(lapply(one, rep, copies))
all$primary_id <- paste(all$primary_id, rep(seq_len(copies), each = nrow(one)))
set.seed(1); all$mass <- rnorm(nrow(all))
saveRDS(all, files[2])
"""
"""The masses are simulated, and no two are the same."""
CASES = {
    "Shared histories": [],
    "A covariate for each bird": [
        "model.phi=~state:bins(age, 1) + mass",
        "model.p=~state:bins(age, 2)",
        "model.bayesian=false",
        "mode.starts=1",
    ],
}
"""The changes that each makes to the study."""


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(changes: list[str], copies: int) -> tuple[float, float]:
    """The CPU seconds and peak gigabytes of the whole study, with its report."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        file, script = folder / "birds.rds", COPY.strip().replace("\n", ";")
        subprocess.run(["Rscript", "-e", script, public_path(HISTORIES), file, str(copies)], check=True)
        settings = [word for change in (f"tags.file={file}", *changes) for word in ("--set", change)]
        before = children_seconds()
        command = (*DEMERSUS, "run", "penguin-movement", *settings, "--out", folder / "out")
        _, memory = measure(*command, cache=folder / "cache")
        return children_seconds() - before, memory


if __name__ == "__main__":
    use_one_core()
    for name, changes in CASES.items():
        (seconds, memory), (tenfold_seconds, tenfold_memory) = cost(changes, copies=1), cost(changes, copies=10)
        print(
            f"{name}: {seconds:.0f} s in {memory:.2f} GB. Ten times the birds: {tenfold_seconds:.0f} s in "
            f"{tenfold_memory:.2f} GB; time x {tenfold_seconds / seconds:.1f}, memory x {tenfold_memory / memory:.1f}"
        )
