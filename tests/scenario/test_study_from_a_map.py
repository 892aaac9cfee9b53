"""A study from a map of motorways, sites by coordinates, a weather year and a folder of daily prices."""

import json
import math

import pytest

import swapway

SCENARIO = """
currency = "EUR"
time = { start = 2025-06-13T00:00:00, timezone = "Europe/Berlin", hours = 24, tail_hours = 8 }
network.file = "export.geojson"
battery = { capacity_kwh = 100, soc_min = 0.1, soc_max = 0.9, soc_ready = 0.9, efficiency = 1 }
stations = { file = "sites.csv", own_kw = 20, solar_kwp = 10, fast_kw = 100 }
grid = { price_per_kwh = { file = "prices" }, solar_per_kwp = { file = "town.epw" } }

[demand]
kwh_per_km = 0.2
flows = [
  { origin = { lat = 50, lon = 10 }, destination = { lat = 52, lon = 10 }, soc = 0.4, per_hour = 1 },
  { origin = { lat = 52, lon = 10 }, destination = { lat = 50, lon = 10 }, soc = 0.4, per_hour = 1 },
]
"""
EUR_PER_MWH = {"2025-06-13": 100, "2025-06-14": 200}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    north, south = (
        [[10.0002, 50], [10.0002, 51.3], [10.0002, 52]],
        [[9.9998, 52], [9.9998, 50.4], [9.9998, 50]],
    )
    tags = {"highway": "motorway", "oneway": "yes", "maxspeed": "120"}
    ways = [
        {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": line}}
        for line in (north[:2], north[1:], south[:2], south[1:])
    ]
    (folder / "export.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": ways}))
    (folder / "sites.csv").write_text("Latitude,Longitude\n51.0,10.002\n51.0,9.998\n")
    # 500 W/m2 from 6:00 to 18:00 in standard time, which is 7:00 to 19:00 on a clock in June.
    weather = (
        f"1995,6,{day},{end},60,?,15,9,70,101000,0,0,300,{500 * (6 < end <= 18)},0,0\n"
        for day in range(12, 16)
        for end in range(1, 25)
    )
    head = "LOCATION,Town,-,DEU,IWEC,1,51.0,10.0,1.0,200\nDATA PERIODS,1,1,Data,Sunday,6/12,6/15\n"
    (folder / "town.epw").write_text(head + "".join(weather))
    (folder / "prices").mkdir()
    for day, price in EUR_PER_MWH.items():
        rows = "".join(f"{day} {hour:02}:00,{price}\n" for hour in range(24))
        (folder / "prices" / f"{day}.csv").write_text(f"time,price (EUR/MWh)\n{rows}")
    (folder / "study.toml").write_text(SCENARIO)
    return folder / "study.toml"


def test_an_empty_road_is_billed_for_the_stations_own_power_less_the_sun(file):
    totals = swapway.simulate(swapway.load(file, {"demand.scale": 0}), "asap").totals
    first_day, next_morning = (24 * 20 - 12 * 5) * 0.1, (8 * 20 - 1 * 5) * 0.2
    assert totals["energy_cost"] == pytest.approx(2 * (first_day + next_morning))


def test_each_direction_swaps_at_the_site_on_its_own_side(file):
    scenario = swapway.load(file)
    run = swapway.simulate(scenario, "asap", seed=1)
    (warning,) = scenario.warnings
    assert "2 parts that do not meet" in warning  # the carriageways, which have no ramps between them
    assert run.trips["distance_km"].tolist() == pytest.approx(
        [2 * 6371.0088 * math.pi / 180] * len(run.trips), abs=0.1
    )
    by_direction = sorted(run.trips["origin"].value_counts())
    assert sorted(figures["swaps"] for figures in run.stations.values()) == by_direction
    assert len(by_direction) == 2 and run.totals["arrived"] == sum(by_direction)


def test_controllers_can_be_compared_on_it(file):
    study = swapway.compare(swapway.load(file), ["asap", "offpeak"], runs=2, jobs=1)
    assert len(study.runs) == 4 and (study.runs["infeasible"] == 0).all()


def test_sites_may_be_the_points_and_areas_of_a_map(file, tmp_path):
    area = [[[9.997, 50.999], [9.999, 50.999], [9.999, 51.001], [9.997, 50.999]]]
    geometries = {"East": ("Point", [10.002, 51]), "West": ("Polygon", area)}
    features = [
        {"id": f"way/{name}", "properties": {"name": name}, "geometry": {"type": kind, "coordinates": at}}
        for name, (kind, at) in geometries.items()
    ]
    (tmp_path / "sites.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (tmp_path / "sites.csv").write_text("name,lat,lon\nEast,51,10.002\nWest,51,9.998")
    from_map, from_table = (
        swapway.load(file, {"stations.file": str(tmp_path / name)}) for name in ("sites.geojson", "sites.csv")
    )
    assert list(from_map.stations) == list(from_table.stations) == ["East", "West"]
    assert dict(from_map.roads.graph.nodes) == dict(from_table.roads.graph.nodes)
