"""Fits from other starts."""

from demersus.report.blocks import Block, Grid
from demersus.report.checks.verdict import Verdict
from demersus.report.colony.results import ColonyResults
from demersus.report.wording import fixed, listed, number


def verdict(results: ColonyResults) -> Verdict:
    fits, same, better, worse, failed = (
        int(results.one("jitter", key).estimate) for key in ("fits", "at_mode", "better", "worse", "failed_fits")
    )
    others = {"found a better one": better, "stopped at a worse one": worse, "did not converge": failed}
    rest = listed(f"{count} {what}" for what, count in others.items() if count)
    finding = (
        f"{same} of {fits} fits from starts spread over the priors reached the mode" + f"; {rest}" * bool(rest) + "."
    )
    blocks: list[Block] = []
    if better or worse:
        table = (
            results.tables["jitter"].round({"rise": 2}).groupby(["rise", "colony"]).last_size.agg(["size", "median"])
        )
        rows = [
            [fixed(rise, 2), colony, str(count), number(size)] for (rise, colony), count, size in table.itertuples()
        ]
        header = ["Objective above the mode's", "Colony", "Fits", f"Size in {results.model['last_year']}"]
        blocks.append(Grid("The optima that were found.", header, rows, "rlrr"))
    return Verdict("Jittered starts", finding, not better and 2 * same >= fits, blocks)
