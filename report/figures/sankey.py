"""Trips from their origins through their stops to their destinations."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...core.arrays import Floats
from ...sim.results import Run
from ..theme import INK, MUTED, RELEASE, SERVICE_COLOURS, faded, figure, nothing, placed_text
from ..views.itineraries import itineraries
from ..views.run import View, rows_where
from ..views.sampling import column
from .data import plain

_STOPS = "First stop", "Second stop", "Third stop"
_KEYS = ["stage", "rank", "place", "name", "colour"]
_PAD_PX, _MARGINS_PX, _BELOW_HEADINGS = 16, 24, 0.94
_MINOR = 0.01  # among regions, a band with a smaller share of the trips is drawn pale


def sankey(run: Run) -> go.Figure:
    """The trips of a `run` from their origins through their stops to their destinations.

    Releases and plugs are kept apart. Where there are many places, they are grouped in regions.
    """
    view = View(run)
    title, trips = "From origins through stations to destinations", view.counted(view.run.trips, "depart_h")
    note = "A band's width is its number of vehicles, and each bar between the ends is a stop."
    trips = trips.assign(stops=trips["swaps"] + trips["sessions"])
    direct = (trips["stops"] == 0) & (trips["outcome"] == "arrived")
    if 0.75 * len(trips) < np.sum(direct.to_numpy()) < len(trips):
        note += f" The {direct.sum():,} of {len(trips):,} trips that needed no stop are left out."
        trips = rows_where(trips, ~direct)
    if trips.empty:
        return nothing(title, "No vehicle entered.")
    visits, stops, grouped = itineraries(view, trips)
    visits["node"] = visits.groupby(_KEYS).ngroup()
    visits["next"] = visits.groupby("vehicle")["node"].shift(-1)
    nodes = pd.DataFrame(visits.groupby(_KEYS, as_index=False).size())
    names, colours = np.array(nodes["name"]), np.array(nodes["colour"])
    bands = visits.value_counts(["node", "next"], sort=False).reset_index().astype(int)
    source, target = colours[bands["node"]], colours[bands["next"]]
    # A band has the colour of its stop, so that the ways into and out of one can be followed.
    leaves_a_stop = column(nodes, "stage")[bands["next"]] > stops
    shades = np.where((source == RELEASE) | leaves_a_stop, source, target)
    minor = grouped & (column(bands, "count") < _MINOR * len(trips))
    opacities = np.where(shades == RELEASE, 0.6, np.where(minor, 0.1, 0.45 if grouped else 0.3))
    headings = ["Origin", *_STOPS[:stops], "Destination"]
    if RELEASE in colours:
        note += " Pink bands lead into and out of a release."
    note += " Amber bands lead to a plug." * (SERVICE_COLOURS["plug"] in colours)
    if longer := int(np.sum(column(trips, "stops") > stops)):
        which = ("the first is", "the first and the last are", "the first two and the last are")[stops - 1]
        note += f" Where a trip has more stops, as {longer:,} have, {which} drawn."
        headings[-2] = headings[-2].replace(" stop", " or last stop" if stops > 1 else " stop")
    if grouped:
        note += " Places are grouped in regions, in their order on the map. Bands under 1% of trips are pale."
    height = int(np.clip((70 if grouped else 40) * nodes.groupby("stage").size().max(), 380, 760))
    texts = [f"{name}: {count:,}" if name else "" for name, count in zip(names, nodes["size"], strict=True)]
    trace = {
        "type": "sankey",
        "arrangement": "fixed",
        "valueformat": ",d",
        "valuesuffix": " vehicles",
        "textfont": {"color": INK, "size": 12},
        "node": {
            "label": texts,
            "color": [faded(colour, 1 if name else 0.3) for name, colour in zip(names, colours, strict=True)],
            "line": {"width": 0},
            "thickness": 12,
            "pad": _PAD_PX,
            "hoverinfo": "skip",
            "customdata": [name or "no further stop" for name in names],
        }
        | (_placed(nodes, (height - _MARGINS_PX) * _BELOW_HEADINGS) if grouped else {}),
        "link": {
            "source": list(bands["node"]),
            "target": list(bands["next"]),
            "value": list(bands["count"]),
            "color": list(map(faded, shades, opacities)),
            "hovertemplate": "%{source.customdata} → %{target.customdata}",
        },
        "domain": {"y": [0, _BELOW_HEADINGS]},
    }
    across = np.linspace(0, 1, len(headings))
    font = {"color": MUTED, "weight": "bold"}
    columns = [
        placed_text(text, x, 1, font=font, xanchor="center" if 0 < x < 1 else "auto")
        for x, text in zip(across, headings, strict=True)
    ]
    named, stages = np.array([plain(name) or "no further stop" for name in names]), column(nodes, "stage")
    data = {"Column": [headings[int(stage)] for stage in stages[bands["node"]]]}
    data |= {"From": named[bands["node"]].tolist(), "To": named[bands["next"]].tolist()}
    meta, min_width = {"data": data | {"Vehicles": list(bands["count"])}}, 190 * (len(headings) - 1) - 50
    return figure(title, note, [trace], height, min_width, meta=meta, annotations=columns)


def _placed(nodes: pd.DataFrame, height_px: float) -> dict[str, Floats]:
    """Each column's nodes in their order, spread over its height. Plotly would shuffle them."""
    stage, size = column(nodes, "stage"), column(nodes, "size")
    columns = nodes.groupby("stage")["size"]
    count, vehicles = columns.transform("size").to_numpy(), columns.transform("sum").to_numpy()
    filled = 1 - (count.max() - 1) * _PAD_PX / height_px
    gaps = (1 - filled) * np.where(count > 1, columns.cumcount().to_numpy() / np.maximum(count - 1, 1), 0.5)
    middles = (columns.cumsum().to_numpy() - size / 2) / vehicles * filled + gaps
    # Plotly takes a position of zero for none.
    return {"x": np.clip(stage / stage.max(), 0.006, 0.994), "y": np.maximum(middles, 1e-6)}
