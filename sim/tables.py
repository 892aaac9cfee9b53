"""From the agents' records to the tables of a run."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.compute import take

from ..agents.records import SERVICES, SWAP_KINDS, Cause, Outcome
from ..core.arrays import Columns, Floats, Ints, by_pieces, row_slices
from ..scenario.laws.bill import energy_cost
from ..scenario.scenario import Scenario
from .legs import RouteTable, legs_of
from .model import Expressway
from .results import Run
from .services import by_class_and_service, typed_frame

_NODES = "station", "from_node", "to_node"
_WHOLE = "vehicle", "battery", "battery_in", "battery_out", "kind", "outcome", "cause", "refusals", "service"
_WITH_WORDS = "trips", "legs", "swaps", "sessions", "abandoned", "charging", "plugging", "grid", "marginal"
COLUMN_TYPES = {str(name): np.int32 if name in _NODES else np.int64 for name in (*_WHOLE, *_NODES)}


def per_station(scenario: Scenario, field: str) -> Floats:
    """A field of the stations' specs, to be indexed by node number."""
    values = np.full(len(scenario.roads.graph), np.nan)
    values[scenario.station_numbers] = [getattr(spec, field) for spec in scenario.stations.values()]
    return values


def per_rack(scenario: Scenario, field: str) -> Floats:
    """A field of the racks' specs, to be indexed by node number and pack number."""
    values, packs = np.full((len(scenario.roads.graph), len(scenario.packs)), np.nan), list(scenario.packs)
    for number, spec in zip(scenario.station_numbers, scenario.stations.values(), strict=True):
        for pack, rack in spec.by_pack.items():
            values[number, packs.index(pack)] = getattr(rack, field)
    return values


def wear_cost(
    scenario: Scenario, packs: Ints, kw: Floats, rows: Columns, hours: Floats, slow_kw: Any
) -> Floats:
    """The wear cost of each row, in which a battery goes from `soc_start` to `soc_end` at this power."""
    rates, models = np.empty(len(kw)), list(scenario.packs.values())
    for number in np.unique(packs).tolist() if len(models) > 1 else [0]:
        of_pack, pack = packs == number if len(models) > 1 else slice(None), models[number]
        slow = slow_kw[of_pack] if np.ndim(slow_kw) else slow_kw
        rates[of_pack] = pack.wear.rate(
            kw[of_pack], rows["soc_start"][of_pack], rows["soc_end"][of_pack], pack.capacity_kwh, slow
        )
    return rates * hours


def road_wear(scenario: Scenario, legs: Columns, packs: Ints) -> Floats:
    hours = legs["end_h"] - legs["start_h"] - legs["break_h"]
    kwh = (legs["soc_end"] - legs["soc_start"]) * scenario.by_pack("capacity_kwh", packs)
    return wear_cost(scenario, packs, kwh / np.maximum(hours, 1e-12), legs, hours, 1.0)


def add_costs(model: Expressway, tables: dict[str, Columns]) -> None:
    """Give each row its pack, and its wear, bill or reward. A swap that is under way ends with the run."""
    scenario, packs = model.world.scenario, model.trip_packs
    legs, swaps, charging, plugging, grid = (
        tables[name] for name in ("legs", "swaps", "charging", "plugging", "grid")
    )
    tables["vehicles"] = {"pack": packs}

    def segment_wear(some: Columns, packs: Ints, slow_kw: Floats) -> Floats:
        return wear_cost(scenario, packs, some["power_kw"], some, some["end_h"] - some["start_h"], slow_kw)

    slow_kw, rack_packs = per_rack(scenario, "slow_kw"), model.battery_packs[charging["battery"]]
    charging["wear_cost"] = by_pieces(
        charging | {"pack": rack_packs},
        lambda some: segment_wear(some, some["pack"], slow_kw[some["station"], some["pack"]]),
    )
    plug_slow_kw = per_station(scenario, "slow_kw")[plugging["station"]]
    plugging["wear_cost"] = segment_wear(plugging, packs[plugging["vehicle"]], plug_slow_kw)
    legs["wear_cost"] = by_pieces(legs, lambda some: road_wear(scenario, some, packs[some["vehicle"]]))
    swaps["end_h"] = np.minimum(swaps["end_h"], scenario.close_h)
    swaps["reward"] = swaps["saving"] * scenario.settings.control.reward_share  # Zeng et al. 2023, eq. 18
    swaps["break_h"] = np.minimum(swaps.pop("break_h"), swaps["end_h"] - swaps["arrive_h"])
    grid["cost"] = energy_cost(
        grid["import_kwh"], grid["price_per_kwh"], grid["export_kwh"], grid["export_price_per_kwh"]
    )
    charging["pack"] = rack_packs
    for table in swaps, tables["sessions"], plugging:
        table["pack"] = packs[table["vehicle"]]


