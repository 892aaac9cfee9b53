"""Random worlds with packs, plugs and breaks, under random plans. Each run is audited too."""

import numpy as np
import pytest
from pytest import approx
from worlds import CORNERS, Reckless, random_mixed

import swapway

TINY = 1e-7


class Fickle:
    def choose(self, vehicle, offers, rng):
        return vehicle.stops if rng.random() < 0.5 else [name for name in offers if rng.random() < 0.7]


@pytest.mark.parametrize("seed", range(32))
def test_power_is_shared_by_the_rules_at_every_moment_and_the_cost_so_far_ends_as_the_total(seed):
    scenario = random_mixed(seed, [*CORNERS.values(), {}, {"demand.driver": Fickle}][seed // 2 % 8])
    simulation, controller = swapway.Simulation(scenario, seed), Reckless()
    while not simulation.done:
        simulation.step(controller.plan(simulation.snapshot), controller.guide_vehicle)
        so_far = simulation.cost_so_far
    run = simulation.finish()
    assert so_far == approx(run.totals["system_cost"])
    assert run.services.delay_cost.sum() + run.trips.detour_min.sum() / 60 * (
        scenario.settings.demand.time_value_per_h
    ) == approx(run.totals["delay_cost"])
    if not scenario.settings.outages and not scenario.settings.demand.driver:
        assert run.totals["stranded"] == 0
    for name in scenario.stations:
        check_power(scenario, run, name)


def check_power(scenario, run, name):
    """The import keeps its limit. A plug has less than it can take only at that limit, and then no less than
    any other plug.
    """
    spec, supply = scenario.stations[name], scenario.supplies[name]
    racks, plugs, outages = (
        table[table.station == name] for table in (run.charging, run.plugging, run.outages)
    )
    outages = outages[outages.kind == "grid"]
    changes = (
        racks.start_h,
        plugs.start_h,
        plugs.end_h,
        supply.solar_kw.edges_h,
        outages.start_h,
        outages.end_h,
    )
    edges_h = np.unique(np.concatenate(changes).clip(0, scenario.close_h))
    at_h = ((edges_h[:-1] + edges_h[1:]) / 2)[np.diff(edges_h) > TINY]

    def during(table):
        return (table.start_h.to_numpy() <= at_h[:, None]) & (at_h[:, None] < table.end_h.to_numpy())

    def at_meter(table):
        efficiency = np.array([scenario.packs[pack].efficiency for pack in table.pack])
        return np.where(table.power_kw > 0, table.power_kw / efficiency, table.power_kw * efficiency)

    limit_kw = np.where(during(outages).any(axis=1), 0, spec.grid_kw)
    drawn_kw = during(racks) @ at_meter(racks) + during(plugs) @ at_meter(plugs) - supply.solar_kw.at(at_h)
    assert (drawn_kw <= np.maximum(limit_kw - spec.own_kw, 0) + 1e-6).all()
    most_kw = [
        min([spec.plug_kw_for(row.pack), *(kw for soc, kw in curve if soc > row.soc_start + TINY)][:2])
        for row in plugs.itertuples()
        for curve in [scenario.packs[row.pack].charge_curve or ()]
    ]
    is_short = during(plugs) & (plugs.power_kw.to_numpy() < np.array(most_kw) - 1e-6)
    assert (drawn_kw + spec.own_kw >= limit_kw - 1e-6)[is_short.any(axis=1)].all()
    highest_kw = (during(plugs) * at_meter(plugs)).max(axis=1, initial=0)
    assert (at_meter(plugs) >= highest_kw[:, None] - 1e-6)[is_short].all()


def test_a_stored_run_keeps_its_sessions(tmp_path):
    run = swapway.simulate(swapway.load("mixed", {"time.hours": 3}), "asap")
    opened = swapway.open_results(run.save(tmp_path))
    assert len(run.sessions) > 0
    for name in "sessions", "plugging", "services":
        assert getattr(opened, name).equals(getattr(run, name))
