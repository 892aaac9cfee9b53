"""The rules of the world, checked by brute force on a run's public tables. They go further than the audit."""

from itertools import pairwise

import numpy as np
from pytest import approx

TINY = 1e-7


def check_laws(scenario, run):
    for name, spec in scenario.stations.items():
        segments, swaps, grid, outages, abandoned = (
            table[table.station == name].to_records()
            for table in (run.charging, run.swaps, run.grid, run.outages, run.abandoned)
        )
        _power_at_every_moment(scenario, spec, segments, grid, outages[outages.kind == "grid"])
        _nobody_waits_for_nothing(scenario, spec, run, swaps, abandoned)
    _nobody_stops_for_nothing(scenario, run)
    if not scenario.settings.outages:
        assert run.totals["stranded"] == 0


def _power_at_every_moment(scenario, spec, segments, grid, outages):
    supply, efficiency = scenario.supplies[spec.name], scenario.settings.battery.efficiency
    changes = (
        segments.start_h,
        supply.solar_kw.edges_h,
        supply.grid_kw.edges_h,
        grid.end_h,
        outages.start_h,
        outages.end_h,
    )
    edges_h = np.unique(np.concatenate(changes).clip(0, scenario.close_h))
    lasting = np.diff(edges_h) > TINY
    hours, at_h = np.diff(edges_h)[lasting], ((edges_h[:-1] + edges_h[1:]) / 2)[lasting]

    def during(table):
        return (table.start_h <= at_h[:, None]) & (at_h[:, None] < table.end_h)

    assert (during(segments).sum(axis=1) == spec.batteries).all()
    drawn_kw = during(segments) @ segments.power_kw.clip(min=0) / efficiency
    yielded_kw = -(during(segments) @ segments.power_kw.clip(max=0)) * efficiency
    connected = ~during(outages).any(axis=1)
    assert ((during(segments) @ (segments.power_kw != 0).astype(int)) <= spec.chargers).all()
    # Without the grid, the station's own load takes what there is.
    on_site_kw = yielded_kw + supply.solar_kw.at(at_h)
    limit_kw = np.where(connected, supply.grid_kw.at(at_h), 0)
    load_kw = drawn_kw + np.minimum(spec.own_kw, limit_kw + on_site_kw)
    import_kw = (load_kw - on_site_kw).clip(min=0)
    assert (import_kw <= limit_kw + 1e-6).all()
    assert (yielded_kw - load_kw <= spec.export_kw * connected + 1e-6).all()
    assert grid.import_kwh.sum() == approx(import_kw @ hours, abs=1e-3)
    assert grid.b2b_kwh.sum() == approx(np.minimum(drawn_kw, yielded_kw) @ hours, abs=1e-3)
    bill = (import_kw * supply.price.at(at_h)) @ hours
    assert grid.import_kwh @ grid.price_per_kwh == approx(bill, abs=1e-3)


def _nobody_waits_for_nothing(scenario, spec, run, swaps, abandoned):
    """First come, first served; a wait ends as a bay frees, a battery gets ready or the one ahead goes."""
    assert spec.queue or all(a <= b for a, b in pairwise(swaps.arrive_h))
    given_up = run.swaps.soc_in[run.swaps.kind == "release"].to_numpy()
    needs = np.append(given_up, scenario.settings.battery.soc_ready)
    for number, swap in enumerate(swaps):
        if swap.start_h > swap.arrive_h + TINY:
            causes_h = np.concatenate([swaps.end_h[:number], swaps.start_h[:number], abandoned.end_h])
            if not np.any(np.abs(causes_h - swap.start_h) < TINY):
                assert np.any(np.abs(needs - swap.soc_out) < TINY)
                mine = run.charging[run.charging.battery == swap.battery_out]
                last = mine[(mine.end_h <= swap.start_h + TINY) & (mine.end_h > mine.start_h + TINY)]
                assert last.power_kw.iloc[-1] > 0


def _nobody_stops_for_nothing(scenario, run):
    battery = scenario.settings.battery
    for vehicle, swaps in run.swaps.groupby("vehicle"):
        trip, owed, legs = run.trips.iloc[vehicle], False, run.legs[run.legs.vehicle == vehicle]
        for swap in swaps.itertuples() if trip.outcome == "arrived" else ():
            left_km = legs.distance_km[legs.end_h > swap.end_h + TINY].sum()
            needed = left_km * trip.kwh_per_km / battery.capacity_kwh
            assert owed or swap.kind == "release" or swap.soc_in - needed < battery.soc_min
            owed = swap.kind == "release"
