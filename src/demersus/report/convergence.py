"""The part of a report that says how well the fits converged."""

from demersus.report.blocks import Block, Grid, Part, Text
from demersus.report.findings import Lookup
from demersus.report.wording import fixed, listed


def convergence(results: Lookup) -> Part:
    """From the `mode` and `posterior` entries of the record, and the table of diagnostics."""
    blocks: list[Block] = []
    if mode := results.record.get("mode"):
        verdict = "converged: a Newton step would gain less than 0.000001" if mode["converged"] else "did not converge"
        text = f"The mode {verdict}. {mode['starts_agreeing']} of {len(mode['start_objectives'])} starts reached it."
        if mode.get("at_bound"):
            text += (
                f" At a bound: {listed(mode['at_bound'])}. Standard errors hold these fixed, so they understate the"
                " uncertainty of whatever depends on them; the posterior does not."
            )
        blocks.append(Text(text))
    if posterior := results.record.get("posterior"):
        table, limits = results.tables["diagnostics"], posterior["limits"]
        blocks.append(
            Text(
                f"NUTS ran {posterior['chains']} chains of {posterior['draws']:,} draws after warm-up, in "
                f"{posterior['sampling_seconds']:.0f} s. The worst R-hat is {table.rhat.max():.3f} (limit "
                f"{limits['max_rhat']}), the least effective sample size, bulk or tail, is {posterior['min_ess']:,.0f} "
                f"(at least {limits['min_ess']} are needed), and {posterior['divergences']:,} draws diverged (limit "
                f"{limits['divergent_share']:.1%})."
            )
        )
        worst = table.loc[table[["bulk_ess", "tail_ess"]].min(axis=1).nsmallest(10).index]
        rows = [
            [row.quantity, fixed(row.rhat, 3), fixed(row.bulk_ess, 0), fixed(row.tail_ess, 0)]
            for row in worst.itertuples()
        ]
        caption = "The quantities with the fewest effective draws. All are in tables/diagnostics.csv."
        blocks.append(Grid(caption, ["Quantity", "R-hat", "Bulk ESS", "Tail ESS"], rows, "lrrr", folded=True))
    return Part("Convergence", blocks)
