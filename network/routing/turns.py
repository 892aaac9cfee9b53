"""Turns that may not be taken at a junction.

A link that may not be followed by some others lists them in `barred`, and those have that `link_id`. The
parts of a link that is split for a station inherit both, so the rule stays at the junction.
"""

from collections.abc import Collection
from typing import Any

import networkx as nx

Turn = tuple[str, str, str]
"""From a node, through a junction, to a node."""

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
    arrivals: dict[str, list[str]] = {}
    for links in links_out.values():
        for junction, link in links.items():
            if "barred" in link and any(
                o.get("link_id") in link["barred"] for o in links_out[junction].values()
            ):
                arrivals[junction] = []
    for before, links in links_out.items():
        for junction in [junction for junction in links if junction in arrivals]:
            arrivals[junction].append(before)
            links[_approach(junction, before)] = links[junction]
    junctions = {}
    for junction, befores in arrivals.items():
        for before in befores:
            barred = links_out[before][junction].get("barred", ())
            onward = {
                after: link
                for after, link in links_out[junction].items()
                if link.get("link_id") not in barred
            }
            links_out[_approach(junction, before)] = onward
            junctions[_approach(junction, before)] = junction
    return junctions


def _approach(junction: str, before: str) -> str:
    return f"{junction}\n{before}"  # no node's name has a line break
