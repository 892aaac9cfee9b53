"""Plots of a metric against the keys that a sweep varies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...core.errors import InputError
from ...experiments.pooled_waits import POOLED_P95
from ...experiments.study import Study
from .. import theme
from ..metrics import metric_heading, metric_meaning, metric_name, places_for
from ..theme import FROM_ZERO, HEAT_SCALE, INK, Trace, colour_bar, faded, named_rows, stroke, titled
from ..views.study import WORST_P95, Estimate, Estimates, Point, chosen, point_note, value_text
from ..words import label, literal, number, shortened

SAVING = "saving"
_MOST_WRITTEN = 12


def sweep_curve(
    study: Study, figure: str = "system_cost", key: str | None = None, at: Point | None = None
) -> go.Figure:
    """One metric of a swept `study` against one key, with each controller's 95% band and saturation point.

    `figure` is a name of `run.totals`, `"pooled_p95_wait_min"`, or `"saving"`: the per cent of the first
    controller's system cost, less its through cost, that the others save. `key` is the swept key along x,
    by default an arrival rate or else the one with most values. `at` holds the other keys, as in
    `{"stations.batteries": 20}`. A key left out takes its first value.
    """
    return curve(Estimates(study), figure, key, at)


def sweep_heatmap(
    study: Study,
    figure: str = "system_cost",
    controller: str | None = None,
    keys: Sequence[str] | None = None,
    at: Point | None = None,
) -> go.Figure:
    """One metric of a swept `study` over two keys, in colours that all controllers share.

    `figure` is as in `sweep_curve`, and `controller` is by default the first. `keys` are the two swept keys,
    across and down. `at` holds any others, as in `{"stations.bays": 2}`. A key left out takes its first
    value.
    """
    return heatmap(Estimates(study), figure, controller, keys, at)


def _read(data: Estimates, controller: str, metric: str, point: Point) -> Estimate:
    if metric == SAVING:
        return data.saving_share(controller, data.study.controllers[0], point)
    return data.of(controller, metric, point)


def _described(data: Estimates, metric: str) -> tuple[str, str, Sequence[str]]:
    """A metric's title, its name on an axis, and the controllers that have it."""
    names = data.study.controllers
    if chosen(metric, [*data.metrics, SAVING], "metric") == SAVING:
        return f"Saving against {names[0]}", f"Saving against {shortened(names[0])} (%)", names[1:]
    on_axis = POOLED_P95 if metric == WORST_P95 else metric
    return metric_name(metric), metric_heading(on_axis, data.currency), names


def _statistic(metric: str) -> str:
    if metric in (POOLED_P95, WORST_P95):
        return "Percentiles over the visits of all replications"
    return "Means of each replication's own percentile" if metric == "p95_wait_min" else "Means"


def _failed_note(data: Estimates) -> str:
    return " Some rest on fewer replications, which the tables count." * bool(len(data.study.failures))


def _ordered(data: Estimates, key: str) -> tuple[list[Any], bool]:
    """A key's values, and whether they are quantities."""
    values = data.study.varied[key]
    numeric = not isinstance(values[0], str | bool)
    return sorted(values) if numeric else values, numeric


def _named_columns(values: Sequence[Any]) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(values))), "ticktext": [label(value_text(value)) for value in values]}
    return ticks | {"range": [-0.5, len(values) - 0.5], "showgrid": False, "zeroline": False}


