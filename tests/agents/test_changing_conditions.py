"""A grid limit and a consumption that change with time, against arithmetic."""

import pytest
from laws import check_laws
from pytest import approx
from worlds import by_hour, flow, snapshots

import swapway

SHED = [{"value": 40}, {"value": 0, "time": "00:30-02:00"}]


def test_charging_stops_while_load_is_shed_and_goes_on_afterwards(small):
    scenario = small({"stations.grid_kw": SHED}, [(0, "A", "end", 0.2)])
    run = swapway.simulate(scenario, "asap")
    check_laws(scenario, run)
    # 70 kWh are lacking: 16 come from 0:06 to 0:30, and the other 54 take 1.35 hours from 2:00.
    assert run.grid.import_kwh.tolist()[:4] == approx([16, 0, 40, 14])
    assert run.charging.query("power_kw > 0").end_h.max() == approx(3.35)


def test_controllers_are_told_the_limit_of_each_interval(small):
    first = snapshots(small({"stations.grid_kw": SHED}, [(0, "A", "end", 0.2)]))[0]
    assert first.forecast.grid_kw["A"][:3].tolist() == approx([20, 0, 40])
    assert first.stations["A"].spec.grid_kw == 40


def test_a_limit_is_read_from_a_file_in_its_unit(small, tmp_path):
    rows = "".join(f"2024-01-01 {hour:02}:00,{0.02 if hour == 1 else 0.05}\n" for hour in range(24))
    (path := tmp_path / "limit.csv").write_text("time,limit (MW)\n" + rows)
    keys = {"stations.grid_kw": {"file": str(path)}, "time.start": "2024-01-01T00:00:00"}
    assert small(keys, [(0, "A", "end", 0.2)]).supplies["A"].grid_kw.at([0.5, 1.5]).tolist() == [50, 20]


def test_a_trip_keeps_the_consumption_of_its_departure(small):
    trips = [(0.9, "A", "end", 0.2), (1.1, "A", "end", 0.2)]
    run = swapway.simulate(small({"demand.consumption_factor": by_hour(1, 1.25)}, trips), "asap")
    assert run.trips.soc_end.tolist() == approx([0.9 - 0.6, 0.9 - 0.75])


def test_a_flow_and_its_typical_trips_have_the_factor(small):
    keys = {"demand.consumption_factor": by_hour(1, 1.25), "demand.flows": [flow(5)]}
    scenario = small(keys)
    trips = swapway.simulate(scenario, "asap").trips
    assert trips.kwh_per_km.tolist() == approx([0.2 if hour < 1 else 0.25 for hour in trips.depart_h])
    typical = {trip.kwh_per_km: share for trip, share in scenario.flows[0].typical.items()}
    assert typical == approx({0.2: 0.25, 0.25: 0.75})


@pytest.mark.parametrize("factor", [0, 130])
def test_a_factor_that_cannot_be_meant_is_refused(small, factor):
    with pytest.raises(swapway.InputError, match="consumption_factor: must be above 0 and at most 10"):
        small({"demand.consumption_factor": factor, "demand.flows": [flow(5)]})
