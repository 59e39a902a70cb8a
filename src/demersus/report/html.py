"""Writing a page as one self-contained HTML file, with its figures beside it as PNG and PDF."""

import base64
import warnings
from pathlib import Path

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from demersus.progress import Progress
from demersus.report.blocks import Page, Plot
from demersus.report.drawing import STYLE


def write_report(page: Page, folder: Path, progress: Progress) -> None:
    """Write report.html and figures/ in `folder`."""
    plots = [block for part in page.parts for block in part.blocks if isinstance(block, Plot) and block.draw]
    (folder / "figures").mkdir()
    images = {}
    for done, plot in enumerate(plots):
        progress("Drawing the report", done, len(plots))
        images[plot.name] = base64.b64encode(_save(plot, folder / "figures")).decode()
    progress("Drawing the report", len(plots), len(plots))
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    text = templates.get_template("page.html").render(page=page, images=images)
    (folder / "report.html").write_text(text, encoding="utf-8")


def _save(plot: Plot, folder: Path) -> bytes:
    assert plot.draw is not None
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=plot.size, layout="constrained")
        plot.draw(figure)
        figure.savefig(folder / f"{plot.name}.png", dpi=200)
        figure.set_layout_engine("none")
        figure.savefig(folder / f"{plot.name}.pdf", metadata={"CreationDate": None})
    return (folder / f"{plot.name}.png").read_bytes()
