"""Designs with packs, plugs and stages, against arithmetic and brute force."""

import zipfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import swapway
from swapway.cli.commands import app
from swapway.planning.design.alternatives import best_for_all
from swapway.planning.design.builds import offers, open_to_any_use
from swapway.planning.siting.services import Services
from swapway.report.text.appraisal import prices_in_use
from swapway.report.text.year import answer
from swapway.runtime.options import run_options

# A battery has 100 kWh and a vehicle takes 0.2 a km, so 10% carry it 50 km. Nothing wears.
ROAD = """
time.interval_min = 1440
network.corridor_km = { A = 0, B = 50, C = 100, end = 300 }
battery = { capacity_kwh = 100, soc_ready = 0.9, soc_max = 0.9, efficiency = 1 }
wear = { per_kwh = 0, calendar_per_h = 0 }
grid.price_per_kwh = 0.1
stations.plug_kw = 100
demand = { trips = "trips.csv", kwh_per_km = 0.2, time_value_per_h = 20 }
design.candidates = ["B", "C"]

[costs]
station = 100_000
bay = 50_000
charger = 0
battery_per_kwh = 100
plug = 10_000
plug_per_kw = 0
connection_per_kw = 0
running_per_year = 0
discount_rate = 0
fee_per_swap = 0
price_per_kwh = 0.4
"""


def write_trips(name, trips, more=""):
    rows = "".join(",".join(map(str, row)) + "\n" for row in trips)
    Path(name).write_text(f"depart_h,origin,destination,soc{more}\n{rows}")


