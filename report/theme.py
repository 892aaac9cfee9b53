"""How figures look. The hues are Okabe and Ito's and Paul Tol's, made for colour-blind readers."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import plotly.graph_objects as go

from .words import literal

Trace = dict[str, Any]

INK, MUTED, FAINT, GRID = "#16222f", "#5b6877", "#b4bdc7", "#e9edf1"
BLUE, RELEASE, ALERT = "#0072b2", "#e0348b", "#d55e00"
SERVICE_COLOURS = {"swap": BLUE, "plug": "#e69f00"}
SOC_SCALE = ["#d9480f", "#f59f3a", "#f3dc8e", "#7cc7dd", "#2b83d6"]
HEAT_SCALE = ["#f6f8fa", "#c6dfee", "#6bb0d8", "#1f72b0", "#0b2f5c"]
SIGNED_SCALE = [ALERT, "#f3c39b", "#f6f8fa", "#6bb0d8", "#0b2f5c"]
_STATIONS = "#332288", "#44aa99", "#cc6677", "#999933", "#88ccee", "#882255", "#117733", "#ddcc77", "#aa4499"
_CONTROLLERS = {
    "asap": "#8b949e",
    "offpeak": "#e69f00",
    "balanced": "#aa4499",
    "m1": "#56b4e9",
    "m2": "#cc79a7",
    "m3": "#0072b2",
    "mpc": "#009e73",
    "oracle": "#000000",
}
_OWN_CONTROLLERS = ["#d55e00", "#332288", "#999933", "#882255", "#44aa99"]
COST_COLOURS = {
    "energy_cost": "#004488",
    "demand_charge": "#6699cc",
    "wear_cost": "#997700",
    "road_wear": "#eecc66",
    "delay_cost": "#ee99aa",
    "stock_adjustment": "#994455",
    "brought_energy_cost": "#994455",
    "stock_used_cost": "#44aa99",
    "lost_cost": "#d55e00",
}
MOST_PANELS = len(_STATIONS)
"""Up to this many stations have a colour and a panel of their own."""

DECORATION = {"hoverinfo": "skip", "showlegend": False}
"""The style of a trace that has no entry in the legend and ignores the pointer."""
FROM_ZERO = {"autorangeoptions": {"minallowed": 0}}
"""The axis options for a quantity that cannot be negative, though its interval may reach below zero."""

_AXIS = {
    "gridcolor": GRID,
    "zerolinecolor": FAINT,
    "zerolinewidth": 1,
    "tickcolor": FAINT,
    "automargin": True,
    "ticklabelstandoff": 4,
    "separatethousands": True,
    "tickfont": {"color": MUTED},
    "title": {"font": {"size": 12, "color": MUTED}, "standoff": 8},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "'Segoe UI', 'Helvetica Neue', Arial, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"color": INK}, "namelength": -1},
    }
}


def station_colours(stations: Sequence[str]) -> dict[str, str]:
    return dict(zip(stations, cycle(_STATIONS)))


def controller_colours(controllers: Sequence[str]) -> dict[str, str]:
    """Each controller's colour. A built-in controller has the same colour in every report."""
    spare = cycle(_OWN_CONTROLLERS)
    return {name: _CONTROLLERS.get(name) or next(spare) for name in controllers}


def faded(colour: str, alpha: float) -> str:
    return f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{alpha})"


def stroke(colour: str, width: Any, **more: Any) -> dict[str, Any]:
    """The style of a line, or of a marker's outline."""
    return {"color": colour, "width": width} | more


def as_lines(colour: str, width: float, **more: Any) -> Trace:
    return {"mode": "lines", "line": stroke(colour, width, **more)}


def as_markers(**marker: Any) -> Trace:
    return {"mode": "markers", "marker": marker}


def as_bars(colour: Any, width: float = 0.6) -> Trace:
    """Horizontal bars, in one colour or in a list of them."""
    return {"type": "bar", "orientation": "h", "width": width, "marker": {"color": colour}}


def hover_texts(texts: Sequence[str]) -> Trace:
    return {"hovertext": texts, "hoverinfo": "text", "showlegend": False}


def level_line(y: float, line: dict[str, Any]) -> dict[str, Any]:
    """A shape: a horizontal line across the whole plot."""
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": line}


def placed_text(text: str, x: float, y: float, **more: Any) -> dict[str, Any]:
    """An annotation. `x` and `y` run from 0 to 1 across the plot, whatever its axes show."""
    return {"text": text, "x": x, "y": y, "xref": "paper", "yref": "paper", "showarrow": False} | more


def colour_bar(title: str, **more: Any) -> dict[str, Any]:
    """A colour scale. It stands under the figure, where it takes no width on a phone."""
    place = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0.5, "ypad": 4}
    size = {"thickness": 9, "lenmode": "pixels", "len": 240, "outlinewidth": 0, "tickangle": 0}
    return place | size | {"title": {"text": literal(title), "side": "bottom", "font": {"size": 12}}} | more


def soc_bar() -> dict[str, Any]:
    return colour_bar("State of charge (%)")


def figure(
    title: str,
    note: str,
    traces: Sequence[Trace],
    height: int = 340,
    min_width: int = 0,
    aspect: float = 0,
    meta: Mapping[str, Any] | None = None,
    **layout: Any,
) -> go.Figure:
    """A figure in the house style.

    `title` and `note` are plain text. They are drawn above the plot and kept in `layout.meta`, from
    where the page sets them as text that wraps. Below `min_width` the page scrolls the figure sideways.
    A map gives its `aspect`, height over width, so that a narrow page can make it less tall.
    `meta` may hold the `data` for its CSV file, as lists by heading, and a map's `places`.
    """
    lines = [literal(line) for line in textwrap.wrap(note, 105)]
    heading_px = 44 + 16 * len(lines)
    heading = {"text": literal(title), "x": 0, "y": 1, "yanchor": "top", "pad": {"t": 12, "l": 12}}
    heading |= {"font": {"size": 16}, "subtitle": {"text": "<br>".join(lines), "font": {"size": 12}}}
    size = {"heading_px": heading_px, "min_width": min_width, "aspect": aspect}
    meta = {"title": title, "note": note, **size, **(meta or {})}
    margin = {"l": 12, "r": 16, "t": 12 + heading_px, "b": 12}
    house: dict[str, Any] = {"template": _TEMPLATE, "title": heading, "meta": meta, "margin": margin}
    house["height"] = height + heading_px
    return go.Figure(list(traces), house | layout)


def nothing(title: str, why: str) -> go.Figure:
    """Stands in for a figure with nothing to draw."""
    return figure(title, why, [], 20, xaxis={"visible": False}, yaxis={"visible": False})


def titled(text: str, **more: Any) -> dict[str, Any]:
    """An axis with a title."""
    return {"title": {"text": literal(text)}} | more


def named_rows(labels: Sequence[str]) -> dict[str, Any]:
    """An axis with a row per name, first on top. Traces refer to the rows by their numbers."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(labels), "tickfont": {"color": INK}}
    still = {"showgrid": False, "zeroline": False, "fixedrange": True, "ticklabelstandoff": 6}
    return ticks | still | {"range": [len(labels) - 0.5, -0.5]}
