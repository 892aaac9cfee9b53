"""The animated map."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...core.arrays import Floats
from ...core.limits import whole
from ...sim.results import Run
from ..theme import INK, Trace, figure
from ..views.detours import on_detour
from ..views.movements import drives_and_rests, stays
from ..views.road_map import RoadMap, points_of
from ..views.run import View, Window, rows_where
from ..views.sampling import column, drawn_first, most_at_once, scattered, soc_of, under_way
from .map_style import NIGHT, PALE, MapStyle, Stations

FRAME_MS = 140
_MOST_FRAMES = 400
_FLASH_H = 0.25
_MARKED = "plugged", "resting", "detouring"


class AnimatedMap(NamedTuple):
    """The map at the frame `busiest`, and all frames as plain data, since plotly's own frames are slow."""

    figure: go.Figure
    frames: list[dict[str, Any]]
    busiest: int


def animation(
    run: Run, start_h: float | None = None, hours: float | None = None, max_vehicles: int = 600
) -> go.Figure:
    """The vehicles of a `run` on the roads, coloured by charge, with each station's stock and queue.

    It draws `hours` hours from the hour `start_h`. By default that is the whole run, or the busiest day
    of a longer one. When more than `max_vehicles` are under way at once, a sample is drawn.
    """
    drawn, frames, busiest = animated_map(run, start_h, hours, max_vehicles)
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
    slider |= {"font": {"color": NIGHT, "size": 1}, "currentvalue": {"font": {"color": "white", "size": 14}}}
    menu = {"type": "buttons", "direction": "left", "buttons": buttons, "bgcolor": PALE, "pad": {"b": 10}}
    layout: Any = drawn.layout
    drawn.update_layout(
        height=layout.height + 64,
        margin_t=layout.margin.t + 64,
        updatemenus=[place | menu | {"font": {"color": INK}, "showactive": False}],
        sliders=[place | slider],
    )
    drawn.frames = [{key: frame[key] for key in ("name", "data", "traces")} for frame in frames]
    return drawn


def animated_map(
    run: Run, start_h: float | None = None, hours: float | None = None, most: int = 600, where: str = ""
) -> AnimatedMap:
    """As `animation`, without plotly's controls. `where` is a sentence that places the run in its study."""
    view, most = View(run), whole("max_vehicles", most, 1)
    roads, window = RoadMap(run, view.served), view.window(start_h, hours, usual_h=24)
    needed_min = (window.end_h - window.start_h) * 60 / _MOST_FRAMES
    step_min = next((step for step in (2, 5, 10, 15, 30) if step >= needed_min), np.ceil(needed_min))
    times_h = np.arange(window.start_h, window.end_h - 1e-9, step_min / 60)
    moves = window.of(_moves(view, roads))
    shown, sample_note = _sample(view, moves, window, most)
    look = MapStyle(view, roads)
    dots, stock = _dots(view, roads, look, shown, times_h), _stock(view, times_h)
    ready, _, queue, flash, closed, _ = stock
    moving = np.bincount(under_way(moves, times_h)[1], minlength=len(times_h))
    counts = np.column_stack([moving, ready.sum(axis=0), queue.sum(axis=0)])
    left = window.of(_until_served(view, view.left_queue()))
    signs = {name: bool(shown[name].to_numpy().any()) for name in _MARKED} | {"left": len(left) > 0}
    scenery, frames = look.scenery(), []
    styles = {name: style for name, style in look.styles().items() if signs.get(name, True)}
    changing = list(range(len(scenery), len(scenery) + len(styles)))
    for tick, (hour, clock) in enumerate(zip(times_h, view.clock.texts(times_h), strict=True)):
        data = dots[tick] | look.stations(Stations(*(state[:, tick] for state in stock)))
        frame = {
            "name": str(tick),
            "hour": hour,
            "clock": clock,
            "counts": counts[tick].tolist(),
            "traces": changing,
        }
        frames.append(frame | {"data": [data[name] for name in styles]})
    busiest = int(np.argmax(moving * (1 + 0.5 * flash.any(axis=0)) + queue.sum(axis=0)))
    traces = [
        style | data | {"marker": style.get("marker", {}) | data.get("marker", {})}
        for style, data in zip(styles.values(), frames[busiest]["data"], strict=True)
    ]
    note = "Each dot is a vehicle. A station shows its ready batteries, and +n is its queue."
    note += (
        " Larger dots have larger packs, and a station turns salmon when any pack runs out." * look.by_pack
    )
    note += " Beside a station are its plugs in use; yellow rings are plugged in." * view.has_plugs
    note += " Hollow rings are on a break." * signs["resting"]
    note += " Pink diamonds are releases." * bool(flash.any()) + " × is an outage." * bool(closed.any())
    note += " Green squares are on a detour." * signs["detouring"]
    note += " Orange triangles have left a queue." * signs["left"]
    note += where + window.note + sample_note + roads.note
    table = dict(zip(("Under way", "Batteries ready", "Waiting"), counts.T.tolist(), strict=True))
    meta = {"data": {"Local time": view.clock.stamps(times_h)} | table, "places": look.places}
    drawn = figure("Vehicles on the road", note, scenery + traces + look.names(), meta=meta, **look.layout())
    return AnimatedMap(drawn, frames, busiest)


