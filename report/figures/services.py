"""Who swapped, who plugged in, and how long each stayed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...experiments.study import Study
from ...sim.results import Run
from .. import theme
from ..theme import ALERT, INK, SERVICE_COLOURS, Trace, as_bars, figure, named_rows, nothing, titled
from ..views.services import Served, served
from ..views.study import Estimates, Point, point_note
from ..words import label, number

_NONE = "No vehicle stopped, or this result is too old to say."


def stops_by_service(result: Run | Study, at: Point | None = None) -> go.Figure:
    """How often each class of vehicle swapped and plugged in, in a run or under each controller of a study.

    If `result` is a sweep, `at` picks its point, as in `{"demand.scale": 2}`.
    """
    title, rows = "Who swapped and who plugged in", served(result, at)
    if not rows:
        return nothing(title, _NONE)
    names = {(row.vehicle_class, row.controller): _name(result, row, label(row.class_name)) for row in rows}
    traces = []
    for service, colour in SERVICE_COLOURS.items():
        own = [row for row in rows if row.service == service]
        visits = [row.metrics["visits"].mean for row in own]
        places = [list(names).index((row.vehicle_class, row.controller)) for row in own]
        bars = {"x": visits, "y": places, "text": [number(count, 0) for count in visits]}
        bars |= {"name": service.capitalize(), "textposition": "inside", "textangle": 0}
        traces.append(as_bars(colour, 0.7) | bars | {"hovertemplate": "%{y}: %{x:,.4~r}"})
    note = "Stops at stations. A vehicle may make several."
    return _bars(title, note + _study_note(result, at), traces, list(names.values()), "Stops")


def stays(result: Run | Study, at: Point | None = None) -> go.Figure:
    """How long each class of vehicle stayed for a swap and at a plug, in a run or under each controller.

    If `result` is a sweep, `at` picks its point, as in `{"demand.scale": 2}`.
    """
    title, rows = "How long each stayed", [row for row in served(result, at) if row.metrics["visits"].mean]
    if not rows:
        return nothing(title, _NONE)
    wait, stay, delay = (
        np.array([row.metrics[f"mean_{name}_min"].mean for row in rows]) for name in ("wait", "stay", "delay")
    )
    each = {"y": list(range(len(rows))), "hovertemplate": "%{y}: %{x:.1f} min"}
    traces = [each | as_bars(ALERT, 0.7) | {"name": "Waiting", "x": wait}]
    for (service, colour), name in zip(SERVICE_COLOURS.items(), ("Swapping", "At the plug"), strict=True):
        if (own := np.array([row.service == service for row in rows])).any():
            traces.append(
                each | as_bars(colour, 0.7) | {"name": name, "x": np.where(own, stay - wait, np.nan)}
            )
    note = "Means, from the arrival to the end of the service."
    if (delay < stay - 1e-9).any():
        diamonds = theme.as_markers(symbol="diamond", size=9, color=INK, line=theme.stroke("white", 1))
        traces.append(each | diamonds | {"name": "Delay", "x": delay, "cliponaxis": False})
        note += " The delay is shorter where a stop was also the driver's break."
    names = [_name(result, row, f"{label(row.class_name)}, {row.service}") for row in rows]
    return _bars(title, note + _study_note(result, at), traces, names, "Time at the station (min)")


def _name(result: Run | Study, row: Served, name: str) -> str:
    return f"{name} · {label(row.controller)}" if isinstance(result, Study) else name


def _study_note(result: Run | Study, at: Point | None) -> str:
    if isinstance(result, Run):
        return ""
    data = Estimates(result)
    return f" Over all replications.{data.runs_note(data.point(at))}{point_note(data.point(at))}"


def _bars(title: str, note: str, traces: list[Trace], names: Sequence[str], axis: str) -> go.Figure:
    layout: dict[str, Any] = {"barmode": "stack", "showlegend": True, "legend": {"traceorder": "normal"}}
    height = 120 + len(names) * int(np.clip(240 / len(names), 22, 48))
    return figure(title, note, traces, height, xaxis=titled(axis), yaxis=named_rows(names), **layout)
