"""The animated map."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...files.errors import InputError
from ...files.steps import Floats
from ...sim.results import Run
from ..atlas import Atlas, points_of
from ..sampling import column, drawn_first, most_at_once, soc_of, tally, under_way
from ..theme import INK, SOC_SCALE, Trace, colour_bar, figure
from ..view import View, Window, positions, rows_where
from ..words import label, literal

FRAME_MS = 140
_MOST_FRAMES = 400
_FLASH_H = 0.25
_NIGHT, _ROAD, _PALE, _QUEUE, _EMPTY, _GLOW = "#0d1826", "#26384d", "#c3cfdc", "#ff7a59", "#ffb199", "#ff5cb0"
_GAUGE_FOOT, _GAUGE_TALL = 0.3, 0.62


class Film(NamedTuple):
    """The map at its busiest, and the frames as plain data: plotly's own take long to build."""

    figure: go.Figure
    frames: list[dict[str, Any]]
    busiest: int


def animation(
    run: Run, start_h: float | None = None, hours: float | None = None, max_vehicles: int = 600
) -> go.Figure:
    """Vehicles on the roads, coloured by charge, with each station's ready batteries and queue.

    Draws the whole run, or the busiest day of a longer one, unless `start_h` or `hours` say otherwise.
    When more than `max_vehicles` are under way at once, a sample is drawn.
    """
    drawn, frames, busiest = film(run, start_h, hours, max_vehicles)
    pace = {"frame": {"duration": FRAME_MS, "redraw": False}, "fromcurrent": True}
    pace["transition"] = {"duration": FRAME_MS, "easing": "linear"}
    jump = {"mode": "immediate", "frame": {"duration": 0, "redraw": False}, "transition": {"duration": 0}}
    buttons = [
        {"label": "Play", "method": "animate", "args": [None, pace]},
        {"label": "Pause", "method": "animate", "args": [[None], jump]},
    ]
    steps = [
        {"label": frame["clock"], "method": "animate", "args": [[frame["name"]], jump]} for frame in frames
    ]
    place = {"y": 1, "yanchor": "bottom", "xanchor": "left", "x": 0}
    slider = {"steps": steps, "active": busiest, "ticklen": 0, "minorticklen": 0, "pad": {"l": 130}}
    slider |= {"font": {"color": _NIGHT, "size": 1}, "currentvalue": {"font": {"color": "white", "size": 14}}}
    menu = {"type": "buttons", "direction": "left", "buttons": buttons, "bgcolor": _PALE, "pad": {"b": 10}}
    layout: Any = drawn.layout
    drawn.update_layout(
        height=layout.height + 64,
        margin_t=layout.margin.t + 64,
        updatemenus=[place | menu | {"font": {"color": INK}, "showactive": False}],
        sliders=[place | slider],
    )
    drawn.frames = [{key: frame[key] for key in ("name", "data", "traces")} for frame in frames]
    return drawn


