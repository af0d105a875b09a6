"""One HTML file that opens offline: sections of text, charts and tables. All text is escaped."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cellprice import __version__
from cellprice.words import UNKNOWN

if TYPE_CHECKING:
    from jinja2 import Template

    from cellprice.report.style import Figure

ASSETS = Path(__file__).parent / "assets"
CHART_SCRIPTS = ("axes.js", "paint.js", "charts.js")


@dataclass(frozen=True)
class Table:
    """Cells are text or numbers; None and NaN are shown as a dash. A long table scrolls."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    states: Sequence[str] = ()
    """Of each row, if it has one. It chooses the row's colour."""
    footnote: str = ""
    text_columns: int | None = None
    """The columns after so many hold figures, although they are text."""


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    """Plain text; a blank line starts a paragraph."""
    figures: Sequence["Figure"] = ()
    table: Table | None = None


@dataclass(frozen=True)
class Tile:
    """One headline figure."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Banner:
    """A verdict. Its ``state`` chooses the colour."""

    state: str
    headline: str
    notes: Sequence[str] = ()


def render_page(
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    banner: Banner | None = None,
    lead: Section | None = None,
    tiles: Sequence[Tile] = (),
    tiles_caption: str = "",
) -> str:
    """The page, with its scripts inside it. ``lead`` comes before the tiles."""
    figures = [chart for section in sections for chart in section.figures]
    scripts = [ASSETS / name for name in (*CHART_SCRIPTS, "page.js")] if figures else []
    return _template().render(
        title=title,
        subtitle=subtitle,
        banner=banner,
        lead=lead,
        tiles=tiles,
        tiles_caption=tiles_caption,
        sections=sections,
        figures=figures,
        version=__version__,
        css=(ASSETS / "theme.css").read_text(encoding="utf-8"),
        scripts=[script.read_text(encoding="utf-8") for script in scripts],
    )


def _cell_text(value: object) -> str:
    if value is None or value != value:
        return UNKNOWN
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


@functools.cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined  # not on the console's start-up path

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["cell"] = _cell_text
    return environment.from_string((ASSETS / "page.html").read_text(encoding="utf-8"))
