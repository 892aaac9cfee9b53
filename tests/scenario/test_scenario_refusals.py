"""Bad keys and values are refused while loading, with the key and the cause."""

import math
import re

import pytest

import swapway
from swapway import InputError

PRICES = "time,price EUR/MWh\n" + "".join(f"2024-05-13 {hour:02}:00,50\n" for hour in range(12))
FROM_TABLE = {"stations.at": None, "stations.file": "table.csv"}
FROM_TRIPS = {"demand.flows": [], "demand.trips": "table.csv"}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("stations.baterries", 5, "stations.baterries: unknown key. Did you mean 'batteries'?"),
        ("station.bays", 2, "Did you mean 'stations'?"),
        ("demand.flows.east.perhour", 2, "Did you mean 'per_hour'?"),
        ("stations.override.B.grid", 2, "Did you mean 'grid_kw'?"),
        ("battery.fast_kw", 50, "It belongs in stations"),
        ("hours", 5, "It belongs in time"),
        ("grid.price_per_kwh", {"file": "p.csv", "colum": "a"}, "Did you mean 'column'?"),
        (
            "wear",
            {"model": "zeng", "per_kwh": 1},
            "wear.per_kwh: unknown key. Known: a1, a2, soc_at, model, scale.",
        ),
        ("wear.model", "linear", "should be 'throughput', 'lfp', 'zeng', 'zeng-printed' or"),
        ("demand.flows.west.soc", 0.5, "the list has no entry 'west'"),
        ("format", 2, "reads format 1, not 2"),
        ("time.timezone", "Europe/Berln", "such as 'Europe/Berlin'"),
        ("time.timezone", "Aa/" * 500 + "Aa", "should be a zone's name"),
        ("time.start", "soon", "time.start: should be a valid datetime"),
        ("time.start", "0001-01-01T00:00:00", "years 1900 to 2200"),
        ("time", {"start": "2024-03-31T02:30:00", "timezone": "Europe/Berlin"}, "skip 2024-03-31 02:30"),
        ("time.warmup_hours", 10, "less than hours"),
        ("battery.soc_ready", 0.95, "soc_min < soc_ready <= soc_max"),
        ("battery.efficiency", 95, "less than or equal to 1 (got 95)"),
        ("stations.batteries", 2.5, "valid integer"),
        ("stations.batteries", 0, "greater than or equal to 1"),
        ("stations", {"at": ["B"], "slow_kw": 50, "fast_kw": 20}, "slow_kw (50) is above fast_kw (20)"),
        ("stations.initial_soc", 80, "not a percentage"),
        ("stations.solar_kwp", 10, "needs its output, grid.solar_per_kwp"),
        ("stations.at", ["B", "b"], "'b' is no node of the network. Did you mean 'B'?"),
        ("stations.at", ["B", "B"], "listed twice"),
        ("stations.at", [], "lists no station"),
        ("stations.override.A.bays", 2, "'A' has no station"),
        ("outages", [{"station": "D", "start_h": 1, "hours": 1}], "outages.0: 'D' has no station"),
        ("outages", [{"hours": 1}], "either start_h or per_day"),
        ("network.corridor_km.C", 100, "both at km 100"),
        ("network.file", "roads.csv", "either corridor_km or file"),
        ("network.length_unit", "mi", "length_unit goes with file"),
        ("demand.flows.0.origin", "Z", "demand.flows.0: 'Z' is no node"),
        ("demand.flows.0.origin", "D", "both 'D'"),
        ("demand.flows.0.vehicle_class", "van", "'van' is none of demand.classes"),
        ("demand.flows.0.per_hour", -1, "cannot be negative"),
        ("demand.flows.0.per_hour", [1] * 23, "needs 24 values"),
        ("demand.flows.0.soc", {"uniform": [0.8, 0.3]}, "lower end of uniform first"),
        ("demand.flows.0.soc", {"choice": [0.5], "weights": [1, 2]}, "one weight for each value"),
        ("demand.flows.0.soc", [0.3, 0.8], "{ uniform = [a, b] }"),
        ("grid.price_per_kwh", "prices.csv", '{ file = "prices.csv" }'),
        ("grid.price_per_kwh", {"file": "absent.csv"}, "absent.csv: no such file"),
        ("stations.batteries", 10**9, "Too many batteries: 2,000,000,000, and the limit is 200,000."),
        ("stations.batteries", 10**400, "stations.batteries"),
        ("stations.bays", 10**400, "stations.bays"),
        ("demand.scale", 1e6, "Too many expected vehicles: 60,000,000, and the limit is 10,000,000."),
        ("time.hours", 1e9, "Too many intervals: 1,000,000,000, and the limit is 600,000."),
        ("time.tail_hours", 1e9, "Too many intervals"),
        ("control.horizon_hours", 1e9, "control.horizon_hours: Too many intervals"),
        ("time", {"hours": 1e7, "interval_min": 1440}, "Too many hours"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_the_key_and_the_cause_are_named(load_small, key, value, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load_small({key: value})
    assert "small.toml" in str(caught.value)


def numeric_keys(table, prefix=""):
    for name, value in table.items():
        if isinstance(value, dict):
            yield from numeric_keys(value, f"{prefix}{name}.")
        elif type(value) in (int, float):
            yield prefix + name


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, -1, True, "many", [1], {"a": 1}])
def test_no_number_takes_an_impossible_value(load_small, value):
    scenario = load_small({"stations.slow_kw": 9, "stations.fast_kw": 9, "time.tail_hours": 1})
    keys = [*numeric_keys(scenario.settings.model_dump()), "demand.flows.0.per_hour", "demand.flows.0.soc"]
    assert len(keys) > 30
    may_be_negative = ("grid.price_per_kwh", "grid.fee_per_kwh", "network.corridor_km")
    for key in keys:
        if value != -1 or not key.startswith(may_be_negative):
            with pytest.raises(InputError, match=re.escape(key)):
                scenario.changed({key: value})


