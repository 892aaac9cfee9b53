"""The summary of a scenario that `swapway check` shows."""

from typing import Any

import networkx as nx

from ...core.steps import Steps
from ...network.build import links_with_speed
from ..packs import known_packs
from ..scenario import Scenario
from ..schema.drivers import DriverKeys
from .coverage import Coverage, cover
from .station_loads import station_load

LISTED = 10


def overview(scenario: Scenario) -> dict[str, Any]:
    """Sizes, units, disconnected parts, unserved trips and station loads, as plain JSON data.

    A scenario with `[design]` may have no stations yet, and then has no prices either.
    """
    settings, coverage = scenario.settings, cover(scenario)
    prices = [supply.price for supply in scenario.supplies.values()]
    return {
        "name": scenario.name,
        "currency": settings.currency,
        "time": {
            "start": scenario.start.isoformat(),
            "timezone": settings.time.timezone,
            "hours": settings.time.hours,
            "close_h": scenario.close_h,
            "interval_min": settings.time.interval_min,
            "intervals": len(scenario.edges_h) - 1,
        },
        "network": _network(scenario),
        "battery": settings.battery.model_dump(),
        "packs": {name: known_packs(settings)[name].model_dump() for name in scenario.packs},
        "classes": {name: kind.model_dump(mode="json") for name, kind in settings.demand.classes.items()},
        "price_per_kwh": _spread(prices) if prices else None,
        "demand": _demand(scenario, coverage),
        "stations": {name: station_load(scenario, name, coverage) for name in scenario.stations},
        "candidates": len(scenario.candidates or scenario.roads.graph) if settings.design else None,
        "places": [place._asdict() | {"directions": list(place.directions)} for place in scenario.places],
        "outages": len(settings.outages),
        "code": {key: user_class.name for key, user_class in settings.user_classes.items()},
        "extra": settings.model_dump(mode="json", include={"extra"})["extra"],
        "inputs": scenario.notes,
        "warnings": list(scenario.warnings),
    }


def _network(scenario: Scenario) -> dict[str, Any]:
    graph = scenario.roads.graph
    parts = sorted(nx.weakly_connected_components(graph), key=len, reverse=True)
    return {
        "nodes": len(graph),
        "links": graph.number_of_edges(),
        "length_km": graph.size(weight="length_km"),
        "links_with_speed": links_with_speed(graph),
        "nodes_with_coordinates": len(nx.get_node_attributes(graph, "x")),
        "parts": len(parts),
        "largest_parts": [
            {"nodes": len(part), "stations": len(part & scenario.stations.keys()), "example": min(part)}
            for part in parts[:LISTED]
        ],
        # If this exceeds `parts`, one-way links leave some nodes without a way in or out.
        "two_way_parts": nx.number_strongly_connected_components(graph),
    }


def _demand(scenario: Scenario, coverage: Coverage) -> dict[str, Any]:
    def share(trips: float) -> float:
        return min(trips / coverage.trips, 1.0) if coverage.trips else 0.0

    nodes = scenario.roads.graph.nodes
    gaps = sorted(coverage.gaps.items(), key=lambda entry: -entry[1])
    return {
        "trips": coverage.trips,
        "flows": {flow.name: float(flow.per_hour.cumulative[-1]) for flow in scenario.flows},
        "swapping_share": share(coverage.swapping),
        "plugging_share": share(coverage.plugging),
        "unserved_share": share(sum(coverage.gaps.values())),
        "max_detour_min": scenario.settings.network.max_detour_min,
        "detouring_share": share(coverage.detouring),
        "served_with_detour": [
            {"max_detour_min": minutes, "trips": trips, "share": share(trips)}
            for minutes, trips in coverage.served_with_detour.items()
        ],
        "drivers": _drivers(scenario),
        "gap_count": len(gaps),
        "gaps": [
            {"from": gap.start, "to": gap.end, "km": gap.km, "cause": gap.cause, "share": share(trips)}
            | {"labels": [nodes[node].get("label", node) for node in (gap.start, gap.end)]}
            for gap, trips in gaps[:LISTED]
        ],
    }


def _drivers(scenario: Scenario) -> dict[str, Any]:
    """The keys that say how drivers decide, where they are set: for `all`, and for `flows` by name."""

    def stated(keys: DriverKeys) -> dict[str, Any]:
        return keys.model_dump(mode="json", include=set(DriverKeys.model_fields), exclude_none=True)

    demand = scenario.settings.demand
    by_flow = {flow.name or str(number): stated(flow) for number, flow in enumerate(demand.flows)}
    return {"all": stated(demand), "flows": {name: keys for name, keys in by_flow.items() if keys}}


def _spread(series: list[Steps]) -> dict[str, float]:
    return {
        "min": min(float(steps.values.min()) for steps in series),
        "mean": sum(float(steps.cumulative[-1] / steps.edges_h[-1]) for steps in series) / len(series),
        "max": max(float(steps.values.max()) for steps in series),
    }
