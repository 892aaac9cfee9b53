"""Each of the paper's three levels against brute force, and the numbers that can be taken from the paper."""

from itertools import permutations, product

import numpy as np
import pytest

import swapway
from swapway.control.common.charge_levels import Levels
from swapway.control.common.itineraries import Itineraries
from swapway.control.common.stop_history import StopHistory
from swapway.control.paper import upper
from swapway.control.paper.inputs import PlanInputs
from swapway.control.paper.lower import LowerLevel
from swapway.control.paper.method import M1, M3
from swapway.control.paper.middle import MiddleLevel
from swapway.control.paper.power_shares import assign, best_shares
from swapway.control.paper.swarm import minimise


def inputs_of(snapshot):
    itineraries = Itineraries(snapshot)
    itineraries.update(snapshot)
    return PlanInputs(
        snapshot, Levels(snapshot, snapshot.rules.control.b2b), itineraries, StopHistory().patterns(snapshot)
    )


@pytest.fixture(scope="module")
def snapshot(small, watched):
    return watched(small(), M1)[1][0][0]


@pytest.mark.parametrize("seed", range(10))
def test_the_hungarian_step_finds_the_cheapest_permutation(seed):
    rng = np.random.default_rng(seed)
    costs, shares, rows = rng.normal(size=(6, 8)), rng.integers(8, size=6), np.arange(6)
    given = assign(costs, shares)
    assert sorted(given) == sorted(shares)
    assert costs[rows, given].sum() == pytest.approx(min(costs[rows, p].sum() for p in permutations(shares)))


def test_a_swarm_leaves_its_start_for_the_bottom_of_a_bowl(snapshot):
    assert minimise(lambda p: (p[0] - 7) ** 2 + (p[1] - 2) ** 2, [0, 0], [9, 9], (0, 9), snapshot) == (7, 2)


@pytest.mark.parametrize("seed", range(10))
def test_the_middle_level_finds_the_best_of_all_ways_to_share_power(snapshot, seed):
    rng, rows = np.random.default_rng(seed), np.arange(4)
    costs = np.sort(rng.normal(-1, 1, (4, 6)), axis=1).cumsum(axis=1)
    limit, penalty = rng.integers(4, 14), rng.uniform(0.2, 3)

    def bill(shares):
        return penalty * max(sum(shares) - limit, 0)

    best = min(costs[rows, shares].sum() + bill(shares) for shares in product(range(6), repeat=4))
    assert best_shares(costs, bill, snapshot)[1] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(10))
def test_the_lower_level_finds_the_cheapest_of_all_routings(small, watched, seed):
    rng = np.random.default_rng(seed)
    trips = [(hour, "A", "end", rng.choice([0.2, 0.35, 0.55])) for hour in np.sort(rng.uniform(0, 0.9, 6))]
    prices = {f"stations.override.{name}.price_per_kwh": rng.uniform(0.05, 0.3) for name in "ABC"}
    keys = {"stations.at": list("ABC"), "demand.notice_min": 60, "time": {"hours": 1, "tail_hours": 4}}
    inputs = inputs_of(watched(small(keys | prices, trips), M1)[1][0][0])
    lower, itineraries = (
        LowerLevel(inputs),
        {v.id: inputs.itineraries.of(v) for v in inputs.vehicles.values()},
    )
    every = [dict(zip(itineraries, chosen, strict=True)) for chosen in product(*itineraries.values())]
    assert len(every) > 3
    found = lower.dispatch(every[0], list(itineraries))
    assert lower.cost(found) == pytest.approx(min(map(lower.cost, every)))


@pytest.mark.parametrize("needy", [1, 2, 3])
def test_the_upper_level_finds_the_best_number_of_releases(small, watched, monkeypatch, needy):
    """Five releases are on offer at a weak station, to which some drivers come who must swap there."""
    monkeypatch.setattr(upper, "MARGIN_SWAPS", 0.0)
    keys = {
        "time": {"hours": 1, "tail_hours": 9},
        "stations": {"at": ["A", "B"], "batteries": 5, "bays": 5, "swap_min": 6, "initial_soc": 0.9},
        "stations.override.A": {"grid_kw": 1, "initial_soc": 0.5},
        "demand.notice_min": 60,
        "control.b2b": False,
    }
    trips = [(0.1, "A", "end", 0.9, 1)] * 5 + [(0.8, "A", "end", 0.2, 0)] * needy
    inputs = inputs_of(watched(small(keys, trips), M1)[1][0][0])
    level = upper.UpperLevel(inputs, LowerLevel(inputs), MiddleLevel(inputs))
    routing = {number: inputs.itineraries.kept(vehicle) for number, vehicle in inputs.vehicles.items()}
    offers = [
        (n, itinerary)
        for n, v in inputs.vehicles.items()
        for itinerary in inputs.itineraries.releases(inputs.snapshot).of(v)
    ]
    candidates = list(level.candidates(0, offers, routing))
    savings = [
        level.what_if(routing, [], dict(candidates[:count])).saving for count in range(len(candidates) + 1)
    ]
    released = [itinerary for itinerary in level.release(routing, []).values() if itinerary.takes]
    assert len(released) == np.argmax(savings) >= 1
    assert sum(itinerary.stops[0].saving for itinerary in released) == pytest.approx(max(savings))


@pytest.mark.parametrize(
    ("soc_given", "soc_taken", "released_kwh"),
    [(0.70, 0.30, 32.0), (0.70, 0.40, 24.0), (0.70, 0.37, 26.4), (0.80, 0.38, 33.6), (0.70, 0.42, 22.4)],
)
def test_a_release_moves_the_energy_of_table_4(tmp_path, soc_given, soc_taken, released_kwh):
    class Releases:
        def plan(self, snapshot):
            stops = swapway.Stop("BSS1", "release", saving=10.0), swapway.Stop("BSS2")
            return swapway.Plan(stops={v.id: stops for v in snapshot.vehicles if snapshot.now_h == 0})

    (tmp_path / "trips.csv").write_text(
        f"depart_h,origin,destination,soc,may_release\n0.5,BSS1,exit,{soc_given},1\n"
    )
    keys = {"time.hours": 1, "demand.flows": [], "demand.trips": str(tmp_path / "trips.csv")}
    keys |= {"stations.initial_soc": 0.8, "stations.override.BSS1.initial_soc": soc_taken}
    run = swapway.simulate(swapway.load("paper", keys), Releases)
    release = run.swaps.iloc[0]
    assert list(run.swaps.kind) == ["release", "refill"]
    assert (release.soc_in - release.soc_out) * 80 == pytest.approx(released_kwh)
    assert run.totals["rewards"] == pytest.approx(0.8 * 10.0)


def test_m1_beats_asap_in_the_papers_case():
    scenario = swapway.load("paper")
    m1, asap = (swapway.simulate(scenario, name).totals for name in ("m1", "asap"))
    assert m1["system_cost"] < asap["system_cost"]
    assert m1["b2b_kwh"] == m1["releases"] == 0


def test_only_m3_of_the_three_asks_for_a_release(weak_first_station, watched):
    scenario = weak_first_station()
    assert [swapway.simulate(scenario, name).totals["releases"] for name in ("m1", "m2")] == [0, 0]
    assert watched(scenario, M3)[0].totals["releases"] == 1
