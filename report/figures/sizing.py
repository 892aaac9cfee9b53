"""How the sizes that `size` found serve."""

import numpy as np
import plotly.graph_objects as go

from ...planning.sizing.sizing import Sizing
from ..theme import ALERT, BLUE, INK, as_lines, as_markers, figure, named_rows, stroke, titled
from ..words import label

_WIDEST = 4  # waits longer than so many times the target are drawn at the edge


def against_target(sizing: Sizing) -> go.Figure:
    """Each station's percentile with its interval, beside the target."""
    table, target_min = sizing.stations, sizing.study.max_p95_wait_min
    ends = np.nan_to_num(table.filter(["low", "p95_wait_min", "high"]).to_numpy(float), nan=np.inf)
    edge_min = _WIDEST * max(target_min, 1)
    low, p95, high = ends.clip(0, edge_min).T
    failed, rows = table["station"].isin(sizing.causes["station"]).to_numpy(), np.arange(len(table))
    is_beyond = ends[:, 1] > edge_min
    symbols = np.where(is_beyond, "triangle-right", "circle")
    texts = np.where(is_beyond, f"over {edge_min:g} min", [f"{minutes:.1f} min" for minutes in p95])
    traces = []
    for name, colour, chosen in ("Confirmed", BLUE, ~failed), ("Not confirmed", ALERT, failed):
        bars = {"array": (high - p95)[chosen], "arrayminus": (p95 - low).clip(0)[chosen], "thickness": 3}
        points = {"x": p95[chosen], "y": rows[chosen], "error_x": bars | stroke(colour, 0)}
        marker = as_markers(color=colour, size=11, symbol=symbols[chosen]) | {"cliponaxis": False}
        traces.append(points | marker | {"name": name, "hovertext": texts[chosen], "hoverinfo": "text"})
    target = {"x": [target_min] * 2, "y": [-0.5, len(rows) - 0.5], "name": "Target", "hoverinfo": "skip"}
    traces.append(target | as_lines(INK, 1, dash="dash"))
    note = "A station is confirmed if its whole interval is within the target."
    note += f" Waits beyond {edge_min:g} min are cut off." * bool((ends > edge_min).any())
    return figure(
        "P95 wait against the target",
        note,
        traces,
        110 + len(rows) * int(np.clip(200 / len(rows), 16, 50)),
        xaxis=titled("Wait (min)", range=[0, 1.08 * max(high.max(), target_min, 1)]),
        yaxis=named_rows([label(name) for name in table["name"]]),
    )
