"""Trips from their origins through their stops to their destinations."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...sim.results import Run
from ..theme import FAINT, INK, MOST_PANELS, MUTED, RELEASE, faded, figure, nothing
from ..views.node_positions import Atlas
from ..views.run import View, rows_where
from ..views.sampling import column
from ..words import label

_STOPS = "First stop", "Second stop", "Third stop"
_KEYS = ["stage", "place", "name", "colour"]


def sankey(run: Run) -> go.Figure:
    """Trips from their origins through each of their stops to their destinations, with releases apart."""
    view = View(run)
    title, trips = "From origins through stations to destinations", view.counted(run.trips, "depart_h")
    note = "A band's width is its number of vehicles, and each bar between the ends is a stop."
    direct = (trips["swaps"] == 0) & (trips["outcome"] == "arrived")
    if 0.75 * len(trips) < np.sum(direct.to_numpy()) < len(trips):
        note += f" The {direct.sum():,} of {len(trips):,} trips that needed no swap are left out."
        trips = rows_where(trips, ~direct)
    if trips.empty:
        return nothing(title, "No vehicle entered.")
    visits, grouped = _visits(view, trips)
    visits["node"] = visits.groupby(_KEYS).ngroup()
    visits["next"] = visits.groupby("vehicle")["node"].shift(-1)
    nodes = visits.groupby(_KEYS, as_index=False).size()
    names, colours = np.array(nodes["name"]), np.array(nodes["colour"])
    bands = visits.value_counts(["node", "next"], sort=False).reset_index().astype(int)
    source, target = colours[bands["node"]], colours[bands["next"]]
    shades = np.where((source == RELEASE) | (target == MUTED), source, target)
    headings = ["Origin", *_STOPS[: int(column(visits, "stage").max()) - 1], "Destination"]
    if RELEASE in colours:
        note += " Pink bands lead into and out of a release."
    if column(trips, "swaps").max() > len(_STOPS):
        note += " Of longer trips, the first two stops and the last are drawn."
        headings[-2] = "Third or last stop"
    if grouped:
        note += " Places that lie close together are grouped around a busy one."
    texts = [f"{name}: {count:,}" if name else "" for name, count in zip(names, nodes["size"], strict=True)]
    trace = {
        "type": "sankey",
        "arrangement": "fixed",
        "valueformat": ",d",
        "valuesuffix": " vehicles",
        "textfont": {"color": INK, "size": 12},
        "node": {
            "label": texts,
            "color": [colour if name else _band(colour) for name, colour in zip(names, colours, strict=True)],
            "line": {"width": 0},
            "thickness": 12,
            "pad": 13,
            "hoverinfo": "skip",
            "customdata": [name or "no further stop" for name in names],
        },
        "link": {
            "source": list(bands["node"]),
            "target": list(bands["next"]),
            "value": list(bands["count"]),
            "color": [_band(shade) for shade in shades],
            "hovertemplate": "%{source.customdata} → %{target.customdata}",
        },
        "domain": {"y": [0, 0.94]},
    }
    across = np.linspace(0, 1, len(headings))
    top = {
        "xref": "paper",
        "yref": "paper",
        "y": 1,
        "showarrow": False,
        "font": {"color": MUTED, "weight": "bold"},
    }
    height = int(np.clip(40 * visits.groupby("stage")["node"].nunique().max(), 380, 720))
    columns = [
        top | {"x": x, "text": text, "xanchor": "center" if 0 < x < 1 else "auto"}
        for x, text in zip(across, headings, strict=True)
    ]
    return figure(title, note, [trace], height, 190 * (len(headings) - 1) - 50, annotations=columns)


def _band(colour: str) -> str:
    return faded(colour, 0.6 if colour == RELEASE else 0.3)


def _visits(view: View, trips: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """A row for each vehicle in each column, in order; and whether any places were grouped."""
    atlas, grouped = Atlas(view.run), []

    def places(table: pd.DataFrame, name: str, stage: Any) -> pd.DataFrame:
        heads = _regions(atlas, table[name].value_counts())
        more = {head: list(heads.values()).count(head) - 1 for head in set(heads.values())}
        grouped.extend(more.values())
        names = {head: "around " * bool(count) + label(view.names[head]) for head, count in more.items()}
        place = table[name].map(heads.get)
        columns = {"vehicle": table["vehicle"], "stage": stage, "place": place, "name": place.map(names.get)}
        return pd.DataFrame(columns).assign(colour=MUTED).astype(dict.fromkeys(_KEYS[1:], object))

    swaps = rows_where(view.run.swaps, view.run.swaps["vehicle"].isin(trips["vehicle"])).sort_values(
        "start_h"
    )
    before, after = (swaps.groupby("vehicle").cumcount(ascending=way) for way in (True, False))
    drawn = (before < len(_STOPS) - 1) | (after == 0)
    swaps, depth = rows_where(swaps, drawn), int(np.clip(trips["swaps"].max(), 1, len(_STOPS)))
    stops = places(swaps, "station", np.minimum(before[drawn] + 1, len(_STOPS)))
    released = swaps["kind"] == "release"
    stops["colour"] = np.where(released, RELEASE, stops["place"].map(view.colours.get))
    stops.loc[released, "name"] = [
        f"release {'' if name.startswith('around ') else 'at '}{name}" for name in stops.loc[released, "name"]
    ]
    direct = trips.loc[trips["swaps"] == 0, ["vehicle"]].assign(
        stage=1, place="", name="no swap", colour=FAINT
    )
    # A band that skipped a column would run across its stations, so it passes through a nameless node.
    last = pd.concat([stops, direct]).drop_duplicates("vehicle", keep="last")
    through = [
        rows_where(last, last["stage"] < stage).assign(stage=stage, name="") for stage in range(2, depth + 1)
    ]
    ends, failed = places(trips, "destination", depth + 1), trips["outcome"] != "arrived"
    ends.loc[failed, "name"], ends.loc[failed, "place"] = trips.loc[failed, "outcome"], ""
    visits = pd.concat([places(trips, "origin", 0), stops, direct, *through, ends], ignore_index=True)
    return visits.sort_values("stage", kind="stable"), any(grouped)


def _regions(atlas: Atlas, counts: pd.Series) -> dict[str, str]:
    """For each place, the one that stands for it: of many, the nearest of a few busy, scattered ones."""
    if len(counts) <= MOST_PANELS + 1:
        return {str(place): str(place) for place in counts.index}
    xy, heads = atlas.at(counts.index), [0]

    def distances() -> Any:
        return np.linalg.norm(xy[:, None] - xy[heads], axis=2)

    while len(heads) < MOST_PANELS:
        heads.append(int(np.argmax(counts.to_numpy() * distances().min(axis=1))))
    places = [str(place) for place in counts.index]
    return {
        place: places[heads[int(nearest)]]
        for place, nearest in zip(places, distances().argmin(axis=1), strict=True)
    }
