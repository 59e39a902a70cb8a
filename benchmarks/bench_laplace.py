"""A marginal likelihood beside TMB's: its maximum, estimates and standard errors, and the time taken.

Needs R with TMB and jsonlite (Debian: r-base-dev r-cran-tmb r-cran-rcppeigen r-cran-jsonlite).
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from bench_robben import peer_data
from measuring import DEMERSUS, measure

import demersus

HERE = Path(__file__).parent


def main(folder: Path) -> None:
    study = HERE / "laplace.toml"
    cold, _ = measure(*DEMERSUS, "run", study, "--out", folder / "out", cache=folder)
    result = [demersus.run(study) for _ in range(2)][-1]
    data = peer_data(result.record["study"])
    levels = [event["level_without_tags"] for event in result.record["study"]["events"].values() if "level" in event]
    data["immigrants"] = np.dot(data.pop("immigration_years"), levels).tolist()
    (folder / "data.json").write_text(json.dumps(data), encoding="utf-8")
    command = ["Rscript", HERE / "laplace.R", HERE / "laplace.cpp", folder / "data.json", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peer = json.loads((folder / "answer.json").read_text(encoding="utf-8"))

    ours = result.estimates.query("analysis == 'mode'").groupby("quantity").last()
    print(f"-ln L: {ours.estimate['objective']:.6f} here, {peer['objective']:.6f} in TMB")
    for name, estimate in peer["estimate"].items():
        print(f"  {name}: {ours.estimate[name]:.6g} ({ours.se[name]:.4g}), {estimate:.6g} ({peer['se'][name]:.4g})")
    warm, whole = result.record["timings"]["mode"], peer["compiling"] + peer["fitting"]
    print(f"From cold: {cold:.0f} s with the report, against {whole:.0f} s; ratio {cold / whole:.2f}")
    print(f"Once compiled: {warm:.2f} s against {peer['fitting']:.2f} s; ratio {warm / peer['fitting']:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
