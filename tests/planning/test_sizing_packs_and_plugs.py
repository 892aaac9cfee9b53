"""Sizes for several packs and for plugs, against arithmetic and a plain long run."""

import numpy as np
import pytest

import swapway
from swapway.planning.sizing.sizes import STEPS, free_range
from swapway.planning.sizing.trials import Trials
from swapway.report.text import sizing as sizing_text
from swapway.runtime.steady_state.repeating import Days

ROAD = {
    "time": {"interval_min": 1440},
    "network": {"corridor_km": {"A": 0, "end": 250}},
    "battery": {"efficiency": 1, "soc_ready": 0.9},
    "packs": {"car": {"capacity_kwh": 100}, "truck": {"capacity_kwh": 500}},
    "stations": {"at": ["A"], "plugs": 1, "plug_kw": {"car": 100, "truck": 400}, "fast_kw": 200},
}
CAR, TRUCK = {"pack": "car", "kwh_per_km": 0.2}, {"pack": "truck", "kwh_per_km": 1}


def arriving(folder, classes, counts, keys):
    """So many of each class come together at noon, with 20%."""
    rows = "".join(f"12,A,end,0.2,{name}\n" * count for name, count in zip(classes, counts, strict=True))
    (folder / "trips.csv").write_text(f"depart_h,origin,destination,soc,vehicle_class\n{rows}")
    return swapway.load(ROAD, {"demand": {"classes": classes, "trips": str(folder / "trips.csv")}} | keys)


def test_each_pack_gets_its_own_batteries_and_those_who_plug_in_their_plugs(tmp_path):
    classes = {"car": CAR, "truck": TRUCK, "taxi": CAR | {"uses": "plug"}}
    scenario = arriving(tmp_path, classes, [3, 2, 4], {"stations.bays": 5})
    sizing = swapway.size(scenario, 1, "asap", 1, also="plugs", jobs=1, out=tmp_path / "out")
    assert sizing.met and sizing.batteries == {"A": 5}
    assert sizing.stations.loc[0, ["batteries.car", "batteries.truck", "plugs"]].tolist() == [3, 2, 4]
    assert sizing_text.answer(swapway.open_results(tmp_path / "out")).headline.startswith(
        "5 batteries and 4 plugs"
    )
    written = swapway.load(tmp_path / "out/scenario.toml").stations["A"]
    assert ({pack: rack.batteries for pack, rack in written.by_pack.items()}, written.plugs) == (
        {"car": 3, "truck": 2},
        4,
    )
    with pytest.warns(UserWarning, match="Drivers queue for its plugs.*--also plugs"):
        assert swapway.size(scenario, 1, "asap", 1, jobs=1).causes["limit"].tolist() == ["plugs"]


def test_time_lost_to_a_lack_of_power_counts_as_waiting(tmp_path):
    """Two cars take 60 kWh each in 36 minutes. To be done within 46, they need 157 kW between them."""
    park = {"stations.batteries": 0, "stations.bays": 0, "stations.grid_kw": 150}
    scenario = arriving(tmp_path, {"taxi": CAR | {"uses": "plug"}}, [2], park)
    sizing = swapway.size(scenario, 10, "asap", 1, also="grid_kw", jobs=1)
    assert sizing.met and sizing.stations.loc[0, ["plugs", "grid_kw"]].tolist() == [2, 160]
    with pytest.warns(UserWarning, match="slowed by a lack of power.*--also grid_kw"):
        assert swapway.size(scenario, 10, "asap", 1, jobs=1).nearest_wait_min == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize("grid_kw", [600, 2000])
def test_the_theory_of_plugs_is_near_a_long_run(grid_kw):
    classes = {"car": CAR | {"uses": "plug", "share": 2}, "truck": TRUCK | {"uses": "plug"}}
    flow = {"origin": "A", "destination": "end", "per_hour": 3, "soc": {"uniform": [0.15, 0.5]}}
    park = {"stations.batteries": 0, "stations.bays": 0, "stations.plugs": 3, "stations.grid_kw": grid_kw}
    scenario = swapway.load(ROAD, park | {"demand": {"classes": classes, "flows": [flow]}})
    trials = Trials(None, [Days("", scenario, 24, 10)])
    model = trials.models(lambda node: free_range(scenario, node, STEPS, 1))["A"]
    sessions = swapway.simulate(scenario.changed({"time.hours": 24 * 40}), "asap").sessions
    late = np.mean(sessions["start_h"] - sessions["arrive_h"] + sessions["slowed_h"] > 1 / 6)
    sizes = model.allowed.least | {"plugs": 3, "grid_kw": grid_kw}
    assert late > 0.03 and model.late_at_plugs(sizes) == pytest.approx(late, rel=0.25)
