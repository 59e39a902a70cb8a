"""The part of a report that says which data and software made it."""

from demersus.report.blocks import Block, Bullets, Grid, Part, Text
from demersus.report.record import Run
from demersus.report.wording import fixed


def provenance(run: Run) -> Part:
    files = [[file.name, file.source, file.checksum[:12]] for file in run.files]
    changes = [f"{key} = {'none' if value is None else value}" for key, value in run.changes.items()]
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    blocks: list[Block] = []
    if files:
        blocks.append(Grid("The data that were read.", ["File", "Source", "SHA-256 begins"], files, "llr"))
    blocks += [
        Bullets(run.notes, "Noted in reading them"),
        Bullets(changes, "Changed for this run"),
        Text(f"Seed {run.seed}. The analyses took {fixed(run.seconds, 0)} s with {versions}."),
    ]
    return Part("Data and software", blocks)
