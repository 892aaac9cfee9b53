"""How many vehicles went where: on the map, and from origins through stations to destinations."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...sim.results import Run
from ..atlas import Atlas, points_of
from ..theme import FAINT, GRID, INK, MOST_PANELS, MUTED, RELEASE, Trace, faded, figure, nothing, titled
from ..view import View, rows_where
from ..words import counted, label, literal

_ROAD = "#7f9db9"
_WIDTHS = 5
_MOST_STOPS = 3


def flow_map(run: Run) -> go.Figure:
    """The number of vehicles on each road, and of swaps at each station."""
    view = View(run)
    atlas, legs = Atlas(run), view.counted(run.legs, "start_h")
    pairs, counts = np.unique(np.column_stack(atlas.ends(legs)), axis=0, return_counts=True)
    volumes = dict(zip(map(tuple, pairs.tolist()), counts.tolist(), strict=True))
    title, swaps = "Traffic and swaps", "A station's area is its number of swaps."
    if atlas.line:
        traces, yaxis = _ribbons(view, atlas, volumes)
        note = f"Vehicles on each stretch, by direction. {swaps}"
        return figure(title, note, [*traces, _discs(view, atlas)], xaxis=atlas.posts(view), yaxis=yaxis)
    note = f"A road's width is its vehicles, both ways together. {swaps}{atlas.note}"
    traces = [*_roads(view, atlas, volumes), _discs(view, atlas), _names(view, atlas)]
    return figure(title, note, traces, atlas.height, **atlas.axes())


def _disc_px(view: View) -> dict[str, float]:
    swaps = {name: figures["swaps"] for name, figures in view.run.stations.items()}
    most, largest = max(swaps.values()) or 1, 38 if len(swaps) <= 12 else 24
    return {name: max(largest * (count / most) ** 0.5, 6) for name, count in swaps.items()}


def _discs(view: View, atlas: Atlas) -> Trace:
    texts = [
        f"{literal(view.names[name])}: {counted(figures['swaps'], 'swap')}, {counted(figures['releases'], 'release')}"
        for name, figures in view.run.stations.items()
    ]
    marker = {"size": list(_disc_px(view).values()), "color": list(view.colours.values()), "opacity": 1}
    style = {"mode": "markers", "marker": marker | {"line": {"color": "white", "width": 1.5}}}
    return points_of(atlas.at(view.stations)) | style | _hover(texts)


def _hover(texts: list[str]) -> Trace:
    return {"hovertext": texts, "hoverinfo": "text", "showlegend": False}


def _names(view: View, atlas: Atlas) -> Trace:
    named, sizes = atlas.worth_naming(view, 0.06 if len(atlas.nodes) <= 40 else 0.11), _disc_px(view)
    return points_of(atlas.at(named)) | {
        "mode": "markers+text",
        "text": [label(view.names[node]) for node in named],
        "textposition": "top center",
        "textfont": {"shadow": "auto"},
        "marker": {"size": [sizes.get(node, 6) for node in named], "opacity": 0},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _roads(view: View, atlas: Atlas, volumes: dict[Any, int]) -> list[Trace]:
    roads = atlas.roads
    both = np.array([volumes.get((a, b), 0) + volumes.get((b, a), 0) for a, b in roads.tolist()])
    rough = max(both.max() / _WIDTHS, 1)
    power = 10 ** int(np.log10(rough))
    step = int(next(power * factor for factor in (1, 2, 3, 4, 5, 10) if power * factor >= rough))
    bands, traces = -(-both // step), []
    for band in np.unique(bands).tolist():
        name = f"{(band - 1) * step + 1:,}–{band * step:,}" if band else "0"
        line = {"width": max(2.2 * band - 0.7, 1), "color": _ROAD if band else GRID}
        traces.append(atlas.lines(roads[bands == band]) | {"name": name, "line": line, "hoverinfo": "skip"})
    names = [literal(view.names[node]) for node in atlas.nodes]
    texts = [
        f"{names[a]} – {names[b]}: {counted(n, 'vehicle')}" for (a, b), n in zip(roads, both, strict=True)
    ]
    middles = points_of(atlas.xy[roads].mean(axis=1)) | {"mode": "markers", "marker": {"opacity": 0}}
    return [*traces, middles | _hover(texts)]


def _ribbons(view: View, atlas: Atlas, volumes: dict[Any, int]) -> tuple[list[Trace], dict[str, Any]]:
    order = np.argsort(atlas.xy[:, 0]).tolist()
    km, traces = atlas.xy[order, 0], []
    for way, end, colour in ((1, order[-1], _ROAD), (-1, order[0], FAINT)):
        counts = np.array([volumes.get(pair[::way], 0) for pair in pairwise(order)])
        traces.append(
            {
                "type": "bar",
                "name": f"Towards {label(view.names[atlas.nodes[end]])}",
                "x": (km[1:] + km[:-1]) / 2,
                "y": -way * counts,
                "width": np.diff(km),
                "offset": -np.diff(km) / 2,
                "text": [f"{count:,}" if count else "" for count in counts],
                "textposition": "outside",
                "cliponaxis": False,
                "marker": {"color": faded(colour, 0.6), "line": {"color": "white", "width": 1}},
                "hovertemplate": "%{text} vehicles",
                "showlegend": bool(counts.any()),
            }
        )
    most = max(volumes.values(), default=1)
    reach = [min(traces[0]["y"].min(), 0) - 0.3 * most, max(traces[1]["y"].max(), 0) + 0.3 * most]
    return traces, titled("Vehicles", range=reach, showticklabels=False, showgrid=False)


def sankey(run: Run) -> go.Figure:
    """Trips from their origins through each of their stops to their destinations, with releases apart."""
    view = View(run)
    title, trips = "From origins through stations to destinations", view.counted(run.trips, "depart_h")
    note = "A band's width is its number of vehicles."
    direct = (trips["swaps"] == 0) & (trips["outcome"] == "arrived")
    if 0.75 * len(trips) < direct.sum() < len(trips):
        note += f" The {direct.sum():,} of {len(trips):,} trips that needed no swap are left out."
        trips = rows_where(trips, ~direct)
    if trips.empty:
        return nothing(title, "No vehicle entered.")
    visits = _visits(view, trips)
    keys = ["stage", "rank", "name", "colour"]
    visits["node"] = visits.groupby(keys).ngroup()
    visits["next"] = visits.groupby("vehicle")["node"].shift(-1)
    nodes = visits.groupby(keys).size().reset_index(name="vehicles")  # pyright: ignore[reportCallIssue]
    bands = visits.value_counts(["node", "next"], sort=False).reset_index().astype(int)
    source, target = (nodes["colour"].to_numpy()[bands[end]] for end in ("node", "next"))
    shades = np.where((source == RELEASE) | ((source != MUTED) & (target == MUTED)), source, target)
    if (nodes["colour"] == RELEASE).any():
        note += " Pink bands lead into and out of a release."
    if trips["swaps"].max() > _MOST_STOPS:
        note += (
            f" Of trips with over {_MOST_STOPS} stops, the first {_MOST_STOPS - 1} and the last are drawn."
        )
    tallest, stages = nodes.groupby("stage").size().max(), nodes["stage"].nunique()
    trace = {
        "type": "sankey",
        "arrangement": "fixed",
        "valueformat": ",d",
        "valuesuffix": " vehicles",
        "textfont": {"color": INK, "size": 12},
        "node": {
            "label": [
                f"{name}  {count:,}" for name, count in zip(nodes["name"], nodes["vehicles"], strict=True)
            ],
            "color": list(nodes["colour"]),
            "line": {"width": 0},
            "thickness": 12,
            "pad": 14,
            "hovertemplate": "%{label}<extra></extra>",
        }
        | _placed(nodes),
        "link": {
            "source": list(bands["node"]),
            "target": list(bands["next"]),
            "value": list(bands["count"]),
            "color": [faded(shade, 0.55 if shade == RELEASE else 0.28) for shade in shades],
            "hovertemplate": "%{source.label} → %{target.label}",
        },
    }
    return figure(title, note, [trace], int(np.clip(48 * tallest, 360, 680)), 150 * (stages - 1) + 30)


def _visits(view: View, trips: pd.DataFrame) -> pd.DataFrame:
    """A row for each node that a vehicle passes, in order. Each stop has its own stage, so no band loops."""

    def places(table: pd.DataFrame, name: str, others: str, stage: Any) -> pd.DataFrame:
        # The busiest keep their names and the order of the scenario.
        counts = table[name].value_counts()
        busiest = set(counts.index if len(counts) <= MOST_PANELS + 1 else counts.index[:MOST_PANELS])
        kept = [node for node in view.names if node in busiest]
        names = table[name].map({node: label(view.names[node]) for node in kept}.get).fillna(others)
        ranks = table[name].map({node: rank for rank, node in enumerate(kept)}.get).fillna(len(kept))
        columns = {"vehicle": table["vehicle"], "stage": stage, "rank": ranks, "name": names, "colour": MUTED}
        return pd.DataFrame(columns).astype({"name": object, "colour": object, "rank": float})

    swaps = rows_where(view.run.swaps, view.run.swaps["vehicle"].isin(trips["vehicle"])).sort_values(
        "start_h"
    )
    before, after = (swaps.groupby("vehicle").cumcount(ascending=way) for way in (True, False))
    drawn = (before < _MOST_STOPS - 1) | (after == 0)
    swaps, stage = rows_where(swaps, drawn), np.minimum(before[drawn] + 1, _MOST_STOPS)
    stops = places(swaps, "station", "other stations", stage)
    named = stops["rank"] < stops["rank"].max() + (swaps["station"].nunique() <= MOST_PANELS + 1)
    stops["colour"] = np.where(named, swaps["station"].map(view.colours.get), FAINT)
    released = swaps["kind"] == "release"
    stops.loc[released, "name"] = [f"release at {name}" for name in stops.loc[released, "name"]]
    stops.loc[released, "colour"] = RELEASE
    stops.loc[released, "rank"] -= 100
    direct = trips.loc[trips["swaps"] == 0, ["vehicle"]].assign(
        stage=1, rank=100, name="no swap", colour=FAINT
    )
    ends = places(trips, "destination", "other destinations", _MOST_STOPS + 1)
    failed = trips["outcome"] != "arrived"
    ends.loc[failed, "name"], ends.loc[failed, "rank"] = trips.loc[failed, "outcome"], 100
    parts = places(trips, "origin", "other origins", 0), stops, direct, ends
    return pd.concat(parts, ignore_index=True).sort_values("stage", kind="stable")


def _placed(nodes: pd.DataFrame) -> dict[str, Any]:
    return {}