def _moves(view: View, roads: RoadMap) -> pd.DataFrame:
    """Drives, and all standing still as drives that go nowhere.

    A row begins at the share `behind` of its link and covers the share `reach`. `size` is its pack's, as a
    share of the largest. The columns of `_MARKED` say which sign it has on the map.
    """
    run = view.run
    legs = drives_and_rests(view, run.legs.assign(detouring=on_detour(run, roads)))
    legs = legs.merge(run.links.drop(columns="hours"), on=["from_node", "to_node"], how="left")
    legs["behind"], legs["plugged"] = (legs["from_km"] / legs["length_km"]).fillna(0.0), False
    legs["reach"] = (legs["distance_km"] / legs["length_km"]).fillna(1.0)
    visits = stays(view).assign(behind=0.0, reach=0.0, **dict.fromkeys(_MARKED, False))
    visits = visits.assign(from_node=visits["station"], to_node=visits["station"], soc_start=visits["soc_in"])
    at_plug, soc_out = visits["service"] == "plug", visits["soc_out"]
    waiting = visits.assign(start_h=visits["arrive_h"], end_h=visits["start_h"], soc_end=visits["soc_in"])
    served = visits.assign(soc_end=soc_out.where(at_plug, visits["soc_in"]), plugged=at_plug)
    resting = visits.assign(
        start_h=visits["end_h"], end_h=visits["leave_h"], soc_start=soc_out, soc_end=soc_out
    )
    moves = pd.concat([legs, waiting, served, resting.assign(resting=True)], join="inner", ignore_index=True)
    kwh = pd.Series(view.of_packs(run.trips, "capacity_kwh"), run.trips["vehicle"])
    moves["size"] = (kwh / kwh.max()).loc[moves["vehicle"]].to_numpy()
    return rows_where(moves, moves["end_h"] > moves["start_h"])


