"""The Robben Island posterior beside Stan: effective draws a second, and the whole run from cold.

Needs R with rstan and jsonlite (Debian: r-cran-rstan r-cran-jsonlite libboost-dev).
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import DEMERSUS, measure

import demersus
from demersus.inference.diagnostics import mixing

HERE = Path(__file__).parent
SAMPLER = ("chains", "warmup", "draws", "target_acceptance")


def peer_data(study: dict) -> dict:
    """The data that demersus read, as robben.stan and laplace.cpp declare them."""
    table = demersus.check("robben-2011").tables["data"].set_index("year")
    events = study["events"].values()
    spills = pd.DataFrame([event for event in events if event["type"] == "oiling"]).set_index("year")
    spills = spills[["deaths", "month", "chick_loss"]].reindex(table.index, fill_value=0)
    periods = [range(event["first_year"], event["last_year"] + 1) for event in events if "first_year" in event]
    columns = {
        "prey": table.prey_sardine,
        "log_counts": np.log(table.adult_moulters),
        "cv": table.adult_moulters_cv,
        "log_juveniles": np.log(table.juvenile_proportion),
        "oil_deaths": spills.deaths,
        "oil_month": spills.month,
        "chick_loss": spills.chick_loss,
        "immigration_years": np.transpose([table.index.isin(period) for period in periods]).astype(int),
    }
    return {"Y": len(table)} | {name: values.tolist() for name, values in columns.items()}


def main(folder: Path) -> None:
    whole, memory = measure(*DEMERSUS, "run", "robben-2011", "--out", folder / "out", cache=folder)
    result = demersus.load_result(folder / "out")
    study, ours = result.record["study"], result.record["posterior"]
    given = {key: study["posterior"][key] for key in SAMPLER} | {"data": peer_data(study), "cores": os.cpu_count()}
    (folder / "data.json").write_text(json.dumps(given), encoding="utf-8")
    subprocess.run(["Rscript", HERE / "robben.R", HERE / "robben.stan", folder / "data.json", folder], check=True)
    seconds = json.loads((folder / "seconds.json").read_text(encoding="utf-8"))

    rate = ours["min_ess"] / ours["sampling_seconds"]
    print(f"demersus: worst ESS {ours['min_ess']:.0f} in {ours['sampling_seconds']:.1f} s, {rate:.1f} a second")
    m1 = result.posterior["posterior"]["mortality_m1"].to_numpy()
    print(f"  M1 5%, 50%, 95%: {np.quantile(m1, [0.05, 0.5, 0.95]).round(4)}")
    rates = []
    for metric in ("dense_e", "diag_e"):
        draws = pd.read_csv(folder / f"{metric}.csv")
        found = mixing(draws.to_numpy().reshape(given["chains"], given["draws"], -1))
        ess = min(found.bulk_ess.min(), found.tail_ess.min())
        rates.append(ess / seconds[metric])
        print(f"Stan, {metric}: worst ESS {ess:.0f} in {seconds[metric]:.1f} s, {rates[-1]:.1f} a second")
        print(f"  M1 5%, 50%, 95%: {draws['m[1]'].quantile([0.05, 0.5, 0.95]).round(4).to_numpy()}")
    print(f"Effective draws a second: {rate / max(rates):.1f} times Stan's better metric")
    stan = seconds["compile"] + min(seconds["dense_e"], seconds["diag_e"])
    print(f"Whole run from cold: {whole:.0f} s and {memory:.2f} GB; Stan compiles in {seconds['compile']:.0f} s")
    print(f"  {whole / stan:.2f} of the {stan:.0f} s that Stan needs to compile and sample the base case")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
