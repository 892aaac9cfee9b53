"""The figures of a business case: its cash flows, and the tornado of its risks."""

import plotly.graph_objects as go

from ...planning.appraisal.appraisal import Appraisal
from ...planning.appraisal.labels import PRICE_ALONE, assumption_name
from ..theme import ALERT, BLUE, INK, MUTED, as_bars, figure, named_rows, stroke, titled
from ..views.assumptions import assumed_value
from ..words import literal, printable, shortened


def cash_flows(result: Appraisal) -> go.Figure:
    """Each year's net cash flow, and the net present value as it builds up."""
    flows, unit = result.cash_flows, printable(result.scenario["settings"]["currency"])
    hover = {"x": flows["year"], "hovertemplate": "%{x}: %{y:,.0f} " + literal(unit)}
    bars = {"type": "bar", "y": flows["net"], "name": "Net cash flow", "marker": {"color": BLUE}}
    line = {"y": flows["present_value"].cumsum(), "name": "Sum so far, discounted", "line": stroke(INK, 2)}
    note = (
        "A stage is paid for at the end of the year before it opens. The line ends at the net present value."
    )
    years = titled("Year", separatethousands=False, **({"dtick": 1} if len(flows) <= 16 else {}))
    traces = [hover | bars, hover | line | {"mode": "lines+markers"}]
    return figure("Cash flow by year", note, traces, 360, xaxis=years, yaxis=titled(f"Money ({unit})"))


def tornado(result: Appraisal) -> go.Figure:
    """How far each assumption moves the net present value, the widest on top."""
    usual = result.totals["net_present_value"]["mean"] or 0.0
    unit, bars = printable(result.scenario["settings"]["currency"]), result.risks.to_dict("records")
    values = {name: [usual, *own] for name, own in result.risks.groupby("assumption")["net_present_value"]}
    order = sorted(values, key=lambda name: min(values[name]) - max(values[name]))
    bars.sort(key=lambda row: -abs(row["net_present_value"] - usual))  # the shorter ones lie on top
    traces = []
    for name, colour, is_better in ("Lowers it", ALERT, False), ("Raises it", BLUE, True):
        own = [row for row in bars if (row["net_present_value"] >= usual) == is_better]
        labels = [literal(shortened(assumed_value(row["assumption"], row["value"]))) for row in own]
        traces.append(
            as_bars(colour)
            | {"name": name, "base": usual, "x": [row["net_present_value"] - usual for row in own]}
            | {"y": [order.index(row["assumption"]) for row in own], "cliponaxis": False}
            | {"text": [text + " *" * bool(row["fails"]) for text, row in zip(labels, own, strict=True)]}
            | {"textposition": "outside", "customdata": [row["net_present_value"] for row in own]}
            | {"hovertemplate": "%{text}: %{customdata:,.0f} " + literal(unit) + "<extra></extra>"}
        )
    low, high = min(0, *map(min, values.values())), max(0, *map(max, values.values()))
    room = 0.14 * (high - low) or 1
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    note = f"The network stays as it is, and one assumption moves at a time. {PRICE_ALONE}"
    note += " A star marks where service fails." * any(row["fails"] for row in bars)
    return figure(
        "What moves the net present value",
        note,
        traces,
        110 + 40 * len(order),
        barmode="overlay",
        xaxis=titled(f"Net present value ({unit})", range=[low - room, high + room], zerolinecolor=INK),
        yaxis=named_rows([literal(shortened(assumption_name(str(name)), 30)) for name in order]),
        shapes=[upright | {"x0": usual, "x1": usual, "line": stroke(MUTED, 1)}],
    )