def film(run: Run, start_h: float | None = None, hours: float | None = None, max_vehicles: int = 600) -> Film:
    view = View(run)
    if not isinstance(max_vehicles, int) or max_vehicles < 1:
        raise InputError(f"max_vehicles should be a whole number from 1 up, not {max_vehicles!r}.")
    atlas, window = Atlas(run), view.window(start_h, hours, usual_h=24, whole_h=36)
    needed_min = (window.end_h - window.start_h) * 60 / _MOST_FRAMES
    step_min = next((step for step in (2, 5, 10, 15, 30) if step >= needed_min), np.ceil(needed_min))
    times_h = np.arange(window.start_h, window.end_h - 1e-9, step_min / 60)
    moves = window.of(_moves(view))
    shown, sample_note = _sample(view, moves, window, max_vehicles)
    dots, stock = _dots(view, atlas, shown, times_h), _Stock(view, atlas, times_h)
    under_ways = np.bincount(under_way(moves, times_h)[1], minlength=len(times_h))
    scenery = _scenery(view, atlas)
    styles = _styles(view, atlas)
    frames = []
    for tick, clock in enumerate(view.clock.texts(times_h)):
        data = dots[tick] | stock.at(tick)
        frames.append(
            {
                "name": str(tick),
                "clock": clock,
                "counts": [
                    int(under_ways[tick]),
                    int(stock.ready[:, tick].sum()),
                    int(stock.queue[:, tick].sum()),
                ],
                "data": [data[name] for name in styles],
                "traces": list(range(len(scenery), len(scenery) + len(styles))),
            }
        )
    busiest = int(np.argmax(under_ways * (1 + 0.5 * stock.flash.any(axis=0)) + stock.queue.sum(axis=0)))
    traces = [
        style | data | {"marker": style.get("marker", {}) | data.get("marker", {})}
        for style, data in zip(styles.values(), frames[busiest]["data"], strict=True)
    ]
    axes = atlas.axes()
    if atlas.line:
        axes["xaxis"] = atlas.posts(view) | {"tickfont": {"color": _PALE}}
        axes["yaxis"] = {"visible": False, "range": [-0.42, 1.1], "fixedrange": True}
    note = "Each dot is a vehicle. A station's number is its ready batteries."
    drawn = figure(
        "Vehicles on the road",
        note + window.note + sample_note + atlas.note,
        scenery + traces,
        370 if atlas.line else atlas.height + 60,
        28 * len(view.stations) if atlas.line else 0,
        **axes,
        paper_bgcolor=_NIGHT,
        plot_bgcolor=_NIGHT,
        font={"color": _PALE},
        legend={"itemsizing": "constant", "x": 0.5, "xanchor": "center", "y": 0, "yref": "container"},
        showlegend=False,
    )
    return Film(drawn, frames, busiest)


def _moves(view: View) -> pd.DataFrame:
    """Legs, and stays at stations as legs that go nowhere. `reach` is the share of the link driven."""
    run = view.run
    legs = run.legs.merge(run.links.drop(columns="hours"), on=["from_node", "to_node"], how="left")
    legs["reach"] = (legs["distance_km"] / legs["length_km"]).fillna(1.0)
    swaps = run.swaps
    stays = swaps.assign(from_node=swaps["station"], to_node=swaps["station"], start_h=swaps["arrive_h"])
    stays = stays.assign(soc_start=swaps["soc_in"], soc_end=swaps["soc_in"], reach=0.0)
    return pd.concat([legs, stays], join="inner", ignore_index=True)


