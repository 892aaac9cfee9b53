"""The audit against runs that are broken on purpose."""

import copy

import pytest
from worlds import by_hour, ordering

from swapway import RunError, Simulation, Stop, simulate
from swapway.agents.driver import Driver
from swapway.agents.meter import Meter
from swapway.agents.rack import Rack
from swapway.agents.station import Station
from swapway.sim.audit import audit
from swapway.sim.tables import collect
from swapway.sim.totals import run_totals


@pytest.fixture(scope="module")
def sound(small):
    """The records of a run with a release, a queue, an infeasible trip, sunshine and both kinds of outage."""
    keys = {
        "stations.at": ["A", "B"],
        "stations.override.A": {"initial_soc": 0.4, "grid_kw": 80, "solar_kwp": 10},
        "grid.solar_per_kwp": by_hour(1, 0),
        "wear": {},
        "outages": [
            {"station": "B", "start_h": 6, "hours": 1},
            {"station": "B", "kind": "grid", "start_h": 2, "hours": 1},
        ],
    }
    trips = [(0.1, "A", "end", 0.8, "yes"), (1, "A", "end", 0.2, "no"), (1.01, "A", "end", 0.2, "no")]
    scenario = small(keys, [*trips, (2, "C", "end", 0.1, "no")])
    plan = ordering({0: 20, 1: 20}, {"A": 50, "B": 50}, {0: (Stop("A", "release", 1), Stop("B"))})
    simulation = Simulation(scenario)
    while not simulation.done:
        simulation.step(plan.plan(simulation.snapshot))
    model = simulation.model
    tables = collect(model)
    totals, _ = run_totals(scenario, tables)
    audit(scenario, model.stock, tables, totals)
    assert tables["swaps"]["vehicle"].tolist() == [0, 1, 0, 2]
    return scenario, model.stock, tables, totals


@pytest.mark.parametrize(
    ("table", "column", "row", "value", "rule"),
    [
        ("trips", "vehicle", 1, 0, "each vehicle has one outcome"),
        ("trips", "soc_end", 1, 0.5, "each vehicle's energy balances"),
        ("trips", "distance_km", 3, 1, "an infeasible trip does not set out"),
        ("trips", "swaps", 1, 2, "swaps are counted to their vehicles"),
        ("swaps", "arrive_h", 0, 0.2, "a swap follows its arrival"),
        ("swaps", "arrive_h", 3, 0.5, "the first to come is served first"),
        ("swaps", "kind", 0, 0, "a refill hands out a ready battery"),
        ("swaps", "kind", 1, 1, "a release hands out an emptier battery"),
        ("swaps", "saving", 0, 0, "a release saves something"),
        ("swaps", "end_h", 1, 7, "a bay holds one vehicle"),
        ("swaps", "battery_out", 3, 2, "each battery is in one place"),
        ("charging", "soc_end", 0, 0.95, "SOC stays in its limits"),
        ("charging", "power_kw", 0, 51, "power stays in its limits"),
        ("charging", "power_kw", 0, -11, "power stays in its limits"),
        ("charging", "power_kw", 0, 1, "SOC follows from power"),
        ("charging", "start_h", -1, 7.5, "each station holds all its batteries"),
        ("grid", "import_kwh", 0, 81, "grid_kw is kept"),
        ("grid", "export_kwh", 0, 1, "export_kw is kept"),
        ("grid", "import_kwh", -1, 1, "meter agrees with its batteries"),
        ("outages", "start_h", 1, 0, "no swap starts at a closed station"),
        ("outages", "end_h", 0, 4, "a failed grid connection carries nothing"),
    ],
)
def test_the_audit_names_the_rule_that_a_false_record_breaks(sound, table, column, row, value, rule):
    scenario, stock, tables, totals = sound
    tables = copy.deepcopy(tables)
    tables[table][column][row] = value
    with pytest.raises(RunError, match=rule):
        audit(scenario, stock, tables, totals)


def test_the_audit_sees_sunshine_that_never_shone(sound):
    scenario, stock, tables, totals = sound
    tables = copy.deepcopy(tables)
    tables["grid"]["import_kwh"][0] -= 1
    tables["grid"]["solar_kwh"][0] += 1
    with pytest.raises(RunError, match="sunshine"):
        audit(scenario, stock, tables, totals)


def test_the_audit_sees_a_stock_that_was_not_there(sound):
    scenario, stock, tables, totals = sound
    with pytest.raises(RunError, match="batteries start as the scenario says"):
        audit(scenario, stock | {"A": [0.4, 0.5]}, tables, totals)


def test_the_audit_sees_each_false_total(sound):
    scenario, stock, tables, totals = sound
    unchecked = {"mean_wait_min", "p95_wait_min", "max_wait_min", "long_waits", "through_cost"}
    unchecked |= {"plan_cuts", "failed_solves"}
    for name in [name for name in totals if name not in unchecked and not name.startswith("predicted")]:
        with pytest.raises(RunError, match="the tables add up"):
            audit(scenario, stock, tables, totals | {name: totals[name] + 1})
    with pytest.raises(RunError, match="every total is a number"):
        audit(scenario, stock, tables, totals | {"p95_wait_min": float("nan")})


@pytest.mark.parametrize(
    ("kind", "method", "fault", "rule"),
    [
        (
            Meter,
            "take_reading",
            lambda real: lambda meter: [0.99 * kwh for kwh in real(meter)],
            "meter agrees",
        ),
        (
            Rack,
            "_allowed",
            lambda real: lambda rack, order: real(rack, order)._replace(until_soc=1),
            "SOC stays",
        ),
        (Driver, "least_soc", lambda real: lambda *_: 0.0, "a refill hands out a ready battery"),
        (Station, "clear_queues", lambda real: lambda *_: [], "no swap starts at a closed station"),
    ],
    ids=["a meter that runs slow", "overcharging", "flat batteries handed out", "an outage ignored"],
)
def test_a_broken_simulator_reports_nothing(small, monkeypatch, kind, method, fault, rule):
    scenario = small({"outages": [{"start_h": 1.5, "hours": 2}]}, [(1, "A", "end", 0.2)] * 3)
    assert simulate(scenario, "asap").totals["swaps"] == 2
    monkeypatch.setattr(kind, method, fault(getattr(kind, method)))
    with pytest.raises(RunError, match=rule):
        simulate(scenario, "asap")