def test_prices_must_cover_the_tail_too(load_small):
    keys = {"grid.price_per_kwh": {"file": "prices.csv"}}
    with pytest.raises(InputError, match=r"grid\.price_per_kwh: .* but the run needs .* 2024-05-13 14:00"):
        load_small(keys, prices=PRICES)
    assert load_small(keys | {"time.tail_hours": 2}, prices=PRICES).close_h == 12


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        (FROM_TABLE, "node,bays\nB,1\nC,0\n", "row 3: stations.bays"),
        (FROM_TABLE, "node,bays\nB,1\nQ,1\n", "row 3: 'Q' is no node"),
        (FROM_TABLE, "node,bays\nB,1\nB,2\n", "row 3: 'B' is listed twice"),
        (FROM_TABLE, "place,bays\nB,1\n", "needs a column 'node'"),
        (FROM_TRIPS, "depart_h,origin,destination,soc\n11,A,D,0.5\n", "row 2: depart_h 11 is outside"),
        (FROM_TRIPS, "depart_h,origin,destination,soc\n1,A,D,50\n", "not a percentage"),
        (FROM_TRIPS, "depart_h,origin,destination,soc\n1,A,Q,0.5\n", "row 2: 'Q' is no node"),
        (FROM_TRIPS, "depart_h,origin,destination,soc\n1,A,D,\n", "row 2: 'soc' is blank"),
    ],
)
def test_a_bad_row_of_a_table_is_named(load_small, keys, table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_small(keys, table=table)


@pytest.mark.parametrize(
    ("line", "message"),
    [("name = = 1", "line 1"), ('name = "C:\\Users"', "write / for each backslash"), ("name = “a”", "curly")],
)
def test_broken_toml_is_explained(tmp_path, line, message):
    (file := tmp_path / "broken.toml").write_text(line, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        swapway.load(file)


def test_an_unknown_example_suggests_a_known_one():
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        swapway.load("papper")


def test_something_else_than_a_graph_is_refused(load_small):
    with pytest.raises(InputError, match="must be a networkx graph"):
        load_small(graph=[("A", "B")])


@pytest.mark.parametrize("arguments", [(None,), ("paper", ["demand.scale=2"]), ("paper", {1: 2})])
def test_arguments_of_the_wrong_kind_are_bad_input(arguments):
    with pytest.raises(swapway.InputError, match=r"not (NoneType|\[|\{)"):
        swapway.load(*arguments)


def test_a_list_of_known_keys_begins_with_those_that_share_a_word(load_small):
    with pytest.raises(InputError, match=r"unknown key. Known: batteries, "):
        load_small({"stations.number_of_spare_battery_units": 5})
