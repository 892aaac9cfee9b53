"""The checks that every run passes before it reports. Each holds one record against an independent one."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..agents.records import Cause, Outcome
from ..core.arrays import PIECE_ROWS, Columns, Floats, pieces
from ..core.errors import RunError
from ..core.tolerances import SAME_TIME_H
from ..scenario.scenario import Scenario
from .accounts import ENERGIES, OPERATOR_COSTS, SYSTEM_COSTS
from .tables import per_station
from .totals import Metrics

Checks = Iterator[tuple[str, object]]
SLACK = 1e-6
MOST_PARTS = 32  # of the batteries, whose stories are checked a part at a time to spare memory


def audit(
    scenario: Scenario, stock: dict[str, list[float]], tables: dict[str, Columns], totals: Metrics
) -> None:
    """Raise `RunError` for the first rule that the run has broken."""
    for checks in (
        _vehicles(scenario, tables),
        *(_segments(scenario, segments) for segments in pieces(tables["charging"])),
        _limits(scenario, tables),
        _routes(scenario, tables),
        _stations(scenario, tables),
        _outages(tables),
        _energy(scenario, tables),
        _places(scenario, stock, tables),
        _totals(scenario, tables, totals),
    ):
        for rule, holds in checks:
            if not np.all(np.asarray(holds)):
                raise RunError(
                    f"The run failed its audit: it should hold that {rule}. This is a fault in Swapway."
                )


def _equal(a: ArrayLike, b: ArrayLike) -> bool:
    return np.allclose(a, b, rtol=SLACK, atol=10 * SLACK)


def _vehicles(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    trips, legs, swaps = tables["trips"], tables["legs"], tables["swaps"]
    count = len(trips["depart_h"])
    yield "each vehicle has one outcome", np.array_equal(trips["vehicle"], np.arange(count))
    used = np.bincount(legs["vehicle"], legs["soc_start"] - legs["soc_end"], minlength=count)
    gained = np.bincount(swaps["vehicle"], swaps["soc_out"] - swaps["soc_in"], minlength=count)
    yield "each vehicle's energy balances", _equal(trips["soc_start"] - used + gained, trips["soc_end"])
    stayed = trips["outcome"] == Outcome.INFEASIBLE
    yield "an infeasible trip does not set out", (trips["distance_km"] + trips["swaps"])[stayed] == 0
    yield (
        "a swap follows its arrival",
        (swaps["arrive_h"] <= swaps["start_h"]) & (swaps["start_h"] <= swaps["end_h"] + SLACK),
    )
    ready, release = scenario.settings.battery.soc_ready - SLACK, swaps["kind"] == 1
    yield "a refill hands out a ready battery", swaps["soc_out"][~release] >= ready
    yield "a release hands out an emptier battery", (swaps["soc_out"] < swaps["soc_in"])[release]
    yield "a release saves something", swaps["saving"][release] > 0
    order = np.argsort(swaps["vehicle"], kind="stable")
    repaid = release[order[:-1]] & (np.diff(swaps["vehicle"][order]) == 0)
    given_up, received = swaps["soc_in"][order[:-1]], swaps["soc_out"][order[1:]]
    yield "a release is made good at the next swap", (received >= given_up - SLACK)[repaid]


def _segments(scenario: Scenario, segments: Columns) -> Checks:
    battery = scenario.settings.battery
    for socs in segments["soc_start"], segments["soc_end"]:
        yield "SOC stays in its limits", (socs >= battery.soc_min - SLACK) & (socs <= battery.soc_max + SLACK)
    low, high = (per_station(scenario, field)[segments["station"]] for field in ("discharge_kw", "fast_kw"))
    yield (
        "power stays in its limits",
        (segments["power_kw"] >= -low - SLACK) & (segments["power_kw"] <= high + SLACK),
    )
    for soc, most_kw, since_soc in _curve_steps(scenario):
        on_step = (segments["soc_start"] < soc - SLACK) & (segments["soc_end"] > since_soc + SLACK)
        yield "charging keeps to the charge curve", segments["power_kw"][on_step] <= most_kw + SLACK
    gained_kwh = (segments["soc_end"] - segments["soc_start"]) * battery.capacity_kwh
    yield "SOC follows from power", _equal(_kwh(segments), gained_kwh)


def _kwh(segments: Columns) -> Floats:
    return segments["power_kw"] * (segments["end_h"] - segments["start_h"])


def _limits(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    battery, socs, grid = scenario.settings.battery, tables["legs"]["soc_end"], tables["grid"]
    yield "SOC stays in its limits", (socs >= battery.soc_min - SLACK) & (socs <= battery.soc_max + SLACK)
    hours = grid["end_h"] - grid["start_h"]
    yield "grid_kw is kept", grid["import_kwh"] <= grid["limit_kw"] * hours + 10 * SLACK
    export_kw = per_station(scenario, "export_kw")[grid["station"]]
    yield "export_kw is kept", grid["export_kwh"] <= export_kw * hours + 10 * SLACK
    yield (
        "own_kw is kept",
        grid["own_kwh"] <= per_station(scenario, "own_kw")[grid["station"]] * hours + SLACK,
    )


def _curve_steps(scenario: Scenario) -> list[tuple[float, float, float]]:
    curve = scenario.settings.battery.charge_curve or []
    return [(*step, before[0]) for step, before in zip(curve, [(0.0, 0.0), *curve], strict=False)]


def _routes(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    trips, legs, allowed_min = tables["trips"], tables["legs"], scenario.settings.network.max_detour_min
    yield "no detour is longer than max_detour_min", trips["detour_min"] <= allowed_min + SLACK
    if allowed_min:
        arrived = np.flatnonzero(trips["outcome"] == Outcome.ARRIVED)
        driven_h = np.bincount(legs["vehicle"], legs["end_h"] - legs["start_h"], len(trips["outcome"]))[
            arrived
        ]
        pairs = zip(trips["origin"][arrived], trips["destination"][arrived], strict=True)
        fastest_h = np.array([scenario.roads.hours(*pair) for pair in pairs], dtype=float)
        yield (
            "a detour is the time driven beyond the fastest route",
            _equal(driven_h - fastest_h, trips["detour_min"][arrived] / 60),
        )


def _stations(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    swaps, segments, nodes = tables["swaps"], tables["charging"], list(scenario.roads.graph)
    for number in np.unique(swaps["station"]):
        spec, here = scenario.stations[nodes[number]], swaps["station"] == number
        if spec.queue is None:
            yield "the first to come is served first", np.diff(swaps["arrive_h"][here]) >= 0
        yield "a bay holds one vehicle", _at_most(spec.bays, swaps["start_h"][here], swaps["end_h"][here])
    for number, node in enumerate(nodes):
        if (spec := scenario.stations.get(node)) and spec.chargers < spec.batteries:
            working = (segments["station"] == number) & (segments["power_kw"] != 0)
            yield (
                "a charger holds one battery",
                _at_most(spec.chargers, segments["start_h"][working], segments["end_h"][working]),
            )


def _at_most(places: int, start_h: Floats, end_h: Floats) -> np.ndarray:
    """No more than so many spans overlap if the n-th to start waits for the (n - places)-th to end."""
    return np.sort(start_h)[places:] >= np.sort(end_h)[:-places] - SLACK


def _outages(tables: dict[str, Columns]) -> Checks:
    outages, swaps, grid = tables["outages"], tables["swaps"], tables["grid"]
    for station in np.unique(outages["station"]):
        closed, cut_off = ((outages["station"] == station) & (outages["grid"] == kind) for kind in (0, 1))

        def within(chosen: np.ndarray, start_h: Floats, end_h: Floats) -> np.ndarray:
            last_begun = np.searchsorted(outages["start_h"][chosen], start_h, side="right")
            return end_h <= np.append(-np.inf, outages["end_h"][chosen])[last_begun]

        start_h = swaps["start_h"][swaps["station"] == station]
        yield "no swap starts at a closed station", ~within(closed, start_h - SLACK, start_h + SLACK)
        here = grid["station"] == station
        dark = within(cut_off, grid["start_h"][here], grid["end_h"][here])
        exchanged = (grid["import_kwh"] + grid["export_kwh"])[here]
        yield "a failed grid connection carries nothing", exchanged[dark] <= 10 * SLACK


def _energy(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    battery, segments, grid = scenario.settings.battery, tables["charging"], tables["grid"]
    edges_h = scenario.edges_h
    numbers, places = np.unique(grid["station"], return_inverse=True)

    def by_interval(table: Columns, station: np.ndarray, values: np.ndarray) -> np.ndarray:
        interval = np.searchsorted(edges_h, table["start_h"] + 1e-8, side="right") - 1
        return np.bincount(station * len(edges_h) + interval, values, minlength=len(numbers) * len(edges_h))

    def drawn(segments: Columns) -> np.ndarray:
        kwh = _kwh(segments)
        at_meter = np.where(kwh > 0, kwh / battery.efficiency, kwh * battery.efficiency)
        return by_interval(segments, np.searchsorted(numbers, segments["station"]), at_meter)

    supplied = grid["import_kwh"] + grid["solar_kwh"] - grid["export_kwh"] - grid["own_kwh"]
    at_batteries = sum(map(drawn, pieces(segments)))
    at_meters = by_interval(grid, places, supplied)
    yield "each station's meter agrees with its batteries", np.allclose(at_batteries, at_meters, SLACK, 1e-3)
    supplies, nodes = scenario.supplies, list(scenario.roads.graph)
    sunshine = [np.append(supplies[nodes[number]].solar_kw.integrals(edges_h), 0) for number in numbers]
    used = by_interval(grid, places, grid["solar_kwh"])
    yield "no more sunshine is used than there is", used <= np.concatenate(sunshine) * (1 + SLACK) + 1e-3


def _places(scenario: Scenario, stock: dict[str, list[float]], tables: dict[str, Columns]) -> Checks:
    segments, swaps, trips = tables["charging"], tables["swaps"], tables["trips"]
    hours = sum(
        np.bincount(some["station"], some["end_h"] - some["start_h"], len(scenario.roads.graph))
        for some in pieces(segments)
    )
    held = np.nan_to_num(per_station(scenario, "batteries"))
    yield "each station holds all its batteries all the time", _equal(hours, held * scenario.close_h)
    initial = np.concatenate([*stock.values()])
    parts = min(len(segments["battery"]) // PIECE_ROWS + 1, MOST_PARTS)
    for part in range(parts):
        yield from _stories(segments, swaps, initial, part, parts)
    yield "swaps are counted to their vehicles", trips["swaps"].sum() == len(swaps["vehicle"])


def _stories(segments: Columns, swaps: Columns, initial: Floats, part: int, parts: int) -> Checks:
    """Each battery's story, told by its segments and its swaps, must join up in place, time and SOC."""
    mine = np.concatenate([some["battery"] % parts == part for some in pieces(segments)]).nonzero()
    segments = {name: values[mine] for name, values in segments.items()}
    events = [
        [
            segments[name]
            for name in ("battery", "start_h", "end_h", "station", "station", "soc_start", "soc_end")
        ]
    ]
    turns = [np.full(len(segments["battery"]), np.inf)]
    for way in "in", "out":
        (mine,) = np.nonzero(swaps[f"battery_{way}"] % parts == part)
        battery, at_h, soc = (swaps[name][mine] for name in (f"battery_{way}", "start_h", f"soc_{way}"))
        places = -1 - swaps["vehicle"][mine], swaps["station"][mine]  # vehicles count downwards
        events.append([battery, at_h, at_h, *(places if way == "in" else places[::-1]), soc, soc])
        turns.append(mine)
    battery, start_h, end_h, came, went, soc_start, soc_end = map(np.concatenate, zip(*events, strict=True))
    order = np.lexsort((np.concatenate(turns), start_h, battery))
    same = np.diff(battery[order]) == 0
    this, then = order[:-1][same], order[1:][same]
    yield "each battery is in one place", (went[this] == came[then]) & (start_h[then] >= end_h[this] - SLACK)
    this, then = this[went[this] >= 0], then[went[this] >= 0]
    yield "a battery in a station is never lost sight of", _equal(end_h[this], start_h[then])
    yield "SOC changes only by charging or driving", _equal(soc_end[this], soc_start[then])
    first = order[np.append(True, ~same)[: len(order)]]
    own = initial[part::parts]
    yield "batteries start as the scenario says", _equal(soc_start[first[: len(own)]], own)
    yield (
        "all other batteries come with vehicles",
        (came[first] == len(initial) - 1 - battery[first])[len(own) :],
    )