@pytest.fixture
def road(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("road.toml").write_text(ROAD)
    write_trips("trips.csv", [(6, "A", "end", 0.25)])
    return swapway.load("road.toml")


def test_the_alternatives_stand_side_by_side_and_the_best_appraises_to_the_same(road):
    """One driver a day reaches B with 15%, and takes 75 kWh in a swap of 5 min or 65 at a plug in 39."""
    line = "design road.toml --serve 1 --max-p95-wait-min 5 --controller asap --runs 1 --jobs 1 --out plan"
    said = CliRunner().invoke(app, f"{line} --build both,plug,swap", catch_exceptions=False).stdout
    design = swapway.open_results("plan")
    table, days = design.alternatives.set_index("build"), 366
    expected = {
        "capital": [160_000, 110_000, 110_000],
        "yearly_cost": [16_000 + days * 7.5, *[11_000 + days * 6.5] * 2],
        "net_present_value": [days * 225 - 160_000, *[days * 195 - 110_000] * 2],
        "revenue": [days * 30, *[days * 26] * 2],
        "minutes_per_trip": [5, 39, 39],
        "cost_for_all": [16_000 + days * (6.5 + 20 * 5 / 60), *[11_000 + days * (6.5 + 20 * 39 / 60)] * 2],
    }
    for name, values in expected.items():
        assert table[name].tolist() == pytest.approx(values), name
    assert table["same_as"].to_dict() == {"swap": "", "plug": "", "both": "plug"}
    turns_at = 5_000 / (days * 34 / 60)
    assert design.best_for_all.to_numpy().tolist() == [[0, "plug"], [pytest.approx(turns_at), "swap"]]
    assert design.build == "plug" and answer(design).headline.startswith("No alternative pays.")
    assert f"changes above {turns_at:.2f} USD an hour to swapping alone" in " ".join(said.split())
    assert "Drivers pay 0 USD a swap and 0.4 USD a kWh, or 0.4 USD a kWh at a plug." in " ".join(said.split())
    assert {"bay", "fee_per_swap", "plug"} <= {*prices_in_use(design)}
    # Plugs lead by 5,000 - 20 * days * 34 / 60 = 852, and two errors of 602 add up to that.
    for error, is_chance in (600, False), (610, True):
        noisy = replace(design, alternatives=design.alternatives.assign(cost_error=error))
        assert ("lead over swapping alone could be due to chance" in answer(noisy).lead) == is_chance
    assert "The alternatives" in said and "Cost for all" in Path("plan/report.html").read_text()
    with zipfile.ZipFile("plan/business-case.xlsx") as book:
        assert b'name="Alternatives"' in book.read("xl/workbook.xml")
    assert swapway.appraise(swapway.load("plan/scenario.toml"), "asap", jobs=1).totals == design.totals


def test_each_site_gets_only_the_services_that_its_drivers_use(road):
    """Trucks, which swap, reach only B. Cars, which plug in, enter after it."""
    write_trips("trips.csv", [(6, "A", "end", 0.25, "truck"), (6, "C", "end", 0.2, "car")], ",vehicle_class")
    classes = {"truck": {"kwh_per_km": 1, "pack": "truck"}, "car": {"kwh_per_km": 0.2, "uses": "plug"}}
    scenario = swapway.load("road.toml", {"packs.truck.capacity_kwh": 500, "demand.classes": classes})
    design = swapway.design(scenario, 1, 30, "asap", 1, jobs=1, out="plan")
    sizes = design.stations[["station", "bays", "batteries.truck", "batteries.battery", "plugs"]]
    assert design.met and sizes.to_numpy().tolist() == [["B", 1, 1, 0, 0], ["C", 0, 0, 0, 1]]
    assert swapway.load("plan/scenario.toml").stations == design.built.stations


EARLY = [(6, "A", "end", 0.4)]  # reaches B and C
LATE = [(6, "A", "end", 0.25)] * 2  # reach only B, and together


def staged(road, keys):
    write_trips("trips.csv", LATE)
    write_trips("early.csv", EARLY)
    years = [{"year": 2027, "overrides": {"demand.trips": "early.csv"}}, {"year": 2031}]
    return swapway.load("road.toml", {"design.years": years} | keys)


def test_two_stages_cost_what_an_exhaustive_search_finds(road):
    """Energy is free at C, so by itself the first stage would be built there, and be of no use later."""
    Path("sites.csv").write_text("node,price_per_kwh\nB,0.1\nC,0\n")
    scenario = staged(road, {"design.candidates": "sites.csv"})
    design = swapway.design(scenario, 1, 1, "asap", 1, jobs=1, out="plan")

    def passing(trips):
        """By the bays and batteries at B and C: the capital and a year's energy."""
        for sizes in product([(0, 0), (1, 1), (1, 2), (2, 2)], repeat=2):
            keys = {
                node: {"bays": bays, "batteries": count, "price_per_kwh": price}
                for node, price, (bays, count) in zip("BC", [0.1, 0], sizes, strict=True)
                if bays
            }
            if keys:
                world = scenario.changed(
                    {"stations": {"at": [*keys], "override": keys}, "demand.trips": trips}
                )
                run = swapway.simulate(world, "asap")
                if (run.trips["outcome"] == "arrived").all() and run.totals["p95_wait_min"] <= 1:
                    capital = sum(100_000 + 50_000 * bays + 10_000 * count for bays, count in sizes if bays)
                    kwh = 100 * (0.9 - run.swaps.query("station == 'B'")["soc_in"]).sum()
                    yield sum(sizes, ()), capital, 366 * 0.1 * kwh

    # What is bought after four of the ten years is still worth 40% at the end.
    least = min(
        (capital + 0.6 * (later_capital - capital) + 4 * energy + 6 * later_energy) / 10
        for (sizes, capital, energy), (later, later_capital, later_energy) in product(
            passing("early.csv"), passing("trips.csv")
        )
        if all(size <= more for size, more in zip(sizes, later, strict=True))
    )
    assert design.met and design.totals["yearly_cost"]["mean"] == pytest.approx(least)
    assert design.stages[["year", "stations", "capital"]].values.tolist() == [
        [2027, 1, 160_000],
        [2031, 1, 60_000],
    ]
    assert swapway.appraise(swapway.load("plan/scenario.toml"), "asap", jobs=1).totals == design.totals


def test_a_station_that_is_paid_for_stays_and_a_stage_with_less_traffic_tears_nothing_down(road):
    write_trips("late.csv", EARLY)
    keys = {"stations": {"at": ["C"], "batteries": 3}, "design.paid": True}
    keys["design.years"] = [{"year": 2027}, {"year": 2031, "overrides": {"demand.trips": "late.csv"}}]
    design = swapway.design(swapway.load("road.toml", keys), 1, 5, "asap", 1, jobs=1)
    assert design.met and design.stations[["station", "batteries"]].values.tolist() == [["B", 1], ["C", 3]]
    assert design.stages["capital"].tolist() == [160_000, 0]
    # Theory wants a second bay for a short wait. None was built, so a looser target has nothing to save.
    assert design.targets["yearly_cost"].min() == pytest.approx(design.totals["yearly_cost"]["mean"])
    failed = replace(design, met=False, reason="The stage of 2027 fails.")
    assert "In the last stage, every trip" in answer(failed).lead
    failed._store(run_options({"out": "failed", "csv": True}))
    assert Path("failed/waits.csv").exists() and not Path("failed/cash_flows.csv").exists()


def test_the_best_for_all_is_the_lowest_line_at_each_value_of_time():
    lines = {"swap": (100, 1), "plug": (10, 10), "both": (40, 4)}
    rows = [
        {
            "build": name,
            "met": True,
            "same_as": "",
            "yearly_cost": cost,
            "energy_credit": 0,
            "drivers_h": hours,
        }
        for name, (cost, hours) in lines.items()
    ]
    assert best_for_all(pd.DataFrame(rows)).values.tolist() == [[0, "plug"], [5, "both"], [20, "swap"]]


def test_a_network_offers_something_to_every_class():
    car, truck = Services.used_by("car", ["swap", "plug"]), Services.used_by("truck", ["swap"])
    found = {(*sorted(offer.packs), offer.plugs) for offer in offers({car, truck})}
    assert found == {("truck", True), ("car", "truck", False), ("car", "truck", True)}


def test_alternatives_keep_a_consumption_that_a_kind_of_day_sets(road):
    days = [{"name": "cold", "per_year": 9, "overrides": {"demand.kwh_per_km": 0.3}}]
    scenario = open_to_any_use(road.changed({"design.days": days}))
    cold = scenario.changed(scenario.settings.design.days[0].overrides)
    assert [own.trips[0].kwh_per_km for own in (scenario, cold)] == [0.2, 0.3] and not cold.warnings
    with pytest.raises(swapway.InputError, match="'plugs' is no alternative"):
        swapway.design(road, 1, 5, build="swap,plugs")
