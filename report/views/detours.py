"""Where vehicles drove off their fastest routes."""

import numpy as np

from ...core.arrays import Flags
from ...core.tolerances import SAME_TIME_H
from ...sim.results import Run
from .road_map import RoadMap
from .run import positions, rows_where
from .sampling import column


def on_detour(run: Run, roads: RoadMap) -> Flags:
    """For each leg: whether its vehicle took a detour, and the link lies on none of its fastest routes."""
    found = np.zeros(len(run.legs), dtype=bool)
    if "detour_min" not in run.trips or not run.trips["detour_min"].to_numpy().any():
        return found
    from scipy.sparse import csgraph, csr_array  # slow to import, and most runs have no detours

    trips = rows_where(run.trips, run.trips["detour_min"] > 0)[["vehicle", "origin", "destination"]]
    legs = run.legs[["vehicle", "from_node", "to_node"]].assign(row=np.arange(len(run.legs)))
    legs = legs.merge(trips, on="vehicle").merge(run.links, on=["from_node", "to_node"])
    graph = csr_array((column(run.links, "hours"), roads.ends(run.links)), shape=(len(roads.nodes),) * 2)
    start, end = roads.ends(legs)
    origins, destinations = (positions(roads.nodes, legs, name) for name in ("origin", "destination"))
    # A link is off every fastest route if the best way through it takes longer than the fastest of all.
    extra_h = column(legs, "hours").copy()
    for origin in np.unique(origins):
        own, hours = origins == origin, csgraph.dijkstra(graph, indices=origin)
        extra_h[own] += hours[start[own]] - hours[destinations[own]]
    for destination in np.unique(destinations):
        own = destinations == destination
        extra_h[own] += csgraph.dijkstra(graph.T, indices=destination)[end[own]]
    found[legs["row"].to_numpy()] = extra_h > SAME_TIME_H
    return found
