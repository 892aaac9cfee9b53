"""Panels that share a time axis, and one quantity over time for every station."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...core.arrays import Floats
from .. import theme
from ..theme import ALERT, MOST_PANELS, MUTED, Trace, as_lines, faded, figure, named_rows, placed_text, titled
from ..views.run import View, Window, positions
from ..views.sampling import most_at_once
from ..words import literal

_GAP_PX, _AXIS_PX = 24, 70


class Panel(NamedTuple):
    """One plot of a stack, with its height in pixels."""

    heading: str
    """The panel's heading, in plotly's markup."""
    traces: list[Trace]
    height: int
    quantity: str
    """What its y axis shows, such as "Power (kW)". Neighbours that show the same share one title."""
    axis: Mapping[str, Any] = {"rangemode": "tozero"}


def steps(
    view: View, edges_h: Floats, values: Floats, colour: str, name: str, unit: str = "", fill: bool = True
) -> Trace:
    """A value that holds from each edge to the next."""
    points = {"x": view.clock.stamps(edges_h), "y": np.append(values, values[-1:]).astype(np.float32)}
    area = {"fill": "tozeroy" if fill else "none", "fillcolor": faded(colour, 0.3), "showlegend": False}
    return points | as_lines(colour, 1.5, shape="hv") | area | {"name": name, "hovertemplate": hover(unit)}


def layer(
    view: View, edges_h: Floats, values: Floats, colour: str, name: str, unit: str, below_zero: bool = False
) -> Trace:
    """As `steps`, but stacked on the layers before it on its side of zero, and named in the legend."""
    area = {"stackgroup": "below" if below_zero else "above", "fill": "tonexty", "showlegend": True}
    area["fillcolor"] = faded(colour, 0.75)
    return steps(view, edges_h, values, colour, name, unit) | as_lines(colour, 0, shape="hv") | area


def hover(unit: str) -> str:
    return f"%{{x}}: %{{y:,.4~r}} {literal(unit)}<extra>%{{fullData.name}}</extra>"


def stacked(
    view: View, title: str, note: str, panels: Sequence[Panel], window: Window | None = None
) -> go.Figure:
    """A figure of `panels`, one above the other, over the run or a `window` of it. A warm-up is shaded."""
    total_px = sum(panel.height + _GAP_PX for panel in panels)
    layout: dict[str, Any] = {"annotations": [], "shapes": []}
    traces, top_px = [], total_px
    for index, panel in enumerate(panels):
        suffix = str(index + 1) if index else ""
        top_px -= _GAP_PX
        domain = [(top_px - panel.height) / total_px, top_px / total_px]
        axis = {"domain": domain, "fixedrange": True, "nticks": 2 + panel.height // 36}
        alike = [at for at, other in enumerate(panels) if other.quantity == panel.quantity]
        axis |= titled(panel.quantity * (index == alike[len(alike) // 2]))
        layout[f"yaxis{suffix}"] = {**axis, **panel.axis}
        layout["annotations"].append(placed_text(panel.heading, 0, domain[1], yanchor="bottom"))
        about = {"panel": panel.heading, "quantity": literal(panel.quantity)}  # for the CSV file
        traces += [trace | {"yaxis": f"y{suffix}", "meta": about} for trace in panel.traces]
        top_px -= panel.height
    layout["xaxis"] = view.clock.axis(*(window[:2] if window else ())) | {"anchor": "free", "position": 0}
    if view.clock.warmup_h > (window.start_h if window else 0):
        start, end = view.clock.stamps([0, view.clock.warmup_h])
        shade = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
        layout["shapes"].append(shade | {"fillcolor": faded(MUTED, 0.12), "line": {"width": 0}})
        note += " The shaded warm-up is left out of the totals."
    has_legend = any(trace.get("showlegend") or trace.get("colorbar") for trace in traces)
    return figure(title, note, traces, total_px + _AXIS_PX + 44 * has_legend, **layout)


def limit_line(view: View, edges_h: Floats, limits_kw: Floats, name: str = "Limit") -> list[Trace]:
    """A dashed line for the limit of a station's connection, or nothing if it never has one."""
    line = steps(view, edges_h, limits_kw, ALERT, name, "kW", fill=False)
    return [line | as_lines(ALERT, 1.2, shape="hv", dash="dash")] if np.isfinite(limits_kw).any() else []


