"""`Simulation`, and guiding vehicles between plans."""

import pytest
from pytest import approx
from worlds import CORNERS, Reckless, fingerprint, random_scenario

from swapway import InputError, Plan, RunError, Simulation, Stop, simulate

TWO = {"stations.at": ["A", "B"]}


@pytest.mark.parametrize("seed", range(18))
def test_stepping_gives_what_simulate_does_and_the_running_cost_ends_at_the_books(seed):
    warmup = {"time.interval_min": 60, "time.warmup_hours": 1} if seed % 3 == 0 else {}
    scenario = random_scenario(seed, list(CORNERS.values())[seed % len(CORNERS)] | warmup, real=seed % 2)
    simulation, controller = Simulation(scenario, seed), Reckless()
    while not simulation.done:
        simulation.step(controller.plan(simulation.snapshot), controller.guide_vehicle)
        cost = simulation.cost_so_far
        assert len(simulation.model.agents) >= len(scenario.stations) + 2  # looking changes nothing
    run = simulation.finish()
    assert fingerprint(run) == fingerprint(simulate(scenario, Reckless, seed))
    assert cost == approx(run.totals["system_cost"], abs=1e-6)


def test_between_steps_each_vehicle_stands_in_the_cell_of_the_last_node_passed(small):
    simulation = Simulation(small({}, [(0.25, "A", "end", 0.9), (0.5, "A", "end", 0.2)]))
    seen = []
    for _ in range(4):
        simulation.step(Plan())
        vehicles = [agent for agent in simulation.model.agents if hasattr(agent, "trip")]
        seen.append([agent.cell.coordinate for agent in vehicles])
    assert seen == [["A", "A"], ["B", "B"], ["C", "C"], []]
    assert simulation.model.steps == 4


def test_a_plan_that_is_nonsense_can_be_tried_again(small):
    simulation = Simulation(small())
    with pytest.raises(RunError, match="'nowhere', which is not in the snapshot"):
        simulation.step(Plan(incoming={"nowhere": 1}))
    simulation.step(Plan())
    assert simulation.now_h == 1


def test_a_run_gives_its_result_only_at_its_end_and_no_step_after_it(small):
    simulation = Simulation(small({"time.interval_min": 480}))
    with pytest.raises(InputError, match="hour 0 of 8"):
        simulation.finish()
    simulation.step(Plan())
    with pytest.raises(InputError, match="is done"):
        simulation.step(Plan())


def guided(scenario, answer):
    """The run, and when the guide was asked about which vehicle."""
    simulation, asked = Simulation(scenario), []
    while not simulation.done:
        simulation.step(
            Plan(), lambda snapshot, vehicle: asked.append((snapshot.now_h, vehicle.id)) or answer
        )
    return simulation.finish(), asked


def test_the_guide_is_asked_as_each_vehicle_is_announced(small):
    trips = [(0.1, "A", "end", 0.35), (0.6, "A", "end", 0.9), (1.5, "A", "end", 0.35)]
    run, asked = guided(small(TWO | {"demand.notice_min": 15}, trips), (Stop("A"),))
    assert asked == [(0, 0), (1.25, 2)]
    assert run.swaps.station.tolist() == ["A", "A"]


def test_the_guide_is_asked_again_when_a_station_closes(small):
    keys = {"stations.at": ["B", "C"], "outages": [{"station": "C", "start_h": 0.5, "hours": 9}]}
    run, asked = guided(small(keys, [(0, "A", "end", 0.55)]), None)
    assert asked == [(0, 0), (0.5, 0)] and run.swaps.station.tolist() == ["B"]


def test_a_guide_that_fails_is_named_and_ends_the_run(small):
    simulation = Simulation(small(TWO, [(0.9, "A", "end", 0.35)]))
    with pytest.raises(RunError, match=r"guide_vehicle for vehicle 0 \(hour 0.4\).*no station"):
        simulation.step(Plan(), lambda *_: (Stop("Z"),))
    with pytest.raises(RunError, match="cannot go on"):
        simulation.step(Plan())