def curve(data: Estimates, metric: str, key: str | None, at: Point | None) -> go.Figure:
    """As `sweep_curve`. A page draws many curves, and passes the same estimates to all."""
    if not data.keys:
        raise InputError("This study varies no key. Pass the result of swapway.sweep.")
    key = chosen(key, data.axes(), "varied key")
    held = data.point(at, [key])
    title, heading, names = _described(data, metric)
    values, numeric = _ordered(data, key)
    points, bands, lines, marks = [{**held, key: value} for value in values], [], [], []
    for index, name in enumerate(names):
        colour, beside = data.colours[name], 0.4 * ((index + 0.5) / len(names) - 0.5)
        x = np.array(values, dtype=float) if numeric else np.arange(len(values)) + beside
        mean, low, high = np.array([_read(data, name, metric, point) for point in points]).T
        line: Trace = {"x": x, "y": mean, "name": label(name), "legendgroup": str(index), "showlegend": True}
        line |= {"line": {"color": colour, "width": 2}, "marker": {"size": 5 if numeric else 9}}
        line["hovertext"] = [
            literal(f"{value_text(point[key])}: {number(y)} {data.runs_text(name, point)}".strip())
            for point, y in zip(points, mean, strict=True)
        ]
        line["hoverinfo"] = "text+name"
        known, bars = np.isfinite(low), {"array": high - mean, "arrayminus": mean - low}
        along = {"legendgroup": str(index), "showlegend": False, "hoverinfo": "skip"}
        if numeric and len(values) > 1:
            lines.append(line | {"mode": "lines+markers", "error_y": bars | {"visible": False}})
            band = {"x": np.r_[x[known], x[known][::-1]], "y": np.r_[low[known], high[known][::-1]]}
            bands.append(along | band | {"mode": "none", "fill": "toself", "fillcolor": faded(colour, 0.16)})
        else:
            lines.append(line | {"mode": "markers", "error_y": bars | {"color": colour, "width": 0}})
        if key == data.rate:
            scale = data.at(data.saturation, {**held, "controller": name})["scale"].dropna().to_numpy(float)
            if len(scale) and (known := np.isfinite(mean)).any():
                ring = {"size": 13, "color": "rgba(0,0,0,0)", "line": {"color": colour, "width": 2.5}}
                on_line = {"x": scale, "y": np.interp(scale, x[known], mean[known])}
                marks.append(along | on_line | {"mode": "markers", "marker": ring})
    note = f"{metric_meaning(metric)} {_statistic(metric)}, with 95% intervals.".lstrip()
    note += data.share_note * (metric == SAVING)
    note += _failed_note(data)
    note += " A ring marks where a controller saturates." * bool(marks)
    signed = metric == SAVING or any((line["y"] < 0).any() for line in lines)
    yaxis = titled(heading) | ({"rangemode": "tozero"} if signed else FROM_ZERO)
    shapes = []
    if metric == data.target_wait:
        target = data.study.max_p95_wait_min
        note += f" The dashed line is the target of {target:g} min."
        shapes.append(theme.level_line(target, stroke(INK, 1, dash="dash")))
        # Waits explode past saturation, and would flatten the part that matters.
        if target > 0 and any((line["y"] > 12 * target).any() for line in lines):
            yaxis = titled(heading, range=[0, 8 * target])
            note += " Far longer waits run off the top."
    xaxis = titled(key) | ({"zeroline": False} if numeric else _named_columns(values))
    note += point_note(held)
    return theme.figure(title, note, bands + lines + marks, xaxis=xaxis, yaxis=yaxis, shapes=shapes)


def heatmap(
    data: Estimates, metric: str, controller: str | None, keys: Sequence[str] | None, at: Point | None
) -> go.Figure:
    """As `sweep_heatmap`, from estimates that have been made already."""
    keys = [chosen(key, data.keys, "varied key") for key in (data.axes()[:2] if keys is None else keys)]
    if len(set(keys)) != 2 or len(keys) != 2:
        raise InputError(f"A heat map needs two varied keys, not {keys}. Sweep two, or draw sweep_curve.")
    held = data.point(at, keys)
    title, heading, names = _described(data, metric)
    controller = chosen(controller, names, "controller to draw")
    across, down = (_ordered(data, key)[0] for key in keys)
    points = [[{**held, keys[0]: x, keys[1]: y} for x in across] for y in down]
    grids = {name: [[_read(data, name, metric, at).mean for at in row] for row in points] for name in names}
    known = np.array(list(grids.values()))
    known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1)
    places = places_for(metric, known)
    trace = {
        "type": "heatmap",
        "z": grids[controller],
        "zmin": known.min(),
        "zmax": known.max(),
        "text": [[number(value, places) for value in row] for row in grids[controller]],
        "texttemplate": "%{text}" if len(across) <= _MOST_WRITTEN else "",
        "hovertemplate": "%{x}, %{y}: %{text}<extra></extra>",
        "colorscale": HEAT_SCALE,
        "colorbar": colour_bar(heading),
        "xgap": 2,
        "ygap": 2,
    }
    note = f"{_statistic(metric)}. The colours are the same for every controller.{_failed_note(data)}"
    return theme.figure(
        f"{title} under {controller}",
        note + point_note(held),
        [trace],
        140 + int(np.clip(44 * len(down), 140, 520)),
        xaxis=titled(keys[0]) | _named_columns(across),
        yaxis=titled(keys[1]) | named_rows([label(value_text(value)) for value in down]),
    )
