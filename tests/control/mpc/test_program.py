"""The program is the one that `docs/mpc.md` writes down."""

import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks.planning import whole
from swapway.control.mpc import rows
from swapway.control.mpc.controller import MpcPlanner, horizon_of
from swapway.control.mpc.deadlines import Task
from swapway.control.mpc.duals import first_solve
from swapway.control.mpc.ready_stock import ReadyStock
from swapway.control.mpc.sparse import values_at
from swapway.control.rules.asap import Asap

PAGE = Path(__file__).resolve().parents[3] / "docs" / "mpc.md"
EXAMPLE = {
    "stations.batteries": 1,
    "stations.initial_soc": 0.1,
    "demand.notice_min": 300,
    "grid.price_per_kwh": [0.3, 0.1, 0.2] + [0.3] * 21,
    "control.mpc_gap": 0,
}


def first_snapshot(scenario, watched):
    return watched(scenario, Asap)[1][0][0]


@pytest.fixture(scope="module")
def solved(small, watched):
    """The first program of the page's example, with some keys set anew, and its last pricing."""

    def solve(keys=None, depart_h=3, drivers=1):
        scenario = small(EXAMPLE | (keys or {}), [(depart_h, "A", "end", 0.2)] * drivers)
        snapshot = first_snapshot(scenario, watched)
        program = MpcPlanner().program(snapshot, horizon_of(snapshot))
        return program, first_solve(program, None)

    return solve


def values(program, variable):
    """At the only station."""
    return values_at(program.master.station_values, getattr(program.station_columns, variable))[0]


def test_the_example_costs_its_energy_and_time_less_the_energy_stored(solved):
    program, pricing = solved()
    assert values(program, "imports")[:3] == pytest.approx([0, 50, 30])
    assert program.master.cost == pytest.approx(11 + 2 - 80 * 0.225)
    assert pricing.bound == pytest.approx(11 + 2 - 80 * 0.225)


def test_import_above_the_peak_so_far_raises_the_peak(solved):
    """At a high demand charge, 80 kWh are spread evenly over the four hours before the driver comes."""
    keys = {"grid.demand_charge_per_kw": 100, "time": {"hours": 5, "tail_hours": 3}}
    program, _ = solved(keys, depart_h=4)
    assert values(program, "peak_rise") == pytest.approx([20])
    assert values(program, "imports")[:4] == pytest.approx([20] * 4)


def test_a_waiting_drivers_battery_comes_in_only_when_the_driver_is_served(solved):
    """The first gets the only battery at 0.5. The one left is in at 0.6, and ready 70 kWh later."""
    program, _ = solved({"stations.initial_soc": 0.65}, depart_h=0, drivers=2)
    margin_per_h = program.sets.wait_cost_per_h - 20
    assert (program.master.cost - program.real_cost()) / margin_per_h == pytest.approx(0.5 + 2.0)
    assert values(program, "imports")[:2] == pytest.approx([25 + 20, 50])


def test_the_page_names_each_family_of_rows_and_of_station_columns(solved):
    page = PAGE.read_text(encoding="utf-8")
    assert set(re.findall(r"(?m)^\*\*`(\w+)`\*\*", page)) == {n for n in vars(rows) if n.endswith("_rows")}
    families = {
        name
        for name, value in vars(solved()[0].station_columns).items()
        if isinstance(value, np.ndarray) and value.dtype.kind == "i"
    }
    assert set(re.findall(r"(?m)^\| `(\w+)\[", page)) == families


@pytest.mark.parametrize(
    "keys",
    [
        {"stations.chargers": 1, "stations.own_kw": 5, "battery.charge_curve": [[0.7, 50], [0.9, 20]]},
        {"stations.grid_kw": 40, "grid.demand_charge_per_kw": 30, "grid.demand_window_min": 120},
    ],
)
def test_column_generation_finds_the_optimum_of_the_whole_program(small, watched, keys):
    keys = keys | {"stations.at": ["A", "B"], "stations.initial_soc": 0.6, "demand.notice_min": 300}
    keys |= {"control.mpc_gap": 0, "control.mpc_rounds": 500, "control.level_kwh": 10, "wear.per_kwh": 0.02}
    trips = [(0.3 * vehicle, "A", "end", 0.25 + 0.03 * vehicle) for vehicle in range(8)]
    snapshot = first_snapshot(small(keys, trips), watched)
    program = MpcPlanner().program(snapshot, horizon_of(snapshot))
    first_solve(program, None)
    assert program.real_cost() < program.master.cost  # some drivers wait
    for station in (0, 1):
        program.turns.list_later_turns(station)
    highs = whole(program)
    highs.run()
    assert program.master.cost == pytest.approx(highs.getObjectiveValue(), rel=1e-6)


def test_swaps_that_a_period_has_no_time_for_wait_for_the_next(small, watched):
    """A's bay takes two an hour. Five come at once: three are left after one hour, and one after two."""
    keys = {"stations.at": ["A", "B"], "stations.batteries": 9, "stations.swap_min": 30}
    keys |= {"demand.notice_min": 300, "control.mpc_gap": 0}
    with_a_choice = [(hour, "A", "end", 0.35) for hour in (0.9, 1.9, 2.9)]  # so that A has bay rows
    snapshot = first_snapshot(small(keys, [(0.01, "A", "end", 0.2)] * 5 + with_a_choice), watched)
    program = MpcPlanner().program(snapshot, horizon_of(snapshot))
    first_solve(program, None)
    assert values(program, "bay_queue")[:3] == pytest.approx([3, 1, 0])


def test_batteries_are_ready_no_sooner_than_the_connection_can_make_them(solved):
    """Each of two lacks 80 kWh. Its own charger would take 1.6 hours, and the 40 kW of the grid take two."""
    program, _ = solved({"stations.batteries": 2, "stations.grid_kw": 40})
    stock = ReadyStock(program.sets, 0, full_power_h=0)
    stock.hold([Task.rest(0.1, 0)] * 2)
    assert stock.added_wait_h(0.5) == pytest.approx(1.5)
    stock.promise(0.25, 0.2, refills=True)
    assert stock.added_wait_h(0.5) == pytest.approx(3.5)
