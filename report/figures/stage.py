"""How the animated map looks: what stands still, and the style of what moves."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..theme import INK, SOC_SCALE, Trace, soc_bar
from ..views.node_positions import Atlas, points_of
from ..views.run import View
from ..words import literal

NIGHT, PALE = "#0d1826", "#c3cfdc"
_ROAD, _PAINT, _QUEUE, _EMPTY, _GLOW = "#26384d", "#4a5f78", "#ff8f70", "#ffb199", "#ff5cb0"
_DETOUR = "#3ddc97"
# Heights in the drawing of a single road, whose middle is at 0.
_VERGE, _STATION, _GAUGE_FOOT, _GAUGE_TALL = 0.3, 0.52, 0.74, 0.5
_QUIET = {"hoverinfo": "skip"}


class Stage:
    def __init__(self, view: View, atlas: Atlas) -> None:
        self._view, self._atlas = view, atlas
        self._disc_px = 26 if len(view.stations) <= 12 else 18
        # On a single road the stations stand beside it, where they hide no vehicle.
        self._stations = atlas.at(view.stations) + np.array([0, _STATION * atlas.line])
        self._batteries = np.array([figures["batteries"] for figures in view.run.stations.values()])
        start, end = (atlas.xy[nodes, 0] for nodes in atlas.ends(view.run.legs))
        self._names = atlas.names(view, dict.fromkeys(view.stations, self._disc_px + 4.0))
        self._one_way = atlas.line and len(np.unique(np.sign(end - start))) == 1

    def layout(self) -> dict[str, Any]:
        atlas, dark = self._atlas, {"paper_bgcolor": NIGHT, "plot_bgcolor": NIGHT, "font": {"color": PALE}}
        if not atlas.line:
            return dark | atlas.frame(70) | {"showlegend": False}
        xaxis, min_width = atlas.posts(self._view)
        yaxis = {"visible": False, "range": [-_VERGE - 0.04, 1.42], "fixedrange": True}
        size = {"height": 370, "min_width": max(min_width, 26 * len(self._stations))}
        xaxis["tickfont"] = {"color": PALE, "size": 11}
        xaxis["title"] = {"text": "km", "font": {"color": PALE}}
        return dark | size | {"xaxis": xaxis, "yaxis": yaxis, "showlegend": False}

    def aside(self, lane: Floats) -> Floats:
        """How far right of the road's middle each lane, from 0 to 1, runs."""
        if self._atlas.line:
            return _VERGE * (1.7 * lane - 0.85 if self._one_way else 0.14 + 0.72 * lane)
        return self._atlas.size * (0.008 if self._atlas.few else 0.003) * (0.35 + lane)

    def scenery(self) -> list[Trace]:
        atlas, roads = self._atlas, _QUIET | self._atlas.lines(self._atlas.roads)
        if not atlas.line:
            width = 15 if atlas.few else 3
            joints = points_of(atlas.xy) | {"mode": "markers", "marker": {"size": width, "color": _ROAD}}
            return [roads | {"line": {"color": _ROAD, "width": width}}, *[_QUIET | joints] * atlas.few]
        asphalt = {
            "x": [0, atlas.size, atlas.size, 0],
            "y": [-_VERGE, -_VERGE, _VERGE, _VERGE],
            "mode": "none",
        }
        tops = points_of(self._stations) | {
            "y": np.full(len(self._stations), _GAUGE_FOOT + _GAUGE_TALL + 0.08)
        }
        sizes = {
            "mode": "text",
            "text": [f"of {count:.0f}" for count in self._batteries],
            "textfont": {"size": 10},
        }
        return [
            _QUIET | asphalt | {"fill": "toself", "fillcolor": "#182739"},
            roads | {"line": {"color": _PAINT, "width": 1, "dash": "dash"}},
            _QUIET | self._uprights(-_VERGE, _GAUGE_FOOT) | {"line": {"color": _ROAD, "width": 2}},
            _QUIET | self._gauges(1.0) | {"line": {"color": _ROAD, "width": self._disc_px - 6}},
            _QUIET | tops | sizes,
        ]

    def names(self) -> list[Trace]:
        """They go in front of the vehicles. A single road has them on its axis."""
        if self._atlas.line:
            return []
        return [self._names | {"textfont": {"color": "white", "shadow": f"0 0 3px {NIGHT}, 0 0 3px {NIGHT}"}}]

    def styles(self) -> dict[str, Trace]:
        """Of what the frames change, from the back to the front."""
        view, disc_px, battery = self._view, self._disc_px, self._view.settings["battery"]
        charge = {"colorscale": SOC_SCALE, "cmin": battery["soc_min"] * 100, "cmax": battery["soc_max"] * 100}
        dot = {"mode": "markers", "hovertemplate": "%{marker.color}% charged<extra></extra>"}
        key = {"showscale": True, "colorbar": soc_bar()}
        diamond = {"size": 10, "symbol": "diamond", "line": {"color": _GLOW, "width": 2.5}}
        square = {"size": 8, "symbol": "square", "line": {"color": _DETOUR, "width": 2}}
        triangle = {"size": 12, "symbol": "triangle-up", "line": {"color": _QUEUE, "width": 2}}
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
        gauges = _QUIET | {"line": {"color": SOC_SCALE[-1], "width": disc_px - 6}}
        return ({"gauges": gauges} if self._atlas.line else {}) | {
            "vehicles": dot | {"marker": charge | key | {"size": 7 if self._atlas.few else 5}},
            "detouring": dot | {"marker": charge | square},
            "left": dot | {"marker": charge | triangle},
            "released": dot | {"marker": charge | diamond},
            "queues": _QUIET | stations | halos,
            "flashes": _QUIET | stations | flashes,
            "stations": stations | discs,
        }

    def stations(self, ready: Any, queue: Any, flash: Any, closed: Any) -> dict[str, Trace]:
        """What shows the stations' state at one moment."""
        halo_px = np.where(queue > 0, self._disc_px + np.minimum(4 + 5 * np.sqrt(queue), 40), 0)
        return {
            "gauges": self._gauges(ready / self._batteries),
            "queues": {
                # Plotly drops an empty label, and one that comes back is late to show.
                "text": [f"+{waiting}" if waiting else " " for waiting in queue.tolist()],
                "marker": {"size": halo_px.astype(np.uint8)},
            },
            "flashes": {"marker": {"size": (flash * (self._disc_px + 10)).astype(np.uint8)}},
            "stations": {
                "text": np.where(closed, "×", ready.astype(str)).tolist(),
                "marker": {"color": ((ready == 0) | closed).astype(np.uint8)},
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