def collect(model: Expressway) -> dict[str, Columns]:
    """Take the records from the agents, and work out wear, costs and each vehicle's sums."""
    scenario, records = model.world.scenario, model.world.records
    names = "swaps swaps_due sessions abandoned charging plugging grid marginal plans overrides ends"
    tables = {name: getattr(records, name).drain(COLUMN_TYPES) for name in names.split()}
    by_start = np.lexsort((tables["sessions"]["arrive_h"], tables["sessions"]["start_h"]))
    tables["sessions"] = {name: values[by_start] for name, values in tables["sessions"].items()}
    tables["legs"] = legs_of(records.drives.drain({}), RouteTable(model.world))
    add_costs(model, tables)
    tables["grid"]["limit_kw"] = _limits_kw(scenario, tables["grid"])
    for table, later in (tables["grid"], ["plug_kwh", "buffer_kwh"]), (tables["legs"], ["break_h"]):
        table |= {name: table.pop(name) for name in later}  # newer columns come after those of older versions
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

    sessions, plugging = tables["sessions"], tables["plugging"]
    order = np.argsort(ends["vehicle"], kind="stable")
    outcome = ends["outcome"][order]
    waited_h = sum(summed(visits, visits["start_h"] - visits["arrive_h"]) for visits in (swaps, sessions))
    in_vain_h = summed(abandoned, abandoned["end_h"] - abandoned["arrive_h"])
    stayed_h = sum(
        summed(visits, visits["end_h"] - visits["arrive_h"] - visits["break_h"])
        for visits in (swaps, sessions)
    )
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
        "wait_min": (waited_h + in_vain_h) * 60,
        "paid": summed(swaps, swaps["payment"]) + summed(sessions, sessions["payment"]),
        "reward": summed(swaps, swaps["reward"]),
        "road_wear": summed(legs, legs["wear_cost"]) + summed(plugging, plugging["wear_cost"]),
        "outcome": outcome,
        "lost": ends["lost"][order].astype(bool),
        "kwh_per_km": trips["kwh_per_km"].copy(),
        "needs_swap": model.needs_swap,
        "detour_min": ends["detour_h"][order] * 60,
        "refusals": ends["refusals"][order],
        "pack": model.trip_packs,
        "sessions": summed(sessions, None),
        "delay_min": (stayed_h + in_vain_h + ends["detour_h"][order]) * 60,
        "break_min": (summed(legs, legs["break_h"]) + ends["break_h"][order]) * 60,
    }


def _named(numbers: np.ndarray, names: list[str]) -> pd.Series:
    """Turn numbers into their names. Unlike Arrow's pool, the system's reuses what the audit has freed."""
    if not len(numbers):
        return pd.Series([], dtype="str")
    known, pool = pa.array(names, pa.large_string()), pa.system_memory_pool()
    parts = [take(known, numbers[rows], memory_pool=pool) for rows in row_slices(len(numbers))]
    return pa.chunked_array(parts).to_pandas().astype("str")


def _words(scenario: Scenario) -> dict[str, list[str]]:
    """By column: what each of its numbers stands for."""
    return {key: list(scenario.roads.graph) for key in _NODES} | {
        "kind": list(SWAP_KINDS),
        "service": list(SERVICES),
        "pack": list(scenario.packs),
        "outcome": [outcome.name.lower() for outcome in Outcome],
        "cause": [cause.name.lower() for cause in Cause],
    }


def columns_of(scenario: Scenario, run: Run) -> dict[str, Columns]:
    """A finished run's tables with numbers in place of names again, as `accounts` takes them."""
    words = _words(scenario)

    def column(values: pd.Series) -> np.ndarray:
        known = words.get(str(values.name))
        return values.to_numpy() if known is None else pd.Index(known).get_indexer(pd.Index(values))

    tables = {
        name: {key: column(series) for key, series in getattr(run, name).items()} for name in _WITH_WORDS
    }
    return tables | {"vehicles": {"pack": tables["trips"]["pack"]}}


def frames(model: Expressway, tables: dict[str, Columns]) -> dict[str, pd.DataFrame]:
    """The tables as users get them, with names in place of numbers. They are taken out of `tables`."""
    scenario = model.world.scenario
    words, result = _words(scenario), {"services": by_class_and_service(scenario, tables)}
    for name in _WITH_WORDS:
        table = tables.pop(name)
        for key in table.keys() & words.keys():
            table[key] = _named(table[key], words[key])
        result[name] = pd.DataFrame(table, copy=False)
    kinds = {"station": "str", "kind": "str", "start_h": float, "end_h": float}
    result["outages"] = typed_frame(model.outages, kinds)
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
