"""Shortages and outages that outlast one of a year's runs."""

from datetime import date, datetime
from typing import Any

import pytest

import swapway
from swapway.planning.appraisal import simulated
from swapway.planning.siting.building import with_stations
from swapway.planning.year import Year
from swapway.runtime.steady_state.metrics import counted_metrics

DAYS = {"time.hours": 24, "time.interval_min": 1440, "time.start": datetime(2030, 1, 1)}
NOON = [(12, "A", "end", 0.2)]  # 70 kWh


def kinds(**special):
    return {"design.days": [{"name": "usual"}, {"name": "special", **special}]}


class InProcess:
    """Stands in for a study's runner, so that a few days of a year can be run alone."""

    def records(self, points, replications, title, rule):
        runs = ((point.scenario, swapway.simulate(point.scenario, "asap")) for point in points)
        return [[counted_metrics(*run)] for run in runs]


def some_days(scenario, chosen):
    year = Year(scenario, releases=False)
    runner: Any = InProcess()
    return simulated.simulate_years(runner, [year], "", samples=[chosen(year.parts)])[0]


def fortnight(parts):
    return [parts[1]._replace(days=parts[1].days[:14])]


def test_grid_outages_count_against_a_connection(small):
    """Four kW for half of each day give 48 of the 70 kWh."""
    keys = {"stations.grid_kw": 4, "stations.batteries": 20}
    keys |= {"outages": [{"kind": "grid", "start_h": 0, "hours": 12}]}
    found = some_days(small(DAYS | keys, NOON), fortnight)
    assert found.runs[0].loads("A")[-1].share == pytest.approx(70 / 48)
    assert {day["counted"]["A"]["energy_uptime"] for day in found.days.values()} == {0.5}
    assert found.served_share == pytest.approx(48 / 70, abs=1 / 14)


@pytest.mark.parametrize(("grid_kw", "first_soc"), [(1, 0), (2.5, 0.9)])
def test_a_shortage_is_judged_over_all_the_runs_of_a_month(small, tmp_path, grid_kw, first_soc):
    """A week needs 350 kWh, all on weekdays. One kW gives 168, and 2.5 kW give 420."""
    (quiet := tmp_path / "quiet.csv").write_text("depart_h,origin,destination,soc\n12,A,B,0.9\n")
    keys = kinds(days="weekend", overrides={"stations.swap_min": 7, "demand.trips": str(quiet)})
    keys |= {"stations.grid_kw": grid_kw, "stations.batteries": 20}
    found = some_days(small(DAYS | keys, NOON), lambda parts: parts[1:3])
    assert [run.scenario.stations["A"].initial_soc.mean for run in found.runs] == [first_soc] * 2


@pytest.mark.parametrize(
    ("day", "closed_h"), [(date(2030, 1, 25), [168, 312, 0]), (date(2030, 12, 25), [0] * 3)]
)
def test_an_outage_goes_on_into_the_next_month(small, day, closed_h):
    keys = kinds(dates=[day], overrides={"outages": [{"start_h": 0, "hours": 480}]})
    year = Year(small(DAYS | keys, NOON), releases=False)
    for run, expected_h in zip(map(year.run_of, year.parts[:3]), closed_h, strict=True):
        from_h, to_h = run.counted_h
        spans = [(own.start_h or 0, (own.start_h or 0) + own.hours.mean) for own in run.settings.outages]
        assert sum(max(min(end, to_h) - max(start, from_h), 0) for start, end in spans) == expected_h


def test_a_kind_of_day_forgets_a_station_that_is_left_out_but_not_a_misspelt_one(small):
    outages = [{"station": node, "start_h": 0, "hours": 4} for node in "BA"]
    overrides = {"outages.1.hours": 2, "stations.override.B.grid_kw": 10, "stations.override.A.grid_kw": 20}
    keys = DAYS | {"stations.at": ["A", "B"], "outages": outages}
    built = with_stations(small(keys | kinds(months="May", overrides=overrides), NOON), {"A": {}})
    special = Year(built, releases=False).timelines[1].scenario
    assert [(own.station, own.hours.mean) for own in special.settings.outages] == [("A", 2)]
    assert special.supplies["A"].grid_kw.values.max() == 20
    misspelt = small(keys | kinds(months="May", overrides={"outages.0.station": "Bb"}), NOON)
    with pytest.raises(swapway.InputError, match="'Bb' has no station"):
        Year(with_stations(misspelt, {"A": {}}), releases=False)


@pytest.mark.parametrize(("grid_kw", "overloaded"), [(1, ["A"]), (5, [])])
def test_plugs_that_are_starved_of_power_are_overloaded_though_one_is_always_free(small, grid_kw, overloaded):
    keys = {"stations": {"at": ["A"], "batteries": 0, "bays": 0, "plugs": 40, "grid_kw": grid_kw}}
    keys |= {"demand.classes": {"car": {"kwh_per_km": 0.2, "uses": ["plug"]}}}
    assert some_days(small(DAYS | keys, NOON), fortnight).overloaded == overloaded
