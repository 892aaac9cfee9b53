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
from .results import Run

_NODES = "station", "from_node", "to_node"
_WHOLE = "vehicle", "battery", "battery_in", "battery_out", "kind", "outcome", "cause", "refusals"
_WITH_WORDS = "trips", "legs", "swaps", "abandoned", "charging", "grid", "marginal"
COLUMN_TYPES = {str(name): np.int32 if name in _NODES else np.int64 for name in (*_WHOLE, *_NODES)}


def per_station(scenario: Scenario, field: str) -> Floats:
    """A field of the stations' specs, to be indexed by node number."""
    values = np.full(len(scenario.roads.graph), np.nan)
    values[scenario.station_numbers] = [getattr(spec, field) for spec in scenario.stations.values()]
    return values


def road_wear(scenario: Scenario, legs: Columns) -> Floats:
    hours, capacity_kwh = legs["end_h"] - legs["start_h"], scenario.settings.battery.capacity_kwh
    power_kw = (legs["soc_end"] - legs["soc_start"]) * capacity_kwh / np.maximum(hours, 1e-12)
    return (
        scenario.settings.wear.rate(power_kw, legs["soc_start"], legs["soc_end"], capacity_kwh, 1.0) * hours
    )


def segment_wear(scenario: Scenario, segments: Columns, slow_kw: Floats) -> Floats:
    """`slow_kw` is that of each segment's station."""
    wear, capacity_kwh = scenario.settings.wear, scenario.settings.battery.capacity_kwh
    rate = wear.rate(segments["power_kw"], segments["soc_start"], segments["soc_end"], capacity_kwh, slow_kw)
    return rate * (segments["end_h"] - segments["start_h"])


def add_costs(scenario: Scenario, tables: dict[str, Columns]) -> None:
    """Give each row its wear, its bill or its reward. A swap that is under way ends with the run."""
    legs, swaps, segments, grid = (tables[name] for name in ("legs", "swaps", "charging", "grid"))
    slow_kw = per_station(scenario, "slow_kw")
    segments["wear_cost"] = by_pieces(
        segments, lambda some: segment_wear(scenario, some, slow_kw[some["station"]])
    )
    legs["wear_cost"] = by_pieces(legs, lambda some: road_wear(scenario, some))
    swaps["end_h"] = np.minimum(swaps["end_h"], scenario.close_h)
    swaps["reward"] = swaps["saving"] * scenario.settings.control.reward_share  # eq. 18
    grid["cost"] = energy_cost(
        grid["import_kwh"], grid["price_per_kwh"], grid["export_kwh"], grid["export_price_per_kwh"]
    )


def collect(model: Expressway) -> dict[str, Columns]:
    """Take the records from the agents, and work out wear, costs and each vehicle's sums."""
    scenario, records = model.world.scenario, model.world.records
    names = "swaps", "swaps_due", "abandoned", "charging", "grid", "marginal", "plans", "overrides", "ends"
    tables = {name: getattr(records, name).drain(COLUMN_TYPES) for name in names}
    tables["legs"] = legs_of(records.drives.drain({}), RouteTable(model.world))
    add_costs(scenario, tables)
    tables["grid"]["limit_kw"] = _limits_kw(scenario, tables["grid"])
    tables["trips"] = _trips(model, tables)
    outages = [(model.world.numbers[name], kind == "grid", *span) for name, kind, *span in model.outages]
    columns = np.array(outages).reshape(-1, 4).T
    tables["outages"] = dict(zip(("station", "grid", "start_h", "end_h"), columns, strict=True))
    return tables


def _limits_kw(scenario: Scenario, grid: Columns) -> Floats:
    """For each reading of a meter: the mean of the connection's limit."""
    limits_kw = np.empty(len(grid["station"]))
    for number, supply in zip(scenario.station_numbers, scenario.supplies.values(), strict=True):
        here = grid["station"] == number
        limits_kw[here] = supply.grid_kw.limits(np.append(grid["start_h"][here], scenario.close_h))
    return limits_kw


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


def _words(scenario: Scenario) -> dict[str, list[str]]:
    """By column: what each of its numbers stands for."""
    return {key: list(scenario.roads.graph) for key in _NODES} | {
        "kind": ["refill", "release"],
        "outcome": [outcome.name.lower() for outcome in Outcome],
        "cause": [cause.name.lower() for cause in Cause],
    }


def columns_of(scenario: Scenario, run: Run) -> dict[str, Columns]:
    """A finished run's tables with numbers in place of names again, as `accounts` takes them."""
    words = _words(scenario)

    def column(values: pd.Series) -> np.ndarray:
        known = words.get(str(values.name))
        return values.to_numpy() if known is None else pd.Index(known).get_indexer(pd.Index(values))

    return {name: {key: column(own) for key, own in getattr(run, name).items()} for name in _WITH_WORDS}


def frames(model: Expressway, tables: dict[str, Columns]) -> dict[str, pd.DataFrame]:
    """The tables as users get them, with names in place of numbers. They are taken out of `tables`."""
    scenario = model.world.scenario
    words, result = _words(scenario), {}
    for name in _WITH_WORDS:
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
