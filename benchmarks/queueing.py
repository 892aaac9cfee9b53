"""An M/D/2 queue at 80% load, in Swapway with full records and the audit, in bare SimPy, and in Ciw."""

import random
from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import NamedTuple

import ciw
import simpy

import swapway

from .gauge import Row, cpu_seconds

BAYS, LOAD, MOST = 2, 0.8, 3


class Queue(NamedTuple):
    """It has so many batteries, each ready 25 minutes after its swap, that drivers wait for bays alone."""

    vehicles: int
    batteries: int
    swap_h: float

    @property
    def per_hour(self) -> float:
        return LOAD * BAYS / self.swap_h


QUEUES = Queue(50_000, 30, 5 / 60), Queue(48_000, 200, 0.01)


def in_swapway(queue: Queue) -> float:
    station = {"batteries": queue.batteries, "bays": BAYS, "swap_min": queue.swap_h * 60, "fast_kw": 120}
    flow = {"origin": "station", "destination": "exit", "per_hour": queue.per_hour, "soc": 0.3}
    keys = {
        "time": {"hours": queue.vehicles / queue.per_hour},
        "network": {"corridor_km": {"station": 0, "exit": 100}},
        "stations": {"at": ["station"], **station},
        "demand": {"flows": [flow]},
    }
    return swapway.simulate(swapway.load(keys), "asap").totals["mean_wait_min"]


def in_simpy(queue: Queue) -> float:
    env, rng, waits_h = simpy.Environment(), random.Random(0), []
    bays = simpy.Resource(env, BAYS)

    def vehicle() -> Iterator[simpy.Event]:
        arrive_h = env.now
        with bays.request() as turn:
            yield turn
            waits_h.append(env.now - arrive_h)
            yield env.timeout(queue.swap_h)

    def arrivals() -> Iterator[simpy.Event]:
        for _ in range(queue.vehicles):
            yield env.timeout(rng.expovariate(queue.per_hour))
            env.process(vehicle())

    env.process(arrivals())
    env.run()
    return fmean(waits_h) * 60


def in_ciw(queue: Queue) -> float:
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(queue.per_hour)],
        service_distributions=[ciw.dists.Deterministic(queue.swap_h)],
        number_of_servers=[BAYS],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(queue.vehicles / queue.per_hour)
    return fmean(record.waiting_time for record in simulation.get_all_records()) * 60


def rows(queue: Queue) -> list[Row]:
    works = [partial(work, queue) for work in (in_swapway, in_simpy, in_ciw)]
    waits = [work() for work in works]
    ours, bare, theirs = cpu_seconds(*works, calls=(1, 4, 2), repeats=2)
    return [
        (
            f"M/D/2, {queue.vehicles:,} vehicles and {queue.batteries} batteries, against bare SimPy",
            f"{ours / bare:.1f} times ({ours:.2f} s, {bare:.2f} s); Ciw {theirs / bare:.1f} times",
            f"at most {MOST} times",
            ours <= MOST * bare,
        ),
        (
            "Its mean wait in Swapway, SimPy and Ciw",
            ", ".join(f"{wait:.2f}" for wait in waits) + " min",
            "the same queue: within 20%",
            max(waits) <= 1.2 * min(waits),
        ),
    ]


def measure() -> list[Row]:
    return [row for queue in QUEUES for row in rows(queue)]
