"""Which alternative costs least for all, against the value of drivers' time."""

import plotly.graph_objects as go

from ...planning.design.alternatives import NAMES
from ...planning.design.design import Design
from ..theme import ALERT, BLUE, INK, MUTED, as_lines, figure, stroke, titled
from ..words import literal, printable

_COLOURS = {"swap": BLUE, "plug": ALERT, "both": INK}
_WIDEST = 10  # times the assumed value of time: a crossing beyond it is not drawn


def cost_for_all(design: Design) -> go.Figure:
    unit, per_h = literal(printable(design.scenario["settings"]["currency"])), design.time_value_per_h or 0.0
    crossings = [at for at in design.best_for_all["from_per_h"] if not per_h or at < _WIDEST * per_h]
    ends = [0.0, max(2 * per_h, 1.25 * max(crossings), 1)]
    traces = [
        as_lines(_COLOURS[row["build"]], 2.5)
        | {"x": ends, "y": [row["cost_for_all"] + (end - per_h) * row["drivers_h"] for end in ends]}
        | {"name": NAMES[row["build"]], "showlegend": True, "hovertemplate": "%{y:,.0f} at %{x:,.0f} an hour"}
        for row in design.alternatives.to_dict("records")
        if row["met"] and not row["same_as"]
    ]
    assumed = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": per_h, "x1": per_h}
    return figure(
        "What each costs the operator and the drivers together",
        "The lowest line is best for all. The upright line is the value of time that is assumed.",
        traces,
        340,
        xaxis=titled(f"Value of drivers' time ({unit} an hour)"),
        yaxis=titled(f"Cost for all ({unit} a year)", rangemode="tozero"),
        shapes=[assumed | {"line": stroke(MUTED, 1, dash="dash")}],
    )
