"""The places where `[design]` lets a station be built.

They are snapped to the roads before the stations are. So every choice among them has the same roads, and a
table of stations can name them as nodes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import networkx as nx

from ..network.geometry.splitting import with_spacing
from ..network.routing.sides import TOWARDS, Side, with_sides
from .inputs import Inputs, at_key
from .places import place_all
from .schema.settings import Settings
from .station_table import Site, read_sites
from .stations import sites_at

KEY = "design.candidates"


@dataclass(frozen=True)
class Candidates:
    graph: nx.DiGraph
    """The roads with a node for each candidate."""
    sites: Mapping[str, Site] = field(default_factory=dict)
    """The candidate sites by node. Empty if every node is a candidate."""


def place_candidates(settings: Settings, graph: nx.DiGraph, inputs: Inputs) -> Candidates:
    """Add the candidates to the roads. On a corridor, `both_directions = false` gives one per direction."""
    listed = _listed(settings, graph, inputs)
    if settings.stations.both_directions is not False or "corridor_ends" not in graph.graph:
        return listed
    first, last = graph.graph["corridor_ends"]
    sites = listed.sites or {node: Site(node, KEY) for node in listed.graph}
    sided = {node: site for node, site in sites.items() if TOWARDS in node}
    sides = [Side(node, end) for node in sites if node not in sided for end in (last, first) if node != end]
    for side in sides:
        site = sites[side.node]
        name = site.name and Side(site.name, side.towards).name
        sided.setdefault(side.name, site._replace(place=side.name, name=name))
    return Candidates(with_sides(listed.graph, sides, settings.network.speed_kmh), sided)


def _listed(settings: Settings, graph: nx.DiGraph, inputs: Inputs) -> Candidates:
    if settings.design is None or (given := settings.design.candidates) is None:
        return Candidates(graph)
    if isinstance(given, int | float):
        with at_key(KEY):
            graph, nodes = with_spacing(graph, given)
        return Candidates(graph, {node: Site(node, KEY) for node in nodes})
    if isinstance(given, list):
        sites = sites_at(given, KEY, settings, graph, inputs)
    else:
        with at_key(KEY):
            sites = read_sites(settings.design.table(given), settings, graph, inputs, KEY)
    placement = place_all(graph, settings, {site.place: site.where for site in sites}, {})
    inputs.warnings += [warning.replace("stations:", f"{KEY}:", 1) for warning in placement.warnings]
    return Candidates(placement.graph, {placement.sites[site.place]: site for site in sites})
