"""Turns that may not be taken at a junction.

A link that may not be followed by some others lists them in `barred`, and those have that `link_id`. The
parts of a link that is split for a station inherit both, so the rule stays at the junction.
"""

from collections.abc import Collection
from typing import Any

import networkx as nx

Turn = tuple[str, str, str]
"""A turn, as the node before a junction, the junction, and the node after it."""

Links = dict[str, dict[str, dict[str, Any]]]


def bar_turns(graph: nx.DiGraph, turns: Collection[Turn]) -> None:
    for before, junction, after in sorted(turns):
        if graph.has_edge(before, junction) and graph.has_edge(junction, after):
            graph.edges[junction, after]["link_id"] = link_id = junction, after
            arriving = graph.edges[before, junction]
            arriving["barred"] = (*arriving.get("barred", ()), link_id)


def split_junctions(links_out: Links) -> dict[str, str]:
    """Change the links so that a search keeps to the turns. Returns the junction of each node that is added.

    A junction with a barred turn gets a node for each link that arrives, from which only the allowed links
    leave. The junction's own node keeps all its links, and a search must only start or end there.
    """
    restricted = {
        junction
        for links in links_out.values()
        for junction, link in links.items()
        if "barred" in link and any(o.get("link_id") in link["barred"] for o in links_out[junction].values())
    }
    arrivals = [(before, node) for before, links in links_out.items() for node in links if node in restricted]
    for before, junction in arrivals:
        links_out[before][_approach(junction, before)] = links_out[before][junction]
    for before, junction in arrivals:
        barred, onward = links_out[before][junction].get("barred", ()), links_out[junction].items()
        links_out[_approach(junction, before)] = {
            n: to for n, to in onward if to.get("link_id") not in barred
        }
    return {_approach(junction, before): junction for before, junction in arrivals}


def _approach(junction: str, before: str) -> str:
    return f"{junction}\n{before}"  # no node's name has a line break
