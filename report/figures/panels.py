"""Panels that share a time axis, and one quantity over time for every station."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from ...core.arrays import Floats
from ..theme import (
    ALERT,
    HEAT_SCALE,
    MOST_PANELS,
    MUTED,
    SIGNED_SCALE,
    Trace,
    colour_bar,
    faded,
    figure,
    named_rows,
)
from ..views.run import View, Window, positions
from ..words import label, literal

_GAP_PX, _AXIS_PX = 24, 70


class Panel(NamedTuple):
    heading: str
    """In plotly's markup."""
    traces: list[Trace]
    height: int
    axis: dict[str, Any]


def steps(
    view: View, edges_h: Floats, values: Floats, colour: str, *, fill: bool = True, **more: Any
) -> Trace:
    """A value that holds from each edge to the next."""
    return {
        "x": view.clock.stamps(edges_h),
        "y": np.append(values, values[-1:]).astype(np.float32),
        "mode": "lines",
        "line": {"shape": "hv", "color": colour, "width": 1.5},
        "fill": "tozeroy" if fill else "none",
        "fillcolor": faded(colour, 0.3),
        "showlegend": False,
    } | more


def hover(unit: str) -> str:
    return f"%{{x}}: %{{y:,.4~r}} {literal(unit)}<extra>%{{fullData.name}}</extra>"


def stacked(
    view: View, title: str, note: str, panels: Sequence[Panel], window: Window | None = None
) -> go.Figure:
    total_px = sum(panel.height + _GAP_PX for panel in panels)
    layout: dict[str, Any] = {"annotations": [], "shapes": []}
    traces, top_px = [], total_px
    for index, panel in enumerate(panels):
        suffix = str(index + 1) if index else ""
        top_px -= _GAP_PX
        domain = [(top_px - panel.height) / total_px, top_px / total_px]
        layout[f"yaxis{suffix}"] = {
            "domain": domain,
            "fixedrange": True,
            "nticks": 2 + panel.height // 36,
        } | panel.axis
        corner = {
            "xref": "paper",
            "yref": "paper",
            "x": 0,
            "y": domain[1],
            "xanchor": "left",
            "yanchor": "bottom",
        }
        layout["annotations"].append(corner | {"text": panel.heading, "showarrow": False})
        traces += [trace | {"yaxis": f"y{suffix}"} for trace in panel.traces]
        top_px -= panel.height
    layout["xaxis"] = view.clock.axis(*(window[:2] if window else ())) | {"anchor": "free", "position": 0}
    if view.clock.warmup_h > (window.start_h if window else 0):
        start, end = view.clock.stamps([0, view.clock.warmup_h])
        shade = {
            "type": "rect",
            "x0": start,
            "x1": end,
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"width": 0},
        }
        layout["shapes"].append(shade | {"fillcolor": faded(MUTED, 0.12)})
        note += " The shaded warm-up is left out of the totals."
    keyed = any(trace.get("showlegend") or trace.get("colorbar") for trace in traces)
    return figure(title, note, traces, total_px + _AXIS_PX + 44 * keyed, **layout)


def station_heading(view: View, station: str) -> str:
    dot = f'<span style="color:{view.colours[station]};font-size:16px">●</span>'
    return f"{dot} <b>{label(view.names[station])}</b>"


def station_panels(view: View, edges_h: Floats, values: Floats, unit: str) -> list[Panel]:
    """A panel per station on one scale, or a single heat map where there are many."""
    low, high = min(np.nanmin(values), 0.0), max(np.nanmax(values), 0.0)
    high = high if high > low else 1.0
    if len(view.stations) > MOST_PANELS:
        return [_heat_map(view, edges_h, values, unit, low, high)]
    axis = {"range": [low * 1.05, high * 1.05], "title": {"text": literal(unit)}}
    panels = []
    for index, (station, row) in enumerate(zip(view.stations, values, strict=True)):
        area = steps(
            view,
            edges_h,
            row,
            view.colours[station],
            name=label(view.names[station]),
            hovertemplate=hover(unit),
        )
        traces = [area, *_outages(view, np.where(np.arange(len(values)) == index, high, np.nan))]
        if len(values) > 4:
            axis["title"] = {"text": literal(unit) if index == len(values) // 2 else ""}
        panels.append(
            Panel(
                station_heading(view, station), traces, int(np.clip(260 / len(values), 46, 150)), dict(axis)
            )
        )
    return panels


def _heat_map(view: View, edges_h: Floats, values: Floats, unit: str, low: float, high: float) -> Panel:
    limit = max(high, -low)
    colours = (
        {"colorscale": SIGNED_SCALE, "zmin": -limit} if low < 0 else {"colorscale": HEAT_SCALE, "zmin": 0}
    )
    trace = colours | {
        "type": "heatmap",
        "x": view.clock.stamps(edges_h),
        "z": values.astype(np.float32),
        "zmax": limit,
        "ygap": 1,
        "colorbar": colour_bar(unit),
        "hovertemplate": f"%{{y}}, %{{x}}: %{{z:,.4~r}} {literal(unit)}<extra></extra>",
    }
    rows = named_rows([label(view.names[station]) for station in view.stations])
    rows["tickfont"] |= {"size": 10}
    return Panel("", [trace, *_outages(view, np.arange(len(values), dtype=float))], 13 * len(values), rows)


def _outages(view: View, heights: Floats) -> list[Trace]:
    """A bar over each outage, at its station's height; stations at NaN are left out."""
    outages = view.run.outages
    y = heights[positions(view.stations, outages, "station")]
    outages, y = outages.loc[~np.isnan(y)], y[~np.isnan(y)]
    if outages.empty:
        return []
    hours = np.column_stack([outages["start_h"], outages["end_h"], np.full(len(y), np.nan)]).ravel()
    return [
        {
            "x": view.clock.stamps(hours),
            "y": np.repeat(y, 3),
            "mode": "lines",
            "line": {"color": ALERT, "width": 4},
            "hovertext": [f"{kind} outage" for kind in outages["kind"] for _ in range(3)],
            "hoverinfo": "text",
            "showlegend": False,
        }
    ]


def outage_note(view: View) -> str:
    return " Orange bars mark outages." if len(view.run.outages) else ""