def _totals(scenario: Scenario, tables: dict[str, Columns], totals: Metrics) -> Checks:
    trips, swaps, segments, grid = (tables[name] for name in ("trips", "swaps", "charging", "grid"))
    yield "every total is a number", np.isfinite(list(totals.values()))
    from_h, capacity_kwh = (
        scenario.settings.time.warmup_hours - SAME_TIME_H,
        scenario.settings.battery.capacity_kwh,
    )

    def summed(table: Columns, values: np.ndarray, time: str = "start_h") -> float:
        return values.sum(where=table[time] >= from_h)

    outcomes, abandoned = trips["outcome"][trips["depart_h"] >= from_h], tables["abandoned"]
    failed = (trips["outcome"] == Outcome.INFEASIBLE) | (trips["outcome"] == Outcome.STRANDED)
    unfinished = trips["outcome"] == Outcome.UNFINISHED
    yield "the trips that failed are lost, and none that arrived", (trips["lost"] == failed) | unfinished
    sums = {
        "energy_cost": summed(grid, grid["cost"]),
        "wear_cost": summed(segments, segments["wear_cost"]),
        **{name: summed(grid, grid[name]) for name in ENERGIES},
        "trips": len(outcomes),
        **{outcome.name.lower(): np.sum(outcomes == outcome) for outcome in Outcome},
        "swaps": np.sum(swaps["arrive_h"] >= from_h),
        "releases": summed(swaps, swaps["kind"], "arrive_h"),
        "sold_kwh": summed(swaps, swaps["soc_out"] - swaps["soc_in"], "arrive_h") * capacity_kwh,
        "rewards": summed(swaps, swaps["reward"], "arrive_h"),
        "payments": summed(swaps, swaps["payment"], "arrive_h"),
        "surcharges": summed(swaps, swaps["surcharge"], "arrive_h"),
        "left_queue": summed(abandoned, abandoned["cause"] == Cause.PATIENCE, "arrive_h"),
        "still_waiting": np.sum(abandoned["cause"] == Cause.END_OF_RUN),
        "lost": summed(trips, trips["lost"], "depart_h"),
        "lost_cost": summed(trips, trips["lost"], "depart_h") * scenario.lost_trip_cost,
        "detours": summed(trips, trips["detour_min"] > 0, "depart_h"),
        "refused_releases": summed(trips, trips["refusals"], "depart_h"),
    }
    if from_h < 0:  # a warm-up cuts through trips, and their sums then say nothing
        delay_h = (trips["wait_min"] + trips["detour_min"]).sum() / 60 + (
            swaps["end_h"] - swaps["start_h"]
        ).sum()
        # What a station's batteries have lost is what swaps took from them, less what charging added.
        nodes = scenario.roads.graph
        taken = np.bincount(swaps["station"], swaps["soc_out"] - swaps["soc_in"], len(nodes))
        added = np.bincount(segments["station"], segments["soc_end"] - segments["soc_start"], len(nodes))
        used_kwh = (taken - added) * capacity_kwh
        sums["stock_used_kwh"] = used_kwh.sum()
        sums["stock_used_cost"] = used_kwh @ [scenario.stock_values.get(node, 0.0) for node in nodes]
        from_vehicles = scenario.stock_value * capacity_kwh * (trips["soc_start"] - trips["soc_end"]).sum()
        sums["delay_cost"] = delay_h * scenario.settings.demand.time_value_per_h
        sums["road_wear"] = trips["road_wear"].sum()
        sums["stock_adjustment"] = sums["stock_used_cost"] + from_vehicles
    sums["total_cost"] = totals["energy_cost"] + totals["demand_charge"] + totals["wear_cost"]
    sums["system_cost"] = sum(totals[name] for name in SYSTEM_COSTS)
    sums["operator_cost"] = sum(totals[name] for name in OPERATOR_COSTS)
    for name, value in sums.items():
        yield f"the tables add up to {name}", np.isclose(totals[name], value, rtol=SLACK, atol=1e-3)
