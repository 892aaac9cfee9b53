"""Prices, power and their cost over time: the paper's Figures 4 to 7, and the energy's sources."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from ...core.arrays import Floats
from ...core.errors import InputError
from ...experiments.study import Study
from ...sim.results import Run
from .. import theme
from ..metrics import cost_parts, cost_rows, derived, metric_name
from ..theme import ALERT, BLUE, FAINT, INK, MOST_PANELS, MUTED, figure, nothing, titled
from ..views.run import View, positions
from ..views.sampling import column, tally
from ..views.study import point_note
from ..words import decimals, label, number
from .panels import Panel, layer, outage_note, stacked, station_heading, station_panels, steps

_DASHES = "solid", "5px,2px", "1.5px,1.5px", "7px,2px,1.5px,2px"
_SOURCES = {
    "import_kwh": ("Grid", BLUE),
    "solar_kwh": ("Solar", "#e69f00"),
    "b2b_kwh": ("Battery to battery", "#009e73"),
    "export_kwh": ("Export", ALERT),
}


def arrivals(run: Run) -> go.Figure:
    """The vehicles that enter a `run` over time, and the price of power (the paper's Figure 4)."""
    view = View(run)
    edges_h, step = view.clock.bins()
    departs_h, swaps, plugs = (column(view.run.trips, name) for name in ("depart_h", "swaps", "sessions"))
    kinds = [("Swap on their way", BLUE, (swaps > 0) & (plugs == 0))]
    if plugs.any():
        kinds.append(("Swap and plug in", "#009e73", (swaps > 0) & (plugs > 0)))
        kinds.append(("Plug in", theme.SERVICE_COLOURS["plug"], (swaps == 0) & (plugs > 0)))
    layers = []
    for name, colour, chosen in *kinds, ("Do not stop", FAINT, swaps + plugs == 0):
        per_hour = np.histogram(departs_h[chosen], edges_h)[0] / np.diff(edges_h)
        layers.append(layer(view, edges_h, per_hour, colour, name, "vehicles/h"))
    panels = [Panel("<b>Vehicles entering</b>", layers, 170, "Vehicles per hour"), _price(view, 110)]
    note = f"Arrivals are means over each {step}. The price includes fees."
    return stacked(view, "Arrivals and price", note, panels)


def power(run: Run | Study) -> go.Figure:
    """The power that each station buys in a `run`, under its price (the paper's Figure 5).

    Given a comparison in place of a run, it overlays the controllers' first replications.
    """
    view, step, panels = _rates(run, "grid", "import_kwh", "Power", "kW")
    note = f"Mean import over each {step}.{outage_note(view)}"
    if any(trace.get("name", "").startswith("Limit of") for panel in panels for trace in panel.traces):
        note += " A dashed line is the limit of the connection, unless that lies far above."
    return stacked(view, "Purchased power", note + _overlaid(run), [_price(view, 76), *panels])


def power_cost(run: Run | Study) -> go.Figure:
    """What each station pays for power over a `run` (the paper's Figure 6).

    Given a comparison in place of a run, it overlays the controllers' first replications.
    """
    view, step, panels = _rates(run, "grid", "cost", "Cost of power")
    note = f"Imports less exports, as a mean over each {step}. The demand charge comes on top."
    return stacked(view, "Cost of purchased power", note + _overlaid(run), panels)


def wear(run: Run | Study) -> go.Figure:
    """The wear of the batteries in each station over a `run` (the paper's Figure 7).

    Given a comparison in place of a run, it overlays the controllers' first replications.
    """
    view, step, panels = _rates(run, "charging", "wear_cost", "Cost of wear")
    note = f"Of all batteries in the station, idle ones too, as a mean over each {step}."
    return stacked(view, "Battery wear", note + _overlaid(run), panels)


def _overlaid(result: Run | Study) -> str:
    if isinstance(result, Run):
        return ""
    return f" The first replication, with the same vehicles under all.{point_note(result.points[0])}"


def _rates(
    result: Run | Study, table: str, amount: str, what: str, unit: str = ""
) -> tuple[View, str, list[Panel]]:
    """A column of one of a run's tables as a rate per hour: the view, the name of a step, and the panels.

    Without a `unit`, the column is money.
    """
    if isinstance(result, Study) and not result.examples:
        raise InputError("This study has no example run to draw, as each first replication failed.")
    runs = result.examples if isinstance(result, Study) else {"": result}
    view = View(next(iter(runs.values())))
    (edges_h, step), unit = view.clock.bins(), unit or f"{view.currency}/h"
    rates = {name: view.per_hour(getattr(run, table), amount, edges_h) for name, run in runs.items()}
    if isinstance(result, Study):
        return view, step, _overlay(view, edges_h, result.controllers, rates, what, unit)
    limits_kw = view.limits_kw(edges_h) if amount == "import_kwh" else None
    return view, step, station_panels(view, edges_h, rates[""], what, unit, limits_kw)


def _overlay(
    view: View, edges_h: Floats, controllers: Sequence[str], rates: dict[str, Floats], what: str, unit: str
) -> list[Panel]:
    """A line for each controller, in a panel for each station, or for their sum where there are many."""
    places = list(zip(view.labels, view.colours.values(), strict=True))
    if len(places) > MOST_PANELS:
        places, rates = [("All stations", INK)], {name: own.sum(axis=0)[None] for name, own in rates.items()}
    colours, every = theme.controller_colours(controllers), np.array(list(rates.values()))
    axis, panels = {"range": [1.05 * min(every.min(), 0), 1.05 * max(every.max(), 0) or 1]}, []
    for index, (place, colour) in enumerate(places):
        traces = []
        # Dashes tell the lines apart where they coincide, and in black and white.
        for name, dash in zip([name for name in controllers if name in rates], cycle(_DASHES)):
            line = steps(view, edges_h, rates[name][index], colours[name], label(name), unit, fill=False)
            line |= {"showlegend": index == 0, "legendgroup": name}
            traces.append(line | theme.as_lines(colours[name], 1.6, shape="hv", dash=dash))
        height = int(np.clip(330 / len(places), 70, 220))
        panels.append(Panel(station_heading(place, colour), traces, height, f"{what} ({unit})", axis))
    return panels


def energy_sources(run: Run) -> go.Figure:
    """Where the stations' energy came from in a `run`: the grid, solar panels and other batteries (B2B)."""
    view = View(run)
    edges_h, step = view.clock.bins()
    layers, totals = [], []
    for key, (name, colour) in _SOURCES.items():
        kw = view.per_hour(run.grid, key, edges_h).sum(axis=0)
        if key == "import_kwh" or kw.sum() > 1e-6:
            is_export = key == "export_kwh"
            layers.append(layer(view, edges_h, -kw if is_export else kw, colour, name, "kW", is_export))
            totals.append(f"{name} {number(run.totals[key], 0)} kWh")
    own_kwh = run.totals.get("own_kwh")
    own = f" The stations themselves used {number(own_kwh, 0)} kWh of it." if own_kwh else ""
    note = f"{'; '.join(totals)}.{own} Means over each {step}."
    return stacked(
        view, "Where the energy came from", note, [Panel("<b>All stations</b>", layers, 300, "Power (kW)")]
    )


def marginal_cost(run: Run) -> go.Figure:
    """What one more swap would have cost at each station, if the controller of the `run` records it."""
    view, title = View(run), "Marginal cost of a swap"
    if run.marginal.empty:
        return nothing(title, "This controller records none.")
    edges_h, step = view.clock.bins()
    bins = np.searchsorted(edges_h[1:-1], column(run.marginal, "start_h") + 1e-9)
    cells = positions(view.stations, run.marginal, "station"), bins, (len(view.stations), len(edges_h) - 1)
    counts = tally(*cells)
    means = tally(*cells, column(run.marginal, "marginal_cost")) / np.where(counts, counts, np.nan)
    note = f"What the controller expected one more swap to cost, in each {step}."
    return stacked(view, title, note, station_panels(view, edges_h, means, "Marginal cost", view.currency))


def cost_bridge(run: Run) -> go.Figure:
    """How the parts of a `run`'s costs add up to the stations' bills and wear, and to the system cost."""
    view, totals = View(run), run.totals | derived(run.totals)
    parts, rows = ([name for name in names(totals) if name in totals] for names in (cost_parts, cost_rows))
    places = decimals(totals[part] for part in rows)
    ends = dict(zip(parts, np.cumsum([totals[part] for part in parts]), strict=True))
    amounts = np.array([totals[part] for part in rows])
    low, high = min(0, *ends.values()), max(0, *ends.values())
    room = 0.2 * (high - low or 1)
    bars = theme.as_bars([theme.COST_COLOURS.get(part, INK) for part in rows], 0.66) | {
        "x": amounts,
        "base": [ends.get(part, totals[part]) - totals[part] for part in rows],
        "text": [number(amount, places) for amount in amounts],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    return figure(
        "How the costs add up",
        "Each part starts where the one above it ends. A negative part runs to the left.",
        [bars],
        80 + 40 * len(rows),
        xaxis=titled(f"Cost ({view.currency})", range=[low - room * (low < 0), high + room]),
        yaxis=theme.named_rows([metric_name(part) for part in rows]),
    )


def _price(view: View, height: int) -> Panel:
    """One line if all stations pay the same, a line for each if they are few, or else the two extremes."""
    grid, unit = view.run.grid, f"{view.currency}/kWh"
    hours = column(grid, "end_h") - column(grid, "start_h")
    edges_h, step = view.meter_bins()  # prices may change within a control interval
    prices = view.per_hour(grid, column(grid, "price_per_kwh") * hours, edges_h)
    heading = "<b>Price</b>" if edges_h[1] <= 1 else f"<b>Price</b>, mean of each {step}"
    if np.allclose(prices, prices[0]):
        lines = [("All stations", INK, prices[0])]
    elif len(prices) <= MOST_PANELS:
        heading += ", in each station's colour"
        lines = zip(view.labels, view.colours.values(), prices, strict=True)
    else:
        heading += ", highest and lowest"
        lines = [("Highest", INK, prices.max(axis=0)), ("Lowest", MUTED, prices.min(axis=0))]
    traces = [steps(view, edges_h, row, colour, name, unit, fill=False) for name, colour, row in lines]
    return Panel(heading, traces, height, f"Price ({unit})")
