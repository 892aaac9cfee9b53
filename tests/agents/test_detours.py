"""Routes other than the fastest, against all simple paths of small graphs."""

import random
from itertools import accumulate, pairwise

import networkx as nx
import pytest
from pytest import approx
from worlds import ordering

import swapway
from swapway import Stop, simulate


def on(small, graph, stations, keys, trips, tmp_path):
    rows = [("depart_h", "origin", "destination", "soc"), *trips]
    (path := tmp_path / "trips.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    keys = keys | {"stations.at": stations, "demand.trips": str(path), "time.tail_hours": 30}
    return swapway.load(dict(small().source.keys) | {"network": {"speed_kmh": 100}}, keys, graph=graph)


def is_served(graph, path, stations, range_km):
    """A refill gives 400 km."""
    kms = accumulate((graph.edges[link]["length_km"] for link in pairwise(path)), initial=0)
    for node, km in zip(path, kms, strict=True):
        if km > range_km + 1e-6:
            return False
        range_km = max(range_km, km + 400) if node in stations else range_km
    return True


@pytest.mark.parametrize("seed", range(12))
def test_each_driver_takes_the_fastest_simple_path_that_is_served(small, seed, tmp_path):
    rng, graph = random.Random(seed), nx.Graph()
    for a, b in nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed).edges:
        graph.add_edge(f"n{a}", f"n{b}", length_km=rng.choice([50, 100, 100, 150, 250]))
    stations, allowed_km = rng.sample(sorted(graph), 3), [0, 50, 100, 300][seed % 4]
    trips = [(0.1, a, b, rng.choice([0.2, 0.3, 0.4])) for a in graph for b in graph if a != b]
    keys = {"network.max_detour_min": allowed_km * 0.6, "stations.batteries": 99, "stations.bays": 99}
    run = simulate(on(small, graph, stations, keys, trips, tmp_path), "asap")
    for trip in run.trips.itertuples():
        paths = nx.all_simple_paths(graph, trip.origin, trip.destination)
        lengths = {tuple(path): nx.path_weight(graph, path, "length_km") for path in paths}
        least_km, range_km = min(lengths.values()), (trip.soc_start - 0.1) * 500
        served = [km for path, km in lengths.items() if is_served(graph, path, stations, range_km)]
        if min(served, default=1e9) > least_km + allowed_km:
            assert trip.outcome == "infeasible"
        else:
            assert (trip.distance_km, trip.detour_min) == approx(
                (min(served), (min(served) - least_km) * 0.6)
            )
    assert 0 < run.totals["infeasible"] < len(trips)


@pytest.fixture
def parallel(small, tmp_path):
    """From the fork, a road through North, and one through South that is 12 minutes slower."""
    links = [("in", "fork", 50), ("fork", "North", 50), ("fork", "South", 60)]
    graph = nx.Graph()
    graph.add_weighted_edges_from([*links, ("North", "out", 200), ("South", "out", 210)], "length_km")
    return lambda keys: on(small, graph, ["North", "South"], keys, [(0, "in", "out", 0.35)], tmp_path)


@pytest.mark.parametrize(("allowed_min", "station"), [(11, "North"), (12, "South")])
def test_a_plan_may_send_a_driver_the_other_way_and_the_time_is_delay(parallel, allowed_min, station):
    run = simulate(parallel({"network.max_detour_min": allowed_min}), ordering(stops={0: (Stop("South"),)}))
    assert run.swaps.station.tolist() == [station]
    assert run.totals["delay_cost"] == approx((6 + 12 * (station == "South")) / 60 * 20)


@pytest.mark.parametrize(("closes_h", "outcome"), [(0.4, "arrived"), (0.6, "stranded")])
def test_a_driver_turns_off_for_a_closed_station_if_the_fork_is_still_ahead(parallel, closes_h, outcome):
    outage = {"station": "North", "start_h": closes_h, "hours": 5}
    run = simulate(parallel({"network.max_detour_min": 15, "outages": [outage]}), "asap")
    assert run.trips.outcome.item() == outcome
    assert run.legs.to_node.tolist() == ["fork", "South" if outcome == "arrived" else "North", "out"]
