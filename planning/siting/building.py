"""The same scenario with other stations."""

from collections.abc import Mapping
from typing import Any

from ...files.spelling.names import node_name
from ...network.geometry.points import Point
from ...scenario.keys import plain
from ...scenario.scenario import Scenario
from ...scenario.schema.distribution import Distribution
from ...scenario.schema.file_keys import FileKeys
from ...scenario.stations import station_node

Sizes = Mapping[str, Mapping[str, Any]]
"""By node: the keys of `[stations]` that are set there, such as `batteries`."""

_LISTING = {"at", "file", "columns", "override", *FileKeys.model_fields}


def with_stations(scenario: Scenario, sizes: Sizes, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A station keeps what the scenario sets at its site, unless `sizes` says otherwise.

    The `overrides` are set afterwards.
    """
    places = [_as_key(place_of(scenario, node)) for node in sizes]
    own = {node: own_keys(scenario, node) | dict(keys) for node, keys in sizes.items()}
    # A common key that no station would heed any more would only draw a warning.
    common = {
        key: value
        for key, value in common_keys(scenario).items()
        if not (own and all(key in each for each in own.values()))
    }
    stations = common | {"at": places, "override": own}
    changes = {"stations": stations, "outages": outages_at(scenario, sizes)}
    return scenario.changed(changes | dict(overrides or {}))


def common_keys(scenario: Scenario) -> dict[str, Any]:
    """Those of `[stations]` that hold wherever the stations are."""
    given = scenario.source.keys.get("stations", {})
    return {key: plain(value) for key, value in given.items() if key not in _LISTING}


def own_keys(scenario: Scenario, node: str) -> dict[str, Any]:
    """What the candidates' table, the stations' table and the overrides set at a node."""
    keys: dict[str, Any] = {}
    for sites in (scenario.candidates, scenario.sites):
        keys |= sites[node].keys if node in sites else {}
    for name, own in scenario.source.keys.get("stations", {}).get("override", {}).items():
        if _station_called(scenario, name) == node:
            keys |= plain(own)
    if isinstance(soc := keys.get("initial_soc"), Distribution) and soc.choice:  # a table's number
        keys["initial_soc"] = soc.choice[0]
    return keys


def place_of(scenario: Scenario, node: str) -> str | Point:
    """The node, or the point of a station that was given by one: its node may exist only through it."""
    return scenario.sites[node].place if node in scenario.sites else node


def name_of(scenario: Scenario, node: str) -> str:
    named = [sites[node].name for sites in (scenario.sites, scenario.candidates) if node in sites]
    return next(filter(None, named), scenario.roads.graph.nodes[node].get("label", node))


def outages_at(scenario: Scenario, sizes: Sizes) -> list[dict[str, Any]]:
    """The outages of all stations, and of those that stay."""
    given = zip(scenario.source.keys.get("outages", []), scenario.settings.outages, strict=True)
    return [
        plain(keys) | ({} if outage.station is None else {"station": outage.station})
        for keys, outage in given
        if outage.station is None or outage.station in sizes
    ]


def _station_called(scenario: Scenario, name: object) -> str:
    names = {node: {"name": spec.label} for node, spec in scenario.stations.items()}
    return station_node(names, node_name(str(name)), "stations.override")


def _as_key(place: str | Point) -> str | dict[str, Any]:
    if isinstance(place, str):
        return place
    return {"lat": place.lat, "lon": place.lon} | ({"name": place.name} if place.name else {})
