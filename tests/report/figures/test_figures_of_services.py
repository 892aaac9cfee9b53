"""Pages of worlds with plugs, several packs and breaks show what happened, by arithmetic."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from rich.console import Console
from worlds import random_mixed

import swapway
from swapway import plots
from swapway.report.figures.animation import animated_map
from swapway.report.terminal import print_summary
from swapway.report.views.movements import drives_and_rests
from swapway.report.views.run import View
from swapway.report.views.services import served

MIXED = {
    "packs": {"car": {"capacity_kwh": 50}, "truck": {"capacity_kwh": 400, "soc_ready": 0.6}},
    "demand.classes": {
        "car": {"kwh_per_km": 0.1, "pack": "car", "uses": ["plug"]},
        "truck": {"kwh_per_km": 0.4, "pack": "truck", "breaks": {"every_h": 2.5, "minutes": 30}},
    },
    "stations": {"at": ["A"], "plugs": 1, "plug_kw": 60, "swap_min": 6, "initial_soc": 0.8, "grid_kw": 300},
    "stations.batteries": {"truck": 2},
}
TRIPS = [(0, "A", "end", 0.2, "no", kind) for kind in ("car", "car", "truck")]


@pytest.fixture(scope="module")
def mixed(small):
    """Two cars take 30 kWh each at the one plug, so one stays for 30 minutes and one for 60.

    The truck swaps for 6 minutes, and then rests by the road from 2.6 to 3.1 h, at 250 km.
    """
    return swapway.simulate(small(MIXED, TRIPS), "asap")


def trace(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def printed(result):
    stream = io.StringIO()
    print_summary(result, Console(file=stream, width=200, color_system=None))
    return " ".join(stream.getvalue().split())


def test_the_figures_and_the_terminal_say_who_used_which_service_for_how_long(mixed):
    stops, stays = plots.stops_by_service(mixed), plots.stays(mixed)
    assert stops.layout.yaxis.ticktext == ("car", "truck")
    assert [(bars.name, bars.y, bars.x) for bars in stops.data] == [
        ("Swap", (1,), (1,)),
        ("Plug", (0,), (2,)),
    ]
    assert list(trace(stays, "Waiting").x) == approx([15, 0])
    assert (trace(stays, "At the plug").x[0], trace(stays, "Swapping").x[1]) == approx((30, 6))
    said = printed(mixed)
    assert (
        "33% were to swap, with a mean stay of 6 min, and 67% were to plug in, with a mean stay of 45" in said
    )
    assert "car plug 2 15.0 45.0 45.0 truck swap 1 0.0 6.0 6.0" in said
    assert "The longest queue was 1 vehicle" in said
    assert "plug at A: 2" in plots.sankey(mixed).data[0].node.label


def test_a_study_keeps_the_table_and_weighs_its_replications_by_their_visits(small, tmp_path):
    swapway.compare(small(MIXED, TRIPS), ["asap"], 3, jobs=1, out=tmp_path)
    study = swapway.open_results(tmp_path)
    assert "car plug ● asap 2.00 15.0 45.0 45.0" in printed(study)
    cars = study.services.query("service == 'plug'").iloc[:2].assign(visits=[1, 5], mean_stay_min=[70, 10])
    (row,) = served(replace(study, services=cars))  # in the third replication, nobody plugged in
    assert (row.metrics["visits"].mean, row.metrics["mean_stay_min"].mean) == approx((6 / 3, 120 / 6))


def test_a_station_s_power_is_split_into_plugs_and_stock_under_its_limit(small):
    class Discharging:
        def plan(self, snapshot):
            return swapway.Plan(
                {one.id: -20 * (not snapshot.now_h) for one in snapshot.stations["A"].batteries}
            )

    keys = MIXED | {"stations.discharge_kw": 20, "battery.efficiency": 0.8}
    drawn = plots.power_use(swapway.simulate(small(keys, TRIPS[:2]), Discharging()))
    # For an hour the plug draws 60 / 0.8 kW, of which two batteries give 20 * 0.8 each.
    first_hour = {line.name: line.y[0] for line in drawn.data}
    assert first_hour == approx({"Plugs": 75, "Stock feeds the plugs": -32, "Bought": 43, "Limit": 300})


def test_the_map_shows_plugs_in_use_packs_and_breaks(mixed):
    drawn = animated_map(mixed)

    def frame(clock):
        found = next(frame for frame in drawn.frames if frame["clock"].endswith(clock))
        _, driving, plugged, resting, *_, plugs, stations = found["data"]
        return driving, plugged, resting, plugs["text"], stations["text"]

    driving, plugged, _, plugs, ready = frame("00:20")
    assert (list(plugged["ids"]), list(plugged["marker"]["color"]), plugs) == ([0], [60], ["1/1"])
    assert ready == ["1"]  # by the truck's soc_ready, though not by that of [battery]
    car_px, truck_px = driving["marker"]["size"]
    assert truck_px > car_px
    _, _, resting, plugs, _ = frame("03:00")
    assert (list(resting["ids"]), list(resting["x"]), plugs) == ([2], approx([250]), ["0/1"])


def test_trajectories_stand_still_at_plugs_and_in_breaks(mixed):
    drawn = plots.time_distance(mixed)
    rest = trace(drawn, "Break by the road")
    assert ([time[-8:-3] for time in rest.x[:2]], list(rest.y[:2])) == (
        ["02:36", "03:06"],
        approx([250, 250]),
    )
    assert [time[-8:-3] for time in trace(drawn, "Plug").x] == ["00:30", "01:00"]


def test_the_batteries_are_drawn_by_pack_and_a_park_has_none(small):
    run = swapway.simulate(small(MIXED | {"stations.batteries": {"car": 1, "truck": 2}}, TRIPS), "asap")
    assert plots.soc_heatmap(run).layout.yaxis.ticktext == ("A, car", "A, truck")
    assert {trace(plots.battery(run, "A", slot), "Ready").y[0] for slot in (1, 2, 3)} == {60, 90}
    keys = MIXED | {"stations.batteries": 0, "demand.classes": {"car": MIXED["demand.classes"]["car"]}}
    park = swapway.simulate(small(keys | {"packs": {"car": {"capacity_kwh": 50}}}, TRIPS[:1]), "asap")
    assert not plots.soc_heatmap(park).data and not plots.battery(park).data
    assert trace(plots.station_activity(park), "In use").y.max() == 1


def test_drivers_who_give_up_are_a_share_of_all_visits_to_plugs_too(made_up):
    def totals(_, __, scale):
        return {"p95_wait_min": 3, "swaps": 5, "sessions": 90, "left_queue": 4 + scale}

    study = made_up(totals, ["a"], {"demand.scale": [1, 2]})
    assert study.saturation()[["last_met", "cause"]].to_numpy().tolist() == [[1, "left_queue"]]
    assert "is missed at k = 2." in printed(made_up(totals, ["a"], {"k": [1, 2]}))


def test_the_cost_per_kwh_of_a_study_is_that_of_all_its_replications_together(made_up):
    study = made_up(lambda *_: {}, ["a"], runs=2)
    study = replace(study, runs=study.runs.assign(full_cost=[100.0, 100.0], cost_per_kwh=[1, 0.25]))
    assert f"a kWh under a costs {200 / 500:.3f}" in printed(study)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(3))
def test_a_random_world_has_a_page_whose_power_adds_up(seed, tmp_path):
    scenario = random_mixed(seed)
    run = swapway.simulate(scenario, "asap")
    plots.write_report(run, tmp_path / "report.html")
    parts = drives_and_rests(View(run), run.legs)
    assert parts.query("resting").eval("end_h - start_h").sum() == approx(run.legs["break_h"].sum())
    drawn = pd.read_csv(plots.save(plots.power_use(run), tmp_path / "power.csv"))
    edges_h, _ = View(run).meter_bins()
    kw = drawn.query("Series not in ('Bought', 'Limit')")["Value"].to_numpy().reshape(-1, len(edges_h) - 1)
    supplied_kwh = run.grid.eval("import_kwh + solar_kwh - export_kwh").sum()
    assert (kw @ np.diff(edges_h)).sum() == approx(supplied_kwh, rel=1e-4)
