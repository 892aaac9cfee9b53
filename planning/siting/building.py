"""The same scenario with other stations."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ...core.errors import InputError
from ...files.spelling.names import node_name
from ...scenario.keys import key_parts, overridden, plain
from ...scenario.scenario import Scenario
from ...scenario.schema.distribution import Distribution
from ...scenario.schema.file_keys import FileKeys
from ...scenario.stations import station_node

_LISTING = {"at", "file", "columns", "override", *FileKeys.model_fields}


def with_stations(
    scenario: Scenario, stations: Mapping[str, Mapping[str, Any]], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """The scenario with a station at each of these nodes, such as `{"A": {"batteries": 9}, "B": {}}`.

    A station's other keys are those that the scenario sets at its site. The `overrides` are set last.
    """
    own = {node: own_keys(scenario, node) | dict(keys) for node, keys in stations.items()}
    # A common key that no station would heed any more would only draw a warning.
    common = {
        key: value
        for key, value in common_keys(scenario).items()
        if not (own and all(key in each for each in own.values()))
    }
    given = zip(scenario.source.keys.get("outages", []), scenario.settings.outages, strict=True)
    outages = [
        plain(keys) | ({} if outage.station is None else {"station": outage.station})
        for keys, outage in given
        if outage.station is None or outage.station in stations
    ]
    table = common | {"at": [_place(scenario, node) for node in stations], "override": own}
    changes = {"stations": table, "outages": outages} | dict(_kinds_of_day(scenario, stations))
    return scenario.changed(changes | dict(overrides or {}))


def common_keys(scenario: Scenario) -> dict[str, Any]:
    """The keys of `[stations]` that hold wherever the stations are."""
    given = scenario.source.keys.get("stations", {})
    return {key: plain(value) for key, value in given.items() if key not in _LISTING}


def own_keys(scenario: Scenario, node: str) -> dict[str, Any]:
    """What the candidates' table, the stations' table and the overrides set at a node."""
    keys: dict[str, Any] = {}
    for sites in (scenario.candidates, scenario.sites):
        keys |= sites[node].keys if node in sites else {}
    for name, own in scenario.source.keys.get("stations", {}).get("override", {}).items():
        if _station_called(scenario, node_name(str(name))) == node:
            keys |= plain(own)
    if isinstance(soc := keys.get("initial_soc"), Distribution) and soc.choice:  # a table's number
        keys["initial_soc"] = soc.choice[0]
    return keys


def has_flexible_connection(scenario: Scenario, node: str) -> bool:
    """Whether the `grid_kw` of a station at this node is a series, which no search may replace."""
    return isinstance((common_keys(scenario) | own_keys(scenario, node)).get("grid_kw"), list | dict)


def name_of(scenario: Scenario, node: str) -> str:
    named = [sites[node].name for sites in (scenario.sites, scenario.candidates) if node in sites]
    return next(filter(None, named), scenario.roads.graph.nodes[node].get("label", node))


def _kinds_of_day(scenario: Scenario, stations: Collection[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The overrides of each kind of day, without the outages and limits of the stations that are left out."""

    def nodes(name: object) -> list[str]:
        """The station's node if it stays. An unknown name stays too, to be refused when the kind is read."""
        try:
            node = _station_called(scenario, node_name(str(name)))
        except InputError:
            return [str(name)]
        return [node] if node in stations else []

    for number, kind in enumerate(scenario.settings.design.days if scenario.settings.design else ()):
        own, of_outages = {}, {}
        for key, value in kind.overrides.items():
            match key_parts(key):
                case ["stations", "override", name, *rest]:
                    for node in nodes(name):
                        own[key if node == name else ".".join([f'stations.override."{node}"', *rest])] = value
                case ["outages", *_]:
                    of_outages[key] = value
                case _:
                    own[key] = value
        if of_outages:
            # A key such as `outages.1.hours` counts in the whole list, so it is set before any is left out.
            listed = overridden({"outages": scenario.source.keys.get("outages", [])}, of_outages)["outages"]
            own["outages"] = [] if isinstance(listed, list) else listed
            for outage in listed if isinstance(listed, list) else ():
                name = outage.get("station") if isinstance(outage, dict) else None
                own["outages"] += (
                    [outage] if name is None else [outage | {"station": at} for at in nodes(name)]
                )
        if own != kind.overrides:
            yield f"design.days.{number}.overrides", own


def _station_called(scenario: Scenario, name: str) -> str:
    if name in scenario.stations:
        return name
    names = {node: {"name": spec.label} for node, spec in scenario.stations.items()}
    return station_node(names, name, "stations.override")


def _place(scenario: Scenario, node: str) -> str | dict[str, Any]:
    """The node, or the point of a station that was given by one: its node may exist only through it."""
    if isinstance(place := scenario.sites[node].place if node in scenario.sites else node, str):
        return place
    return {"lat": place.lat, "lon": place.lon} | ({"name": place.name} if place.name else {})
