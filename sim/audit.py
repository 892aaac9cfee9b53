"""The checks that every run passes before it reports. Each compares two independent records."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..agents.records import SERVICES, Outcome
from ..core.arrays import PIECE_ROWS, Columns, Floats, Ints, pieces
from ..core.errors import RunError
from ..scenario.scenario import Scenario
from .audit_totals import SLACK, Checks, check_totals
from .tables import per_rack, per_station
from .totals import Metrics

MOST_PARTS = 32  # the batteries' histories are checked in up to so many parts, to save memory


def audit(
    scenario: Scenario, stock: dict[str, list[float]], tables: dict[str, Columns], totals: Metrics
) -> None:
    """Raise `RunError` for the first rule that the run has broken."""
    for checks in (
        _vehicles(scenario, tables),
        *(_segments(scenario, segments) for segments in pieces(tables["charging"])),
        _plugs(scenario, tables),
        _breaks(scenario, tables),
        _limits(scenario, tables),
        _routes(scenario, tables),
        _stations(scenario, tables),
        _outages(tables),
        _energy(scenario, tables),
        _places(scenario, stock, tables),
        check_totals(scenario, tables, totals),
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
    visits = swaps, tables["sessions"]
    gained = sum(np.bincount(table["vehicle"], table["soc_out"] - table["soc_in"], count) for table in visits)
    yield "each vehicle's energy balances", _equal(trips["soc_start"] - used + gained, trips["soc_end"])
    stayed = trips["outcome"] == Outcome.INFEASIBLE
    yield (
        "an infeasible trip does not set out",
        (trips["distance_km"] + trips["swaps"] + trips["sessions"])[stayed] == 0,
    )
    yield (
        "a swap follows its arrival",
        (swaps["arrive_h"] <= swaps["start_h"]) & (swaps["start_h"] <= swaps["end_h"] + SLACK),
    )
    ready, release = scenario.by_pack("soc_ready", swaps["pack"]) - SLACK, swaps["kind"] == 1
    yield "a refill hands out a ready battery", (swaps["soc_out"] >= ready)[swaps["kind"] == 0]
    yield (
        "a partial refill hands out a fuller battery",
        (swaps["soc_out"] > swaps["soc_in"])[swaps["kind"] == 2],
    )
    for service, table in zip(SERVICES, visits, strict=True):
        may_not = [name for name, kind in scenario.classes.items() if service not in kind.uses]
        is_wrong = trips["vehicle_class"][table["vehicle"]].isin(may_not) if may_not else False
        yield f"only a class that can {service} does so", np.logical_not(is_wrong)
    yield "a release hands out an emptier battery", (swaps["soc_out"] < swaps["soc_in"])[release]
    yield "a release saves something", swaps["saving"][release] > 0
    order = np.argsort(swaps["vehicle"], kind="stable")
    repaid = release[order[:-1]] & (np.diff(swaps["vehicle"][order]) == 0)
    given_up, received = swaps["soc_in"][order[:-1]], swaps["soc_out"][order[1:]]
    yield "a release is made good at the next swap", (received >= given_up - SLACK)[repaid]


def _in_limits(scenario: Scenario, socs: Floats, packs: Ints) -> np.ndarray:
    low, high = (scenario.by_pack(key, packs) for key in ("soc_min", "soc_max"))
    return (socs >= low - SLACK) & (socs <= high + SLACK)


def _segments(scenario: Scenario, segments: Columns, limits_kw: tuple[Any, Any] | None = None) -> Checks:
    """Check charging segments. `limits_kw` are each row's highest discharge and charge, or its rack's."""
    packs, kw = segments["pack"], segments["power_kw"]
    for socs in segments["soc_start"], segments["soc_end"]:
        yield "SOC stays in its limits", _in_limits(scenario, socs, packs)
    low, high = limits_kw or (
        per_rack(scenario, field)[segments["station"], packs] for field in ("discharge_kw", "fast_kw")
    )
    yield "power stays in its limits", (kw >= -low - SLACK) & (kw <= high + SLACK)
    curves = [pack.charge_curve for pack in scenario.packs.values()]
    for number in np.unique(packs).tolist() if any(curves) else ():
        of_pack = packs == number
        starts, ends, since_soc = segments["soc_start"][of_pack], segments["soc_end"][of_pack], 0.0
        for soc, most_kw in curves[number] or ():
            on_step = (starts < soc - SLACK) & (ends > since_soc + SLACK)
            yield "charging keeps to the charge curve", kw[of_pack][on_step] <= most_kw + SLACK
            since_soc = soc
    gained_kwh = (segments["soc_end"] - segments["soc_start"]) * scenario.by_pack("capacity_kwh", packs)
    yield "SOC follows from power", _equal(_kwh(segments), gained_kwh)


def _plugs(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    sessions, segments, nodes = tables["sessions"], tables["plugging"], list(scenario.roads.graph)
    count, names = len(tables["trips"]["vehicle"]), list(scenario.packs)
    charged = np.bincount(segments["vehicle"], segments["soc_end"] - segments["soc_start"], count)
    gained = np.bincount(sessions["vehicle"], sessions["soc_out"] - sessions["soc_in"], count)
    yield "a session gives what its plug has charged", _equal(charged, gained)
    yield "a session follows its arrival", sessions["arrive_h"] <= sessions["start_h"]
    for number in np.unique(sessions["station"]):
        spec, here = scenario.stations[nodes[number]], sessions["station"] == number
        yield (
            "a plug holds one vehicle",
            _at_most(spec.plugs, sessions["start_h"][here], sessions["end_h"][here]),
        )
        if spec.queue is None:
            yield "the first to come is plugged in first", np.diff(sessions["arrive_h"][here]) >= 0
        at_station = {name: values[segments["station"] == number] for name, values in segments.items()}
        yield from _segments(
            scenario, at_station, (0.0, np.array(list(map(spec.plug_kw_for, names)))[at_station["pack"]])
        )


def _breaks(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    """A driver takes the breaks that the trip needs, and no more of a stay is excused than they last."""
    trips, legs = tables["trips"], tables["legs"]
    count, visits = len(trips["vehicle"]), (tables["swaps"], tables["sessions"])
    excused_h = sum(np.bincount(own["vehicle"], own["break_h"], count) for own in visits)
    yield "a stop is excused for no longer than the breaks", excused_h <= trips["break_min"] / 60 + SLACK
    for name, breaks in [(name, kind.breaks) for name, kind in scenario.classes.items() if kind.breaks]:
        own = (trips["vehicle_class"] == name) & (trips["outcome"] == Outcome.ARRIVED)
        driven_h = np.bincount(legs["vehicle"], legs["end_h"] - legs["start_h"] - legs["break_h"], count)[own]
        needed = np.ceil(driven_h / breaks.every_h - SLACK) - 1
        yield (
            "a driver takes the breaks that are due",
            trips["break_min"][own] >= needed * breaks.minutes - 60 * SLACK,
        )


def _kwh(segments: Columns) -> Floats:
    return segments["power_kw"] * (segments["end_h"] - segments["start_h"])


def _limits(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    legs, grid = tables["legs"], tables["grid"]
    yield (
        "SOC stays in its limits",
        _in_limits(scenario, legs["soc_end"], tables["trips"]["pack"][legs["vehicle"]]),
    )
    hours = grid["end_h"] - grid["start_h"]
    yield "grid_kw is kept", grid["import_kwh"] <= grid["limit_kw"] * hours + 10 * SLACK
    export_kw = per_station(scenario, "export_kw")[grid["station"]]
    yield "export_kw is kept", grid["export_kwh"] <= export_kw * hours + 10 * SLACK
    yield (
        "own_kw is kept",
        grid["own_kwh"] <= per_station(scenario, "own_kw")[grid["station"]] * hours + SLACK,
    )


def _routes(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    trips, legs, allowed_min = tables["trips"], tables["legs"], scenario.settings.network.max_detour_min
    yield "no detour is longer than max_detour_min", trips["detour_min"] <= allowed_min + SLACK
    if allowed_min:
        arrived = np.flatnonzero(trips["outcome"] == Outcome.ARRIVED)
        driven_h = np.bincount(
            legs["vehicle"], legs["end_h"] - legs["start_h"] - legs["break_h"], len(trips["outcome"])
        )[arrived]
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
        for pack in np.unique(swaps["pack"][here]) if spec.queue is None else ():
            in_turn = here & (swaps["pack"] == pack) & (swaps["kind"] != 2)
            yield "the first to come is served first", np.diff(swaps["arrive_h"][in_turn]) >= 0
        yield "a bay holds one vehicle", _at_most(spec.bays, swaps["start_h"][here], swaps["end_h"][here])
    chargers = per_rack(scenario, "chargers")
    for number, pack in np.argwhere(chargers < per_rack(scenario, "batteries")):
        working = (segments["station"] == number) & (segments["pack"] == pack) & (segments["power_kw"] != 0)
        spans = segments["start_h"][working], segments["end_h"][working]
        yield "a charger holds one battery", _at_most(int(chargers[number, pack]), *spans)


def _at_most(places: int, start_h: Floats, end_h: Floats) -> np.ndarray:
    """Check that at most `places` spans overlap: the n-th start must follow the (n - places)-th end."""
    return (places > 0) & (np.sort(start_h)[places:] >= np.sort(end_h)[: max(len(end_h) - places, 0)] - SLACK)


def _outages(tables: dict[str, Columns]) -> Checks:
    outages, swaps, grid = tables["outages"], tables["swaps"], tables["grid"]
    for station in np.unique(outages["station"]):
        closed, cut_off = ((outages["station"] == station) & (outages["grid"] == kind) for kind in (0, 1))

        def within(chosen: np.ndarray, start_h: Floats, end_h: Floats) -> np.ndarray:
            last_begun = np.searchsorted(outages["start_h"][chosen], start_h, side="right")
            return end_h <= np.append(-np.inf, outages["end_h"][chosen])[last_begun]

        for what, visits in ("swap", swaps), ("session", tables["sessions"]):
            start_h = visits["start_h"][visits["station"] == station]
            yield f"no {what} starts at a closed station", ~within(closed, start_h - SLACK, start_h + SLACK)
        here = grid["station"] == station
        dark = within(cut_off, grid["start_h"][here], grid["end_h"][here])
        exchanged = (grid["import_kwh"] + grid["export_kwh"])[here]
        yield "a failed grid connection carries nothing", exchanged[dark] <= 10 * SLACK


def _energy(scenario: Scenario, tables: dict[str, Columns]) -> Checks:
    segments, grid = tables["charging"], tables["grid"]
    edges_h = scenario.edges_h
    numbers, places = np.unique(grid["station"], return_inverse=True)

    def by_interval(table: Columns, station: np.ndarray, values: np.ndarray) -> np.ndarray:
        interval = np.searchsorted(edges_h, table["start_h"] + 1e-8, side="right") - 1
        return np.bincount(station * len(edges_h) + interval, values, minlength=len(numbers) * len(edges_h))

    def drawn(segments: Columns) -> np.ndarray:
        kwh, efficiency = _kwh(segments), scenario.by_pack("efficiency", segments["pack"])
        at_meter = np.where(kwh > 0, kwh / efficiency, kwh * efficiency)
        return by_interval(segments, np.searchsorted(numbers, segments["station"]), at_meter)

    supplied = grid["import_kwh"] + grid["solar_kwh"] - grid["export_kwh"] - grid["own_kwh"]
    at_plugs = drawn(tables["plugging"])
    yield (
        "each station's meter agrees with its plugs",
        np.allclose(at_plugs, by_interval(grid, places, grid["plug_kwh"]), SLACK, 1e-3),
    )
    at_batteries = sum(map(drawn, pieces(segments))) + at_plugs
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
    packs = np.full(max(segments["battery"].max(initial=0), swaps["battery_out"].max(initial=0)) + 1, -1)
    packs[segments["battery"]] = segments["pack"]
    given = packs[swaps["battery_out"]]  # a battery that is handed on at once has no segment
    yield "a swap hands out the vehicle's own pack", (given == swaps["pack"]) | (given < 0)
    initial = np.concatenate([*stock.values()])
    parts = min(len(segments["battery"]) // PIECE_ROWS + 1, MOST_PARTS)
    for part in range(parts):
        yield from _histories(segments, swaps, initial, part, parts)
    yield "swaps are counted to their vehicles", trips["swaps"].sum() == len(swaps["vehicle"])


def _histories(segments: Columns, swaps: Columns, initial: Floats, part: int, parts: int) -> Checks:
    """Check that each battery's history of segments and swaps is continuous in place, time and SOC."""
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
        places = -1 - swaps["vehicle"][mine], swaps["station"][mine]  # vehicles get negative numbers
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
    initial_socs = initial[part::parts]
    yield "batteries start as the scenario says", _equal(soc_start[first[: len(initial_socs)]], initial_socs)
    yield (
        "all other batteries come with vehicles",
        (came[first] == len(initial) - 1 - battery[first])[len(initial_socs) :],
    )