def _sample(view: View, moves: pd.DataFrame, window: Window, most: int) -> tuple[pd.DataFrame, str]:
    """The moves of so many vehicles that about `most` are under way at once, and a note that says so."""
    vehicles, releasing = np.unique(moves["vehicle"]), view.releases()["vehicle"].to_numpy()
    peak = most_at_once(moves, np.array([window.start_h, window.end_h]))[0]
    if peak <= most:
        return moves, ""
    count = max(int(len(vehicles) * most / peak), 1)
    favour = ", with releases favoured" if len(releasing) else ""
    note = f" Shows a random sample of {count:,} of {len(vehicles):,} vehicles{favour}; the counts cover all."
    sample = drawn_first(vehicles, releasing, count // 4)[:count]
    return rows_where(moves, np.isin(moves["vehicle"], sample)), note


def _dots(
    view: View, roads: RoadMap, look: MapStyle, moves: pd.DataFrame, times_h: Floats
) -> list[dict[str, Trace]]:
    """By frame: the vehicles, with a trace for each sign, such as that of a release or a break."""
    rows, ticks, done = under_way(moves, times_h)
    start, end = (roads.xy[nodes[rows]] for nodes in roads.ends(moves))
    vehicles = moves["vehicle"].to_numpy()[rows]
    # Each keeps to a lane of its own on the right, so that directions part and dots do not pile up.
    lane = scattered(vehicles)[:, None]
    heading = (end - start) / np.maximum(np.hypot(*(end - start).T), 1e-12)[:, None]
    xy = (
        start + (end - start) * (column(moves, "behind")[rows] + done * column(moves, "reach")[rows])[:, None]
    )
    xy += heading[:, ::-1] * [1, -1] * look.aside(lane)
    percent = np.round(soc_of(moves, rows, done) * 100).astype(np.uint8)

    def during(spans: pd.DataFrame) -> Any:
        """For each dot: whether its vehicle is then in one of these spans."""
        span_rows, span_ticks, _ = under_way(spans, times_h)
        marked = spans["vehicle"].to_numpy()[span_rows] * len(times_h) + span_ticks
        return np.isin(vehicles * len(times_h) + ticks, marked)

    released = _until_served(view, view.releases().assign(end_h=lambda rows: rows["start_h"]))
    signs = {"released": during(released), "left": during(_until_served(view, view.left_queue()))}
    signs = {name: moves[name].to_numpy()[rows] for name in _MARKED[:2]} | signs
    signs["detouring"] = moves["detouring"].to_numpy()[rows]
    sizes = look.dot_px(column(moves, "size")[rows])
    kinds = np.select(list(signs.values()), list(signs), "vehicles")
    order = np.lexsort((vehicles, ticks))
    ids = vehicles.astype(np.min_scalar_type(vehicles.max(initial=0)))

    def trace(kind: str, chosen: Any) -> Trace:
        if not len(chosen):
            # Plotly skips an empty trace and leaves its last dots standing, so one is put far off the map.
            far = np.array([[-100 * roads.size, 0]])
            return points_of(far) | {"ids": ["none"], "marker": {"color": [0]}}
        marker = {"color": percent[chosen]}
        if look.by_pack and kind in ("vehicles", "plugged", "resting"):
            marker["size"] = sizes[chosen]
        return points_of(xy[chosen]) | {"ids": ids[chosen], "marker": marker}

    return [
        {kind: trace(kind, now[kinds[now] == kind]) for kind in ("vehicles", *signs)}
        for now in np.split(order, np.searchsorted(ticks[order], np.arange(1, len(times_h))))
    ]


def _until_served(view: View, events: pd.DataFrame) -> pd.DataFrame:
    """Spans from the `end_h` of each event until its vehicle is next served, or else until the run ends."""
    starts = events.filter(["vehicle"]).assign(start_h=events["end_h"]).sort_values("start_h")
    swaps = view.visits.filter(["vehicle"]).assign(end_h=view.visits["start_h"]).sort_values("end_h")
    later: Any = {"direction": "forward", "allow_exact_matches": False}
    spans = pd.merge_asof(starts, swaps, left_on="start_h", right_on="end_h", by="vehicle", **later)
    return spans.fillna({"end_h": view.clock.end_h})


def _stock(view: View, times_h: Floats) -> Stations:
    """The state of each station in each frame."""
    releases, outages, segments = view.releases(), view.run.outages, view.run.charging
    packs = [rows_where(segments, segments["pack"] == pack) for pack in view.packs]
    ready = np.array([view.ready(own, times_h) for own in packs])
    is_stocked = np.array([view.stations.isin(own["station"].unique()) for own in packs])
    return Stations(
        ready.sum(axis=0),
        ((ready == 0) & is_stocked[..., None]).any(axis=0),
        view.under_way(view.waiting(), times_h),
        view.under_way(releases.assign(end_h=releases["start_h"] + _FLASH_H), times_h) > 0,
        view.under_way(rows_where(outages, outages["kind"] == "station"), times_h) > 0,
        view.under_way(view.run.sessions, times_h),
    )
