"""From the agents' records to the tables of a run."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.compute import take

from ..agents.records import Cause, Outcome
from ..control.snapshot import Outage
from ..core.arrays import Columns, Floats, by_pieces, row_slices
from ..scenario.laws.bill import energy_cost
from ..scenario.scenario import Scenario
from .legs import RouteTable, legs_of
from .model import Expressway

_NODES = "station", "from_node", "to_node"
_WHOLE = "vehicle", "battery", "battery_in", "battery_out", "kind", "outcome", "cause", "refusals"
_TYPES = dict.fromkeys(_WHOLE, np.int64) | dict.fromkeys(_NODES, np.int32)


def per_station(scenario: Scenario, field: str) -> Floats:
    """A field of the stations' specs, to be indexed by node number."""
    specs = scenario.stations
    return np.array(
        [getattr(specs[node], field) if node in specs else np.nan for node in scenario.roads.graph]
    )


def road_wear(scenario: Scenario, legs: Columns) -> Floats:
    hours, capacity_kwh = legs["end_h"] - legs["start_h"], scenario.settings.battery.capacity_kwh
    power_kw = (legs["soc_end"] - legs["soc_start"]) * capacity_kwh / np.maximum(hours, 1e-12)
    return (
        scenario.settings.wear.rate(power_kw, legs["soc_start"], legs["soc_end"], capacity_kwh, 1.0) * hours
    )


def spell_wear(scenario: Scenario, spells: Columns, slow_kw: Floats) -> Floats:
    """`slow_kw` is that of each spell's station."""
    wear, capacity_kwh = scenario.settings.wear, scenario.settings.battery.capacity_kwh
    rate = wear.rate(spells["power_kw"], spells["soc_start"], spells["soc_end"], capacity_kwh, slow_kw)
    return rate * (spells["end_h"] - spells["start_h"])


def collect(model: Expressway) -> dict[str, Columns]:
    """Take the records from the agents, and work out wear, costs and each vehicle's sums."""
    scenario, records = model.world.scenario, model.world.records
    names = "swaps", "abandoned", "charging", "grid", "marginal", "plans", "cuts", "ends"
    tables = {name: getattr(records, name).drain(_TYPES) for name in names}
    tables["legs"] = legs_of(records.stretches.drain({}), RouteTable(model.world))
    legs, swaps, spells, grid = (tables[name] for name in ("legs", "swaps", "charging", "grid"))
    slow_kw = per_station(scenario, "slow_kw")
    spells["wear_cost"] = by_pieces(spells, lambda some: spell_wear(scenario, some, slow_kw[some["station"]]))
    legs["wear_cost"] = by_pieces(legs, lambda some: road_wear(scenario, some))
    swaps["end_h"] = np.minimum(swaps["end_h"], scenario.close_h)
    swaps["reward"] = swaps["saving"] * scenario.settings.control.reward_share  # eq. 18
    grid["cost"] = energy_cost(
        grid["import_kwh"], grid["price_per_kwh"], grid["export_kwh"], grid["export_price_per_kwh"]
    )
    tables["trips"] = _trips(model, tables)
    outages = [(model.world.numbers[name], kind == "grid", *span) for name, kind, *span in model.outages]
    columns = np.array(outages).reshape(-1, 4).T
    tables["outages"] = dict(zip(("station", "grid", "start_h", "end_h"), columns, strict=True))
    return tables


def _trips(model: Expressway, tables: dict[str, Columns]) -> Columns:
    trips = model.trips
    legs, swaps, abandoned, ends = (tables[name] for name in ("legs", "swaps", "abandoned", "ends"))

    def summed(table: Columns, values: Floats | None) -> Floats:
        return np.bincount(table["vehicle"], values, minlength=len(trips)).astype(
            int if values is None else float
        )

    order = np.argsort(ends["vehicle"], kind="stable")
    outcome = ends["outcome"][order]
    waited_h = summed(swaps, swaps["start_h"] - swaps["arrive_h"])
    return {
        "vehicle": ends["vehicle"][order],
        **{
            name: pd.Index(trips[name], dtype="str")
            for name in ("flow", "vehicle_class", "origin", "destination")
        },
        "depart_h": trips["depart_h"].copy(),
        "arrive_h": np.where(outcome == Outcome.ARRIVED, ends["end_h"][order], np.nan),
        "distance_km": summed(legs, legs["distance_km"]),
        "soc_start": trips["soc"].copy(),
        "soc_end": ends["soc_end"][order],
        "swaps": summed(swaps, None),
        "wait_min": (waited_h + summed(abandoned, abandoned["end_h"] - abandoned["arrive_h"])) * 60,
        "paid": summed(swaps, swaps["payment"]),
        "reward": summed(swaps, swaps["reward"]),
        "road_wear": summed(legs, legs["wear_cost"]),
        "outcome": outcome,
        "lost": ends["lost"][order].astype(bool),
        "kwh_per_km": trips["kwh_per_km"].copy(),
        "needs_swap": model.needs_swap,
        "detour_min": ends["detour_h"][order] * 60,
        "refusals": ends["refusals"][order],
    }


def _named(numbers: np.ndarray, names: list[str]) -> pd.Series:
    """A column of text. It is made in the memory that the audit has freed, which Arrow's own pool is not."""
    known, pool = pa.array(names, pa.large_string()), pa.system_memory_pool()
    parts = [take(known, numbers[rows], memory_pool=pool) for rows in row_slices(len(numbers))]
    return pa.chunked_array(parts).to_pandas().astype("str")


def frames(model: Expressway, tables: dict[str, Columns]) -> dict[str, pd.DataFrame]:
    """The tables as users get them, with names in place of numbers. They are taken out of `tables`."""
    scenario, graph = model.world.scenario, model.world.scenario.roads.graph
    words: dict[str, list[str]] = {key: list(graph) for key in _NODES}
    words["kind"] = ["refill", "release"]
    words["outcome"] = [outcome.name.lower() for outcome in Outcome]
    words["cause"] = [cause.name.lower() for cause in Cause]
    result = {}
    for name in "trips", "legs", "swaps", "abandoned", "charging", "grid", "marginal":
        table = tables.pop(name)
        for key in table.keys() & words.keys():
            table[key] = _named(table[key], words[key])
        result[name] = pd.DataFrame(table, copy=False)
    kinds = {"station": "str", "kind": "str", "start_h": float, "end_h": float}
    result["outages"] = pd.DataFrame(model.outages, columns=list(Outage._fields)).astype(kinds)
    return result | road_tables(scenario)


def road_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    graph = scenario.roads.graph
    labels = {name: spec.label for name, spec in scenario.stations.items() if spec.label != name}
    nodes = [
        (node, labels.get(node, data.get("label", node)), data.get("x", np.nan), data.get("y", np.nan))
        for node, data in graph.nodes(data=True)
    ]
    links = [(a, b, link["length_km"], link["hours"]) for a, b, link in graph.edges(data=True)]
    return {
        "nodes": pd.DataFrame(nodes, columns=["node", "label", "x", "y"]),
        "links": pd.DataFrame(links, columns=["from_node", "to_node", "length_km", "hours"]),
    }
