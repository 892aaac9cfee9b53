"""An M/D/2 queue at 80% load, in Swapway with full records and the audit, in bare SimPy, and in Ciw."""

import random
from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

import ciw
import simpy

import swapway

from .gauge import Row, cpu_seconds

BAYS, LOAD = 2, 0.8


class Queue(NamedTuple):
    """It has so many batteries, each ready 25 minutes after its swap, that drivers wait for bays alone."""

    vehicles: int
    batteries: int
    swap_h: float

    @property
    def per_hour(self) -> float:
        return LOAD * BAYS / self.swap_h

    @property
    def scenario(self) -> dict[str, Any]:
        station = {"batteries": self.batteries, "bays": BAYS, "swap_min": self.swap_h * 60, "fast_kw": 120}
        flow = {"origin": "station", "destination": "exit", "per_hour": self.per_hour, "soc": 0.3}
        return {
            "time": {"hours": self.vehicles / self.per_hour},
            "network": {"corridor_km": {"station": 0, "exit": 100}},
            "stations": {"at": ["station"], **station},
            "demand": {"flows": [flow]},
        }


QUEUES = Queue(50_000, 30, 5 / 60), Queue(48_000, 200, 0.01)


def in_swapway(queue: Queue) -> float:
    return swapway.simulate(swapway.load(queue.scenario), "asap").totals["mean_wait_min"]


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


def row(queue: Queue) -> Row:
    works = [partial(work, queue) for work in (in_swapway, in_simpy, in_ciw)]
    waits = [work() for work in works]
    ours, bare, theirs = cpu_seconds(*works, calls=(1, 4, 2), repeats=2)
    measured = (
        f"{ours / bare:.1f} times bare SimPy's {bare:.2f} s, and Ciw {theirs / bare:.1f} times; "
        f"mean waits in Swapway, SimPy and Ciw: {', '.join(f'{wait:.2f}' for wait in waits)} min"
    )
    what = f"M/D/2, {queue.vehicles:,} vehicles and {queue.batteries} batteries"
    return what, measured, "the same queue: waits within 20%", max(waits) <= 1.2 * min(waits)


def measure() -> list[Row]:
    return [row(queue) for queue in QUEUES]
