"""Raw transponder records to yearly survival, at their own size and at ten times it, beside R reading the same file.

Needs Rscript, and `demersus fetch transponders`.
"""

import subprocess
import tempfile
from pathlib import Path

from measuring import DEMERSUS, measure

from demersus.inputs.public import public_path

COPY = """
files <- commandArgs(TRUE); one <- as.data.frame(readRDS(files[1])); copies <- as.integer(files[3])
all <- as.data.frame(lapply(one, rep, copies))
all$primary_id <- paste(all$primary_id, rep(seq_len(copies), each = nrow(one)))
saveRDS(all, files[2])
"""
MODEL = ("--marked", "site=Robben", "--marked", "age=A", "--phi", "~time", "--p", "~time")

if __name__ == "__main__":
    costs = []
    with tempfile.TemporaryDirectory() as scratch:
        for copies in (1, 10):
            file, real = Path(scratch, f"{copies}.rds"), public_path("data:tags/encounter_wca.RDS")
            subprocess.run(["Rscript", "-e", COPY.strip().replace("\n", ";"), real, file, str(copies)], check=True)
            cold = Path(scratch, f"cache{copies}")
            costs.append(measure(*DEMERSUS, "tags", file, *MODEL, "--out", Path(scratch, "out"), cache=cold))
            peer = measure("Rscript", "-e", "x <- readRDS(commandArgs(TRUE))", file)
            print(f"{copies} x: {costs[-1][0]:.1f} s, {costs[-1][1]:.2f} GB; R only reads it in {peer[0]:.1f} s")
    print(f"Ten times the rows: time x {costs[1][0] / costs[0][0]:.1f}, memory x {costs[1][1] / costs[0][1]:.1f}")
