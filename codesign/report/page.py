"""One offline HTML file, and the look that all plots share."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from codesign.files.write import plain

Figure = dict[str, Any]
COLOURS = ["#1f6fb2", "#e07b1a", "#2a9d6f", "#c23b4b", "#7b5cb8", "#8a6d3b", "#d16ba5", "#5f6b76", "#b5a400", "#12a3b4"]


def number(value: Any) -> str:
    """A value for a reader: four digits at most, and thousands grouped."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value != value:
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(number, value))
    return str(value)


def line(x: Iterable[Any], y: Iterable[Any], name: str, row: int = 0, **style: Any) -> dict[str, Any]:
    """A trace in one row of a ``stack``. Plotly reads tags in names, so they are escaped."""
    axis = f"y{row + 1}" if row else "y"
    return {"x": list(x), "y": list(y), "name": escape(name), "yaxis": axis, "type": "scatter", "mode": "lines"} | style


def stack(traces: list[dict[str, Any]], x_title: str, *y_titles: str, **layout: Any) -> Figure:
    """Plots one above another, on a shared x axis."""
    rows = len(y_titles)
    axes: dict[str, Any] = {"xaxis": {"title": {"text": escape(x_title)}, "anchor": f"y{rows}" if rows > 1 else "y"}}
    for row, title in enumerate(y_titles):
        domain = [1 - (row + 1) / rows + 0.04 * (row < rows - 1), 1 - row / rows]
        axes[f"yaxis{row + 1}" if row else "yaxis"] = {"title": {"text": escape(title)}, "domain": domain}
    for name, extra in layout.items():
        axes[name] = axes[name] | extra if name in axes else extra
    return {"data": traces, "layout": {"height": 190 + 150 * rows, "showlegend": len(traces) > rows} | axes}


def render(template: str, title: str, figures: Mapping[str, Figure], data: Any = None, **content: Any) -> str:
    """A page with Plotly inside it. Everything that a user wrote is escaped."""
    pages = Environment(loader=PackageLoader("codesign.report"), autoescape=True, undefined=StrictUndefined)
    pages.filters["number"] = number
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    payload = plain({"figures": dict(figures), "colours": COLOURS, "data": data})
    return pages.get_template(template).render(title=title, payload=payload, plotly=Markup(get_plotlyjs()), **content)


def simple_page(
    title: str,
    lead: list[str],
    figures: Mapping[str, Figure],
    tables: Mapping[str, list[dict[str, Any]]],
    notes: list[str],
) -> str:
    """A few sentences, then plots and tables under their headings, then what was assumed."""
    return render("simple.html", title, figures, lead=lead, plots=list(figures), tables=tables, notes=notes)
