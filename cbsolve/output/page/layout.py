"""The parts that a page is made of, and the page itself. All text is escaped here, unless it is Markup."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from cbsolve.output.page.mathml import typeset
from cbsolve.output.text import safe
from cbsolve.record import record
from cbsolve.version import __version__


@record
class Formulas:
    groups: Mapping[str, Sequence[str]]  # lines of LaTeX, by their title


@record
class Listing:
    """A table. Columns of numbers are set flush right, and sort by value."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def numeric(self) -> list[bool]:
        return [all(map(_is_number, filter(None, column))) for column in zip(*self.rows, strict=True)]


@record
class Facts:
    values: Mapping[str, str]


@record
class Chart:
    title: str
    figure: Any  # Bokeh's. It holds no text of the user's, as Bokeh would read some as TeX
    axis: str = ""


@record
class Charts:
    charts: Sequence[Chart]
    legend: Sequence[tuple[str, str]] = ()  # colour and meaning


@record
class Verbatim:
    text: str


Part = Formulas | Listing | Facts | Charts | Verbatim | str


@record
class Section:
    title: str
    parts: Sequence[Part]
    folded: bool = False


@record
class Heading:
    name: str
    description: str
    verdict: str
    is_good: bool
    notes: Sequence[str] = ()


def render(heading: Heading, sections: Sequence[Section]) -> str:
    sections = [section for section in sections if section.parts]
    charts = [chart for s in sections for part in s.parts if isinstance(part, Charts) for chart in part.charts]
    script, divs = components([chart.figure for chart in charts]) if charts else ("", [])
    library = Resources(mode="inline", components=["bokeh"], log_level="warn").render_js() if charts else ""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"visible": lambda text: safe(text, lines=True), "kind": lambda part: type(part).__name__}
    environment.filters["typeset"] = typeset
    return environment.from_string(_asset("page.html")).render(
        heading=heading,
        sections=sections,
        version=__version__,
        places={chart: Markup(div) for chart, div in zip(charts, divs, strict=True)},
        style=Markup(_asset("page.css")),
        behaviour=Markup(_asset("page.js")),
        plotting=Markup(library + script),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