def station_panels(
    view: View, edges_h: Floats, values: Floats, what: str, unit: str = "", limits: Floats | None = None
) -> list[Panel]:
    """A panel per station on one scale, with any `limits`; or a single heat map where there are many."""
    quantity = f"{what} ({unit})" if unit else what
    low, high = min(np.nanmin(values), 0.0), max(np.nanmax(values), 0.0)
    high = high if high > low else 1.0
    if len(view.stations) > MOST_PANELS:
        return [_heat_map(view, edges_h, values, quantity, low, high)]
    if limits is not None:  # a limit that is far out of reach would flatten all the curves
        high = max(high, limits[limits <= 2 * high].max(initial=0))
    panels, count = [], len(values)
    for index, (name, colour, row) in enumerate(zip(view.labels, view.colours.values(), values, strict=True)):
        area = steps(view, edges_h, row, colour, name, unit)
        traces = [area, *_outages(view, np.where(np.arange(count) == index, high, np.nan))]
        traces += [] if limits is None else limit_line(view, edges_h, limits[index], f"Limit of {name}")
        height, axis = int(np.clip(260 / count, 46, 150)), {"range": [low * 1.05, high * 1.05]}
        panels.append(Panel(station_heading(name, colour), traces, height, quantity, axis))
    return panels


def station_heading(name: str, colour: str) -> str:
    return f'<span style="color:{colour};font-size:1.3em">●</span> <b>{name}</b>'


def counts_over_time(view: View, title: str, note: str, table: pd.DataFrame, what: str) -> go.Figure:
    """For each station, the most rows of `table` that overlap. In `note`, `{step}` names the bins."""
    edges_h, step = view.clock.bins(0.25)
    most = np.array([most_at_once(own, edges_h) for own in view.split(table)])
    return stacked(view, title, note.format(step=step), station_panels(view, edges_h, most, what))


def _heat_map(view: View, edges_h: Floats, values: Floats, what: str, low: float, high: float) -> Panel:
    limit = max(high, -low)
    colours = {"colorscale": theme.SIGNED_SCALE if low < 0 else theme.HEAT_SCALE, "zmin": -limit * (low < 0)}
    trace = colours | {
        "type": "heatmap",
        "x": view.clock.stamps(edges_h),
        "z": values.astype(np.float32),
        "zmax": limit,
        "ygap": 1,
        "colorbar": theme.colour_bar(what),
        "hovertemplate": "%{y}, %{x}: %{z:,.4~r}<extra></extra>",
    }
    rows = named_rows(view.labels)
    rows["tickfont"] |= {"size": 10}
    return Panel(
        "", [trace, *_outages(view, np.arange(len(values), dtype=float))], 13 * len(values), "", rows
    )


def _outages(view: View, heights: Floats) -> list[Trace]:
    """A bar over each outage, at its station's height; stations at NaN are left out."""
    outages = view.run.outages
    y = heights[positions(view.stations, outages, "station")]
    outages, y = outages.loc[~np.isnan(y)], y[~np.isnan(y)]
    if outages.empty:
        return []
    hours = np.column_stack([outages["start_h"], outages["end_h"], np.full(len(y), np.nan)]).ravel()
    bars = {"x": view.clock.stamps(hours), "y": np.repeat(y, 3)} | as_lines(ALERT, 4)
    return [bars | theme.hover_texts([f"{kind} outage" for kind in outages["kind"] for _ in range(3)])]


def outage_note(view: View) -> str:
    return " Orange bars mark outages." if len(view.run.outages) else ""
