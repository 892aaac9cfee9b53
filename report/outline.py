"""Which figures and tables each kind of page has, and in what order."""

from collections.abc import Sequence
from typing import NamedTuple

import plotly.graph_objects as go

from ..sim.results import Run
from . import run_text
from .content import Answer, Table
from .figures import batteries, energy, flows, service, trajectories
from .figures.animation import Film, film
from .theme import MOST_PANELS
from .view import View


class Pair(NamedTuple):
    """Side by side, where there is room."""

    left: "Block"
    right: "Block"


class Tab(NamedTuple):
    name: str
    colour: str
    blocks: Sequence["Block"]


class Tabs(NamedTuple):
    tabs: Sequence[Tab]
    first: int = 0


Block = go.Figure | Film | Table | Pair | Tabs


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    intro: str = ""


class Outline(NamedTuple):
    answer: Answer
    sections: Sequence[Section]
    opener: Film | None = None
    """Stands with the answer."""


def of_run(run: Run) -> Outline:
    view = View(run)
    busiest = sorted(run.stations, key=lambda name: -run.stations[name]["swaps"])[:MOST_PANELS]
    slots = [Tab(view.names[name], view.colours[name], [batteries.battery(run, name)]) for name in busiest]
    marginal = [energy.marginal_cost(run)] if len(run.marginal) else []
    sections = [
        Section("Flows", [flows.flow_map(run), flows.sankey(run), trajectories.time_distance(run)]),
        Section(
            "Costs",
            [
                Pair(run_text.costs(view), energy.cost_bridge(run)),
                run_text.stations(view),
                Pair(energy.power_cost(run), energy.wear(run)),
                *marginal,
            ],
        ),
        Section("Energy", [Pair(energy.arrivals(run), energy.energy_sources(run)), energy.power(run)]),
        Section("Batteries", [batteries.soc_heatmap(run), Tabs(slots)]),
        Section("Drivers", [Pair(service.queues(run), service.waits(run)), run_text.releases(view)]),
    ]
    return Outline(run_text.answer(view), sections, film(run))
