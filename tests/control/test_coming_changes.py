"""Every built-in controller sees a limit on the connection coming, and copes with a change in consumption."""

import pytest

import swapway
from swapway.control.registry import BUILT_IN

CHEAP_WHILE_SHED = {
    "stations.batteries": 1,
    "stations.initial_soc": 0.1,
    "demand.notice_min": 300,
    "grid.price_per_kwh": [0.3, 0.3, 0.05, 0.05] + [0.3] * 20,
}


@pytest.mark.parametrize(
    ("controller", "shed_kw"),
    [*((name, 0) for name in BUILT_IN), ("offpeak", 10), ("balanced", 10), ("mpc", 10)],
)
def test_a_battery_is_charged_ahead_of_a_call_to_shed_load(small, controller, shed_kw):
    """A driver needs 80 kWh at hour 4. The two cheap hours before would give 100, but for the limit."""
    grid_kw = [{"value": 50}, {"value": shed_kw, "time": "02:00-04:00"}]
    scenario = small(
        CHEAP_WHILE_SHED | {"time.hours": 5, "stations.grid_kw": grid_kw}, [(4, "A", "end", 0.2)]
    )
    run = swapway.simulate(scenario, controller)
    assert run.grid.query("start_h < 2").import_kwh.sum() >= 80 - 2 * shed_kw - 1e-6
    assert run.totals["mean_wait_min"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("controller", ["balanced", "m3", "mpc"])
def test_stops_follow_the_consumption_at_departure(small, controller):
    """A battery lasts 400 km, and from hour 2 only 160. Then one stop is no longer enough for 300 km."""
    keys = {"stations.at": ["A", "B", "C"], "stations.batteries": 8, "stations.bays": 2}
    keys["demand.consumption_factor"] = [{"value": 1}, {"value": 2.5, "time": "02:00-24:00"}]
    keys["demand.flows"] = [{"origin": "A", "destination": "end", "per_hour": 2, "soc": 0.2}]
    run = swapway.simulate(small(keys), controller)
    stops = run.swaps.groupby("vehicle").size().reindex(run.trips["vehicle"])
    assert list(stops) == [1 if depart_h < 2 else 3 for depart_h in run.trips["depart_h"]]
    assert set(stops) == {1, 3} and set(run.trips["outcome"]) == {"arrived"}
