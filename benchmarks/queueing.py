"""One M/D/2 queue at 80% load, in Swapway with full records and the audit, in bare SimPy, and in Ciw."""

import random
from collections.abc import Iterator
from statistics import fmean

import ciw
import simpy

import swapway

from .gauge import Row, cpu_seconds

VEHICLES, BAYS, SWAP_H = 50_000, 2, 5 / 60
PER_HOUR = 0.8 * BAYS / SWAP_H
HOURS = VEHICLES / PER_HOUR

# Thirty batteries, each ready again 25 minutes after its swap, so that drivers wait for bays alone.
STATION = {
    "time": {"hours": HOURS},
    "network": {"corridor_km": {"station": 0, "exit": 100}},
    "stations": {"at": ["station"], "batteries": 30, "bays": BAYS, "swap_min": SWAP_H * 60, "fast_kw": 120},
    "demand": {"flows": [{"origin": "station", "destination": "exit", "per_hour": PER_HOUR, "soc": 0.3}]},
}


def in_swapway() -> float:
    return swapway.simulate(swapway.load(STATION), "asap").totals["mean_wait_min"]


def in_simpy() -> float:
    env, rng, waits_h = simpy.Environment(), random.Random(0), []
    bays = simpy.Resource(env, BAYS)

    def vehicle() -> Iterator[simpy.Event]:
        arrive_h = env.now
        with bays.request() as turn:
            yield turn
            waits_h.append(env.now - arrive_h)
            yield env.timeout(SWAP_H)

    def arrivals() -> Iterator[simpy.Event]:
        for _ in range(VEHICLES):
            yield env.timeout(rng.expovariate(PER_HOUR))
            env.process(vehicle())

    env.process(arrivals())
    env.run()
    return fmean(waits_h) * 60


def in_ciw() -> float:
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(PER_HOUR)],
        service_distributions=[ciw.dists.Deterministic(SWAP_H)],
        number_of_servers=[BAYS],
    )
    queue = ciw.Simulation(network)
    queue.simulate_until_max_time(HOURS)
    return fmean(record.waiting_time for record in queue.get_all_records()) * 60


def measure() -> list[Row]:
    waits = in_swapway(), in_simpy(), in_ciw()
    ours, bare, theirs = cpu_seconds(in_swapway, in_simpy, in_ciw, calls=(1, 4, 2))
    return [
        (
            "M/D/2, 50,000 vehicles, against bare SimPy",
            f"{ours / bare:.1f} times ({ours:.2f} s, {bare:.2f} s); Ciw {theirs / bare:.1f} times",
            "at most 5 times",
            ours <= 5 * bare,
        ),
        (
            "Its mean wait in Swapway, SimPy and Ciw",
            ", ".join(f"{wait:.2f}" for wait in waits) + " min",
            "the same queue: within 20%",
            max(waits) <= 1.2 * min(waits),
        ),
    ]
