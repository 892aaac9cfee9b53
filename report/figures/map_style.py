"""How the animated map looks: what stands still, and the style of what moves."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..theme import DECORATION, INK, SOC_SCALE, Trace, as_lines, as_markers, soc_bar, stroke
from ..views.road_map import RoadMap, points_of
from ..views.run import View
from ..words import literal

NIGHT, PALE = "#0d1826", "#c3cfdc"
_ROAD, _PAINT, _QUEUE, _EMPTY, _GLOW = "#26384d", "#4a5f78", "#ff8f70", "#ffb199", "#ff5cb0"
_DETOUR, _PLUG = "#3ddc97", "#ffd43b"
# Heights in the drawing of a single road, whose middle is at 0.
_VERGE, _STATION, _GAUGE_FOOT, _GAUGE_TALL = 0.3, 0.52, 0.74, 0.5
_NAME_FONT = {"color": "white", "shadow": f"0 0 3px {NIGHT}, 0 0 3px {NIGHT}"}


class Stations(NamedTuple):
    """The stations' state in the animation, as arrays with a row for each station."""

    ready: Any
    has_run_out: Any
    """Whether it has no ready battery of some pack that it stocks."""
    queue: Any
    has_release: Any
    is_closed: Any
    plugs_in_use: Any


class MapStyle:
    """The traces of the animated map. On a single road, a gauge above each station shows its stock."""

    def __init__(self, view: View, roads: RoadMap) -> None:
        self._view, self._roads = view, roads
        self._disc_px = 26 if len(view.stations) <= 12 else 18
        # On a single road the stations stand beside it, where they hide no vehicle.
        self._stations = roads.at(view.stations) + np.array([0, _STATION * roads.line])
        self.places = roads.places(self._stations)
        self._batteries = np.array([own["batteries"] for own in view.run.stations.values()])
        self._plugs = [own.get("plugs", 0) for own in view.run.stations.values()]
        self.by_pack = len(view.packs) > 1
        start, end = (roads.xy[nodes, 0] for nodes in roads.ends(view.run.legs))
        self._names = roads.name_trace(dict.fromkeys(view.stations, self._disc_px + 4.0), **_NAME_FONT)
        self._one_way = roads.line and len(np.unique(np.sign(end - start))) == 1

    def layout(self) -> dict[str, Any]:
        roads, dark = self._roads, {"paper_bgcolor": NIGHT, "plot_bgcolor": NIGHT, "font": {"color": PALE}}
        if not roads.line:
            return dark | roads.frame(70) | {"showlegend": False}
        xaxis, min_width = roads.distance_axis()
        yaxis = {"visible": False, "range": [-_VERGE - 0.04, 1.42], "fixedrange": True}
        size = {"height": 370, "min_width": max(min_width, 26 * len(self._stations))}
        xaxis["tickfont"] = {"color": PALE, "size": 11}
        xaxis["title"] = {"text": "Distance (km)", "font": {"color": PALE}}
        return dark | size | {"xaxis": xaxis, "yaxis": yaxis, "showlegend": False}

    def aside(self, lane: Floats) -> Floats:
        """How far right of the road's middle each lane, from 0 to 1, runs."""
        if self._roads.line:
            return _VERGE * (1.7 * lane - 0.85 if self._one_way else 0.14 + 0.72 * lane)
        return self._roads.size * (0.008 if self._roads.few else 0.003) * (0.35 + lane)

    def dot_px(self, pack_size: Floats) -> Any:
        """The width of vehicles' dots, by their packs' size as a share of the largest."""
        return np.round((6 if self._roads.few else 4) * (1 + pack_size)).astype(np.uint8)

    def scenery(self) -> list[Trace]:
        """What stands still behind the vehicles: the roads, and on a single road the empty gauges."""
        roads, links = self._roads, DECORATION | self._roads.lines(self._roads.links)
        if not roads.line:
            width = 15 if roads.few else 3
            joints = DECORATION | points_of(roads.xy) | as_markers(size=width, color=_ROAD)
            return [links | as_lines(_ROAD, width), *[joints] * roads.few]
        asphalt = {"x": [0, roads.size, roads.size, 0], "y": [-_VERGE, -_VERGE, _VERGE, _VERGE]}
        tops = points_of(self._stations + np.array([0, _GAUGE_FOOT + _GAUGE_TALL + 0.08 - _STATION]))
        sizes = [f"of {count:.0f}" if count else "" for count in self._batteries]
        return [
            DECORATION | asphalt | {"mode": "none", "fill": "toself", "fillcolor": "#182739"},
            links | as_lines(_PAINT, 1, dash="dash"),
            DECORATION | self._uprights(-_VERGE, _GAUGE_FOOT) | as_lines(_ROAD, 2),
            DECORATION | self._gauges(1.0) | as_lines(_ROAD, self._disc_px - 6),
            DECORATION | tops | {"mode": "text", "text": sizes, "textfont": {"size": 10}},
        ]

    def names(self) -> list[Trace]:
        """The nodes' names, which go in front of the vehicles. A single road has them on its axis."""
        return [] if self._roads.line else [self._names]

    def styles(self) -> dict[str, Trace]:
        """The styles of the traces that change from frame to frame, from the back to the front."""
        view, disc_px, (low, high) = self._view, self._disc_px, self._view.soc_range()
        charge = {"colorscale": SOC_SCALE, "cmin": low * 100, "cmax": high * 100}
        dot = DECORATION | {"mode": "markers"}  # or a vehicle under a station would take the pointer from it
        key = {"showscale": True, "colorbar": soc_bar()}
        diamond = {"size": 10, "symbol": "diamond", "line": stroke(_GLOW, 2.5)}
        square = {"size": 8, "symbol": "square", "line": stroke(_DETOUR, 2)}
        triangle = {"size": 12, "symbol": "triangle-up", "line": stroke(_QUEUE, 2)}
        stations, plain = points_of(self._stations), {"opacity": 1, "line": {"width": 0}}
        ring = {"color": list(view.colours.values()), "width": 3 if disc_px > 20 else 2}
        discs = {
            "mode": "markers+text",
            "textfont": {"color": INK, "weight": "bold", "size": 12 if disc_px > 20 else 10},
            "marker": {"size": disc_px, "colorscale": ["white", _EMPTY], "cmin": 0, "cmax": 1, "line": ring},
            "hovertext": [literal(view.names[name]) for name in view.stations],
            "hovertemplate": "%{hovertext}: %{text} ready<extra></extra>",
        }
        halos = {
            "mode": "markers+text",
            "textposition": list(map(self._queue_side, stations["x"], stations["y"])),
            "textfont": {"color": _QUEUE, "weight": "bold", "shadow": f"0 0 3px {NIGHT}"},
            "marker": plain | {"color": "rgba(255,122,89,0.55)"},
        }
        flashes = {"mode": "markers", "marker": plain | {"color": _GLOW, "symbol": "diamond"}}
        gauges = DECORATION | {"line": {"color": SOC_SCALE[-1], "width": disc_px - 6}}
        size = {"size": 7 if self._roads.few else 5, "opacity": 1}
        plugs = {
            "mode": "markers+text",
            "textposition": "middle right",
            "textfont": {"color": _PLUG, "weight": "bold"},
        }
        plugs["marker"] = {"size": disc_px, "opacity": 0}
        styles = {
            "gauges": gauges,
            "vehicles": dot | {"marker": charge | key | size | plain},
            "plugged": dot | {"marker": charge | size | {"line": stroke(_PLUG, 2.5)}},
            "resting": dot | {"marker": charge | size | {"symbol": "circle-open", "line": {"width": 2}}},
            "detouring": dot | {"marker": charge | square},
            "left": dot | {"marker": charge | triangle},
            "released": dot | {"marker": charge | diamond},
            "queues": DECORATION | stations | halos,
            "flashes": DECORATION | stations | flashes,
            "plugs": DECORATION | stations | plugs,
            "stations": stations | discs,
        }
        wanted = {"gauges": self._roads.line, "plugs": view.has_plugs}
        return {name: style for name, style in styles.items() if wanted.get(name, True)}

    def stations(self, state: Stations) -> dict[str, Trace]:
        """What shows the stations' state at one moment."""
        ready, has_run_out, queue, flash, closed, in_use = state
        halo_px = np.where(queue > 0, self._disc_px + np.minimum(4 + 5 * np.sqrt(queue), 40), 0)
        return {
            "gauges": self._gauges(ready / np.maximum(self._batteries, 1)),
            "queues": {
                # Plotly drops an empty label, and one that comes back is late to show.
                "text": [f"+{waiting}" if waiting else " " for waiting in queue.tolist()],
                "marker": {"size": halo_px.astype(np.uint8)},
            },
            "flashes": {"marker": {"size": (flash * (self._disc_px + 10)).astype(np.uint8)}},
            "plugs": {
                "text": [
                    f"{used}/{count}" if count else " "
                    for used, count in zip(in_use, self._plugs, strict=True)
                ]
            },
            "stations": {
                "text": np.select([closed, self._batteries == 0], ["×", "–"], ready.astype(str)).tolist(),
                "marker": {"color": (has_run_out | closed).astype(np.uint8)},
            },
        }

    def _queue_side(self, x: float, y: float) -> str:
        """Below the station, unless its name is there."""
        names = zip(self._names["x"], self._names["y"], self._names["textposition"], strict=True)
        return "top center" if (x, y, "bottom center") in names else "bottom center"

    def _gauges(self, full: Floats | float) -> Trace:
        return self._uprights(_GAUGE_FOOT, _GAUGE_FOOT + _GAUGE_TALL * full)

    def _uprights(self, foot: float, tops: Floats | float) -> Trace:
        x = self._stations[:, 0]
        y = np.column_stack([np.full(len(x), end) for end in (foot, tops, np.nan)])
        return points_of(np.column_stack([np.repeat(x, 3), y.ravel()])) | {"mode": "lines"}
