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
from swapway.control.paper.power_shares import ShareSearch, assign
from swapway.control.paper.shortage import _Deficits, _sum_of_excesses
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
    given = assign(costs, shares, slope=rng.normal())
    assert sorted(given) == sorted(shares)
    assert costs[rows, given].sum() == pytest.approx(min(costs[rows, p].sum() for p in permutations(shares)))


def test_a_swarm_leaves_its_start_for_the_bottom_of_a_bowl(snapshot):
    calls = []

    def bowl(points):
        calls.append(points)
        return [(x - 7) ** 2 + (y - 2) ** 2 + 3 for x, y in points]

    found = [minimise(bowl, (0, 0), (9, 9), (0, 9), snapshot) for _ in range(100)]
    assert found.count(((7, 2), 3)) >= 45  # a blind search of as many points would find it in about 25
    calls.clear()
    minimise(bowl, (0, 0), (9, 9), (0, 9), snapshot)
    priced = [point for points in calls for point in points]
    assert len(calls) < len(priced) == len(set(priced))  # together, and each only once
    assert priced[0] == (0, 9) and all(0 <= x <= 9 for point in priced for x in point)


def test_a_swarm_keeps_its_start_in_a_tie(snapshot):
    assert minimise(lambda points: [1.0] * len(points), (0,), (50,), (17,), snapshot) == ((17,), 1.0)


@pytest.mark.parametrize("seed", range(10))
def test_the_middle_level_finds_the_best_of_all_ways_to_share_power(snapshot, seed):
    rng, rows = np.random.default_rng(seed), np.arange(4)
    costs = np.sort(rng.normal(-1, 1, (4, 6)), axis=1).cumsum(axis=1)
    limit, penalty = rng.integers(4, 14), rng.uniform(0.2, 3)

    def bill(sums):
        return penalty * np.maximum(sums[:, 0] - limit, 0)

    every = np.array(list(product(range(6), repeat=4)))
    by_brute_force = costs[rows, every].sum(axis=1) + bill(every.sum(axis=1, keepdims=True))
    search = ShareSearch(costs, np.broadcast_to(np.arange(6.0)[:, None], (4, 6, 1)), bill)
    for shares, cost in search.greedy, search.swarm(snapshot):
        assert cost == pytest.approx(by_brute_force.min())
        assert by_brute_force[np.ravel_multi_index(shares, [6] * 4)] == pytest.approx(cost)


def test_the_swarm_and_the_hungarian_method_improve_on_the_merit_order(snapshot):
    """Where costs are not convex the merit order can miss. The swarm never does worse, and often better."""
    rng, gains = np.random.default_rng(0), []
    for _ in range(40):
        costs = rng.normal(-1, 1, (5, 8)).cumsum(axis=1)
        amounts = np.broadcast_to(np.arange(8.0)[:, None], (5, 8, 1))
        search = ShareSearch(costs, amounts, lambda sums: 5 * np.maximum(sums[:, 0] - 12, 0))
        gains.append(search.greedy[1] - search.swarm(snapshot)[1])
    assert min(gains) > -1e-9 and sum(gain > 1e-6 for gain in gains) >= 4


@pytest.mark.parametrize("seed", range(5))
def test_the_curve_of_a_shortage_is_the_plain_sum_over_its_deficits(seed):
    rng = np.random.default_rng(seed)
    deficits = _Deficits(rng.normal(50, 40, (6, 4)), rng.uniform(0, 30, (6, 4)))
    terms = (deficits, 20.0, rng.uniform(size=4)), (deficits, rng.uniform(0, 60, 4), -0.5)
    corners_kwh, intercepts, slopes = _sum_of_excesses(*terms)
    for kwh in np.linspace(-200, 200, 41):
        left_kwh = np.maximum(deficits.uncharged_kwh - kwh, deficits.least_kwh)
        plain = sum((weight * np.maximum(left_kwh - threshold, 0)).sum() for _, threshold, weight in terms)
        piece = corners_kwh.searchsorted(kwh)
        assert intercepts[piece] + slopes[piece] * kwh == pytest.approx(plain)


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
