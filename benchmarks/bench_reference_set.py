"""The CPU time and peak memory of reference sets of 3, 12 and 48 operating models, each of 1,000 x 25 futures.

The sets run from small to large in one process, after a run that compiles, so each peak is that of the latest set.
"""

import argparse
import math
import resource
import time

import demersus

UNCERTAINTIES = {
    "fishery.share_years": ([2002, 2006], [1988, 2001], [1988, 2006]),
    "fishery.sardine.adult_mortality": (0.8, 0.7, 0.75, 0.85),
    "fishery.anchovy.adult_mortality": (0.9, 0.8, 1.0, 1.1),
}
"""The values are made up, to give models that differ."""


def run_set(uncertainties: int, all_rules: bool) -> tuple[int, float]:
    """The number of models, and the CPU seconds from reading the study to its results, without a report."""
    start, chosen = time.process_time(), list(UNCERTAINTIES.items())[:uncertainties]
    changes = dict.fromkeys(["sensitivities", "fishery.frontier", "fishery.tuning"])
    if not all_rules:
        others = [f"penguin-{floor}-{threshold}" for floor in (70, 20) for threshold in (2826, 1413)]
        changes |= {f"fishery.rules.{name}": None for name in (*others, "fraction")}
    changes["fishery.alternatives"] = {
        f"u{number}": {f"a{number}{place}": {"set": [f"{key} = {value}"]} for place, value in enumerate(values)}
        for number, (key, values) in enumerate(chosen)
    } or None
    demersus.run(demersus.load_study("west-coast-2008", set=changes), only="fishery")
    return math.prod(len(values) for _, values in chosen), time.process_time() - start


def main(all_rules: bool) -> None:
    run_set(0, all_rules)
    fewer, sooner = 0, 0.0
    for uncertainties in range(1, len(UNCERTAINTIES) + 1):
        models, seconds = run_set(uncertainties, all_rules)
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        further = f", and {(seconds - sooner) / (models - fewer):.2f} s for each further model" if fewer else ""
        print(f"{models} models: {seconds:.1f} CPU s in {gigabytes:.2f} GB{further}", flush=True)
        fewer, sooner = models, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all-rules", action="store_true", help="the study's nine, in place of the paper's four")
    main(parser.parse_args().all_rules)