def _sample(view: View, moves: pd.DataFrame, window: Window, most: int) -> tuple[pd.DataFrame, str]:
    vehicles, releasing = np.unique(moves["vehicle"]), view.releases()["vehicle"].to_numpy()
    peak = most_at_once(moves, np.array([window.start_h, window.end_h]))[0]
    if peak <= most:
        return moves, ""
    count = max(int(len(vehicles) * most / peak), 1)
    favour = ", with releases favoured" if len(releasing) else ""
    note = (
        f" Shows a random sample of {count:,} of {len(vehicles):,} vehicles{favour}; the numbers count all."
    )
    return rows_where(
        moves, moves["vehicle"].isin(drawn_first(vehicles, releasing, count // 4)[:count])
    ), note


def _dots(view: View, atlas: Atlas, moves: pd.DataFrame, times_h: Floats) -> list[dict[str, Trace]]:
    """By frame: the vehicles, with those apart that have released and not yet refilled."""
    rows, ticks, done = under_way(moves, times_h)
    start, end = (atlas.xy[nodes[rows]] for nodes in atlas.ends(moves))
    vehicles = moves["vehicle"].to_numpy()[rows]
    # Each keeps to a lane of its own on the right, so that directions part and dots do not pile up.
    lane = (vehicles * 0.618034 % 1)[:, None]
    heading = (end - start) / np.maximum(np.hypot(*(end - start).T), 1e-12)[:, None]
    aside = (0.035 + 0.15 * lane) if atlas.line else atlas.size * _lane_width(atlas) * (0.3 + lane)
    xy = start + (end - start) * (done * column(moves, "reach")[rows])[:, None]
    xy += heading[:, ::-1] * [1, -1] * aside
    percent = np.round(soc_of(moves, rows, done) * 100).astype(np.uint8)

    swaps = view.run.swaps.sort_values("start_h")
    owing = swaps.assign(end_h=swaps.groupby("vehicle")["start_h"].shift(-1).fillna(np.inf))
    owing = rows_where(owing, (owing["kind"] == "release") & (owing["end_h"] < np.inf))
    owing_rows, owing_ticks, _ = under_way(owing, times_h)
    released = np.isin(
        vehicles * len(times_h) + ticks, owing["vehicle"].to_numpy()[owing_rows] * len(times_h) + owing_ticks
    )
    order = np.lexsort((vehicles, ticks))
    ids = vehicles.astype(np.min_scalar_type(vehicles.max(initial=0)))

    def trace(chosen: Any) -> Trace:
        return points_of(xy[chosen]) | {"ids": ids[chosen], "marker": {"color": percent[chosen]}}

    return [
        {"vehicles": trace(now[~released[now]]), "released": trace(now[released[now]])}
        for now in np.split(order, np.searchsorted(ticks[order], np.arange(1, len(times_h))))
    ]


def _lane_width(atlas: Atlas) -> float:
    return 0.007 if len(atlas.nodes) <= 40 else 0.003


def _disc_px(view: View) -> int:
    return 28 if len(view.stations) <= 12 else 18


class _Stock:
    """The stations' state at each frame."""

    def __init__(self, view: View, atlas: Atlas, times_h: Floats) -> None:
        run, self._line, self._disc_px = view.run, atlas.line, _disc_px(view)
        self._x = atlas.at(view.stations)[:, 0]
        self._batteries = np.array([figures["batteries"] for figures in run.stations.values()])

        def count(table: pd.DataFrame, least_soc: float | None = None) -> Any:
            rows, ticks, done = under_way(table, times_h)
            counts = None if least_soc is None else (soc_of(table, rows, done) >= least_soc - 1e-6) * 1.0
            stations = positions(view.stations, table, "station")[rows]
            return tally(stations, ticks, (len(view.stations), len(times_h)), counts).astype(int)

        releases = view.releases()
        self.ready = count(run.charging, view.settings["battery"]["soc_ready"])
        self.queue = count(view.waiting())
        self.flash = count(releases.assign(end_h=releases["start_h"] + _FLASH_H)) > 0
        self.closed = count(rows_where(run.outages, run.outages["kind"] == "station")) > 0

    def at(self, tick: int) -> dict[str, Trace]:
        ready, queue, closed = self.ready[:, tick], self.queue[:, tick], self.closed[:, tick]
        halo_px = np.where(queue > 0, self._disc_px + np.minimum(8 * np.sqrt(queue), 50), 0)
        tops = _GAUGE_FOOT + _GAUGE_TALL * ready / self._batteries
        return {
            "gauges": _uprights(self._x, tops) if self._line else {},
            "queues": {
                "text": [f"{waiting} waiting" if waiting else "" for waiting in queue.tolist()],
                "marker": {"size": halo_px.astype(np.uint8)},
            },
            "flashes": {"marker": {"size": (self.flash[:, tick] * (self._disc_px + 16)).astype(np.uint8)}},
            "stations": {
                "text": np.where(closed, "×", ready.astype(str)).tolist(),
                "marker": {"color": ((ready == 0) | closed).astype(np.uint8)},
            },
        }


def _uprights(x: Floats, tops: Floats) -> Trace:
    y = np.column_stack([np.full(len(x), _GAUGE_FOOT), tops, np.full(len(x), np.nan)])
    return points_of(np.column_stack([np.repeat(x, 3), y.ravel()]))


def _scenery(view: View, atlas: Atlas) -> list[Trace]:
    """What does not move."""
    quiet, few = {"hoverinfo": "skip"}, len(atlas.nodes) <= 40
    if atlas.line:
        x = atlas.at(view.stations)[:, 0]
        road = {"x": [0, atlas.size, atlas.size, 0], "y": [-0.23, -0.23, 0.23, 0.23], "mode": "none"}
        gauges = _uprights(x, np.full(len(x), _GAUGE_FOOT + _GAUGE_TALL))
        sizes = [f"of {figures['batteries']:.0f}" for figures in view.run.stations.values()]
        tops = {"x": x, "y": np.full(len(x), _GAUGE_FOOT + _GAUGE_TALL + 0.08), "text": sizes}
        return [
            quiet | road | {"fill": "toself", "fillcolor": "#182739"},
            quiet | atlas.lines(atlas.roads) | {"line": {"color": "#4a5f78", "width": 1, "dash": "dash"}},
            quiet | gauges | {"mode": "lines", "line": {"color": _ROAD, "width": _disc_px(view) - 4}},
            quiet | tops | {"mode": "text", "textfont": {"size": 11}},
        ]
    named = atlas.worth_naming(view, 0.06 if few else 0.13)
    room_px = [_disc_px(view) + 2 if node in view.colours else 7 for node in named]
    names = {"text": [label(view.names[node]) for node in named], "textposition": "top center"}
    return [
        quiet | atlas.lines(atlas.roads) | {"line": {"color": _ROAD, "width": 9 if few else 3}},
        quiet
        | points_of(atlas.at(named))
        | names
        | {
            "mode": "markers+text",
            "marker": {"size": room_px, "color": "#4a5f78", "opacity": 1, "line": {"width": 0}},
        },
    ]


def _styles(view: View, atlas: Atlas) -> dict[str, Trace]:
    """What the frames change, from the back to the front."""
    battery, disc_px = view.settings["battery"], _disc_px(view)
    charge = {"colorscale": SOC_SCALE, "cmin": battery["soc_min"] * 100, "cmax": battery["soc_max"] * 100}
    dot = {"mode": "markers", "hovertemplate": "%{marker.color}% charged<extra></extra>"}
    stations, plain = points_of(atlas.at(view.stations)), {"opacity": 1, "line": {"width": 0}}
    key = {"showscale": True, "colorbar": colour_bar("State of charge", ticksuffix="%")}
    ring = {"color": list(view.colours.values()), "width": 3 if disc_px > 20 else 2}
    styles = {
        "gauges": {
            "mode": "lines",
            "hoverinfo": "skip",
            "line": {"color": SOC_SCALE[-1], "width": disc_px - 4},
        },
        "queues": stations
        | {
            "mode": "markers+text",
            "hoverinfo": "skip",
            "textposition": "bottom center",
            "textfont": {"color": _QUEUE, "weight": "bold"},
            "marker": plain | {"color": "rgba(255,122,89,0.45)"},
        },
        "flashes": stations
        | {
            "mode": "markers",
            "hoverinfo": "skip",
            "marker": plain | {"color": _GLOW, "symbol": "diamond"},
        },
        "vehicles": dot | {"marker": charge | key | {"size": 7 if len(atlas.nodes) <= 40 else 5}},
        "released": dot
        | {"marker": charge | {"size": 12, "symbol": "diamond", "line": {"color": _GLOW, "width": 2.5}}},
        "stations": stations
        | {
            "mode": "markers+text",
            "textfont": {"color": INK, "weight": "bold", "size": 13 if disc_px > 20 else 10},
            "marker": {"size": disc_px, "colorscale": ["white", _EMPTY], "cmin": 0, "cmax": 1, "line": ring},
            "hovertext": [literal(view.names[name]) for name in view.stations],
            "hovertemplate": "%{hovertext}: %{text} ready<extra></extra>",
        },
    }
    if not atlas.line:
        del styles["gauges"]
    return styles
