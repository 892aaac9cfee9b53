"""A scenario's roads: a corridor, a file, or the graph that was handed to `load`."""

import hashlib
import json

import networkx as nx

from ..core.errors import InputError
from ..network.build import at_speed, corridor
from ..network.formats.read_roads import read_network
from .inputs import Inputs, at_key
from .schema.network import Network

_CORRIDOR_KEYS = ("corridor_km", "speed_kmh", "snap_km", "drop_far_sites", "max_detour_min")


def road_graph(network: Network, given: nx.DiGraph | None, inputs: Inputs) -> nx.DiGraph:
    """The roads as they are read, before any place is snapped to them."""
    with at_key("network"):
        graph = at_speed(_graph(network, given, inputs), network.speed_kmh)
    file = [network.file] if network.file and given is None else []
    inputs.understood("network", file + graph.graph["notes"], graph.graph["warnings"])
    return graph


def _graph(network: Network, given: nx.DiGraph | None, inputs: Inputs) -> nx.DiGraph:
    if given is not None:
        content = json.dumps([list(given.nodes(data=True)), list(given.edges(data=True))], default=str)
        inputs.hashes["<graph>"] = hashlib.sha256(content.encode()).hexdigest()
        return given
    if (network.corridor_km is None) == (network.file is None):
        raise InputError("needs either corridor_km or file.")
    if network.file is None:
        if unused := [key for key, value in network if value is not None and key not in _CORRIDOR_KEYS]:
            raise InputError(f"{unused[0]} goes with file. corridor_km is always two-way and in km.")
        return corridor(network.corridor_km or {})
    nodes = network.table(network.nodes or "", sheet=network.nodes_sheet)
    graph = read_network(
        inputs.path(network.file),
        nodes=inputs.path(nodes.file) if nodes.file else None,
        two_way=network.two_way,
        length_unit=network.length_unit,
        columns=nodes.columns,
        layer=network.layer,
        crs=network.crs,
        nodes_reading=nodes.reading,
        **network.reading,
    )
    for path in graph.graph["files"]:
        inputs.note(f"network: {path.name}", path)
    return graph
