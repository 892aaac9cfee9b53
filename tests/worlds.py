"""Controllers that do as a test says, and random small scenarios."""

import hashlib
import json
import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd

import swapway
from swapway import Charge, Plan, Stop


def scripted(plan):
    """A controller whose answer to each snapshot is `plan(snapshot)`."""
    return type("Scripted", (), {"plan": staticmethod(plan)})


def ordering(batteries=None, incoming=None, stops=None):
    """A controller that repeats the same orders to whichever of the batteries and vehicles it is shown."""

    def plan(snapshot):
        held = {battery.id for station in snapshot.stations.values() for battery in station.batteries}
        shown = {vehicle.id for vehicle in snapshot.vehicles} if snapshot.now_h == 0 else ()
        return Plan(
            batteries={key: order for key, order in (batteries or {}).items() if key in held},
            incoming=incoming or {},
            stops={key: wanted for key, wanted in (stops or {}).items() if key in shown},
        )

    return scripted(plan)


def snapshots(scenario, seed=0):
    """What a controller that orders nothing is shown."""
    seen = []
    swapway.simulate(scenario, scripted(lambda snapshot: seen.append(snapshot) or Plan()), seed)
    return seen


def by_hour(*values):
    """A series by hour of the day whose last value goes on to midnight."""
    return [*values, *[values[-1]] * (24 - len(values))]


def flow(per_hour, soc=0.2, **keys):
    return {"origin": "A", "destination": "end", "per_hour": per_hour, "soc": soc, **keys}


def batch_error(values, batches=20):
    """The standard error of a mean of correlated values, from the means of batches."""
    means = [batch.mean() for batch in np.array_split(np.asarray(values, float), batches)]
    return np.std(means, ddof=1) / batches**0.5


class Reckless:
    """Well-formed orders drawn at random, many of them impossible."""

    def plan(self, snapshot):
        self.rng, plan = random.Random(int(snapshot.rng.integers(2**32))), Plan()
        for name, station in snapshot.stations.items():
            plan.incoming[name] = self.order()
            plan.batteries.update({battery.id: self.order() for battery in station.batteries})
            plan.surcharge[name] = self.rng.uniform(-5, 5)
            if self.rng.random() < 0.3:
                plan.import_kw[name] = self.rng.choice([0, 15, 60])
            if station.spec.plugs:
                plan.buffer |= {battery.id: self.rng.random() for battery in station.batteries[::2]}
        for vehicle in (*snapshot.vehicles, *snapshot.plug_vehicles):
            plan.stops[vehicle.id] = self.guide_vehicle(snapshot, vehicle)
        return plan

    def guide_vehicle(self, snapshot, vehicle):
        course = self.rng.choice([vehicle.course, *vehicle.alternatives])
        return tuple(self.stop(point.node, vehicle) for point in course.stations if self.rng.random() < 0.7)

    def order(self):
        rng = self.rng
        return Charge(rng.choice([0, 10, -10, rng.uniform(-80, 150)]), rng.choice([None, rng.random()]))

    def stop(self, node, vehicle):
        rng = self.rng
        if vehicle.plug_at and rng.random() < 0.6:
            return Stop(node, rng.choice(["plug", "partial"]), min_soc=rng.choice([0, rng.random()]))
        if rng.random() < 0.4:
            return Stop(node, "release", rng.uniform(-1, 5), rng.choice([0, rng.random()]), self.order())
        return Stop(node, then=rng.choice([None, self.order()]))


CORNERS = {
    "no demand": {"demand.scale": 0},
    "one battery": {"stations.batteries": 1},
    "overload": {"demand.scale": 6, "stations.bays": 1, "stations.swap_min": 20, "stations.grid_kw": 30},
    "negative prices": {"grid.price_per_kwh": by_hour(-0.3, 0.1, -0.05, -0.2), "stations.export_kw": 40},
    "no grid": {"stations.grid_kw": 0, "stations.own_kw": 0},
    "outages": {
        "outages": [
            {"per_day": 5, "hours": {"uniform": [0.1, 2]}},
            {"kind": "grid", "per_day": 5, "hours": {"choice": [0.5, 1]}},
        ]
    },
}


def random_scenario(seed, overrides=None, real=False):
    """Two to four stations on a two-way road. Round numbers are frequent, since they make ties.

    `real` adds the keys for real stations and drivers, and a second road with a station of its own.
    """
    rng = random.Random(seed)
    pick, between = rng.choice, rng.uniform
    posts = [0.0]
    for _ in range(rng.randint(2, 4)):
        posts.append(posts[-1] + pick([50, 100, between(5, 160)]))
    nodes = [f"N{number}" for number in range(len(posts))]
    low, high = pick([0.1, 0.2, 0]), pick([0.8, 0.9, 1])
    socs = [{"uniform": [low, high]}, {"choice": [low, 0.3, 0.5, high]}, {"normal": [0.5, 0.3]}]
    ends = [(nodes[0], nodes[-1]), (nodes[-1], nodes[0]), rng.sample(nodes, 2)]
    keys = {
        "time": {"hours": pick([2, 3, 3.7]), "interval_min": pick([30, 60, 60, 45, 120])},
        "network": {"corridor_km": dict(zip(nodes, posts, strict=True)), "speed_kmh": pick([100, 130])},
        "battery": {
            "capacity_kwh": pick([50, 75, 100]),
            "soc_min": low,
            "soc_max": high,
            "soc_ready": high - pick([0, 0.05, 0.2]),
            "efficiency": pick([1, 0.95, 0.8]),
        },
        "wear": {"model": pick(["throughput", "throughput", "zeng", "zeng-printed"])},
        "stations": {
            "at": nodes[pick([0, 0, 1]) : pick([-1, None])],
            "batteries": rng.randint(2, 7),
            "bays": rng.randint(1, 3),
            "swap_min": pick([0, 3, 6, 15]),
            "initial_soc": pick([*socs, high]),
            "slow_kw": pick([7, 10, 20]),
            "fast_kw": pick([20, 50, 120]),
            "discharge_kw": pick([0, 7, 20]),
            "grid_kw": pick([None, None, 25, 100]),
            "export_kw": pick([0, 0, 15]),
            "solar_kwp": pick([0, 0, 60]),
        },
        "grid": {
            "price_per_kwh": [between(-0.05, 0.5) for _ in range(24)],
            "fee_per_kwh": pick([0, 0.05]),
            "demand_charge_per_kw": pick([0, 10]),
            "solar_per_kwp": [pick([0, rng.random()]) for _ in range(24)],
        },
        "demand": {
            "notice_min": pick([0, 30, 90]),
            "time_value_per_h": pick([0, 5, 20]),
            "classes": {"car": {"kwh_per_km": pick([0.1, 0.2])}, "van": {"kwh_per_km": 0.3, "share": 0.3}},
            "flows": [
                flow(between(0.5, 4), pick(socs), origin=a, destination=b, release_share=pick([0, 0.5, 1]))
                for a, b in ends
            ],
        },
        "control": {"horizon_hours": pick([1, 6, 24]), "swarm_size": 4, "swarm_iterations": 3},
    }
    keys["time"] |= pick([{}, {}, {"tail_hours": 0}, {"tail_hours": 0.4}])
    keys["control"] |= pick([{}, {}, {"demand_error": 0.5, "price_error": 0.5}])
    return swapway.load(keys, overrides, graph=_made_real(keys, rng) if real else None)


def _made_real(keys, rng):
    """Add to the keys, and return the roads."""
    pick, posts, graph = rng.choice, keys["network"].pop("corridor_km"), nx.Graph()
    graph.add_weighted_edges_from([(a, b, posts[b] - posts[a]) for a, b in pairwise(posts)], "length_km")
    first, last = sorted(rng.sample(sorted(posts), 2))
    half_km = (posts[last] - posts[first] + pick([0, 5, 30])) / 2
    graph.add_weighted_edges_from([(first, "aside", half_km), ("aside", last, half_km)], "length_km")
    keys["network"]["max_detour_min"] = pick([0, 10, 30, 30])
    keys["stations"] |= {
        "at": [*keys["stations"]["at"], "aside"],
        "chargers": pick([None, 1, 2]),
        "own_kw": pick([0, 3, 12]),
        "swap_min": pick([6, {"exponential": 8}, {"lognormal": [5, 3]}]),
    }
    keys["battery"]["charge_curve"] = pick([None, [[0.5, 100], [0.75, 30], [1, 9]], [[0.6, 15], [1, 6]]])
    keys["wear"] = pick([keys["wear"], {"model": "lfp"}, {"model": "zeng", "soc_at": "throughout"}])
    keys["grid"]["demand_window_min"] = pick([None, 15, 45, 120])
    keys["time"]["start"] = pick(["2024-01-01T00:00:00", "2024-01-31T22:20:00"])
    keys["demand"] |= {
        "least_reward": pick([None, {"uniform": [0, 2]}]),
        "follow_share": pick([None, 0.5, 0]),
        "patience_min": pick([None, 0, 6, {"exponential": 15}]),
    }
    return graph


def random_mixed(seed, overrides=None):
    """`random_scenario` with two packs, plugs, breaks, and a first station that may be a charging park."""
    rng, real = random.Random(-seed), seed % 2
    pick, plain = rng.choice, random_scenario(seed, overrides, real)
    curve = {
        "charge_curve": [[0.2, 300], [0.7, 150], [1, 40]],
        "charge_curve_shape": pick(["steps", "linear"]),
    }
    breaks = pick([None, {"every_h": 1, "minutes": 20}, {"every_h": 0.45, "minutes": 5}])
    keys = {
        "packs.big": {"capacity_kwh": 200, "efficiency": pick([1, 0.9]), **pick([{}, curve])},
        "demand.classes.car.uses": pick([["swap"], ["plug"], ["swap", "plug"]]),
        "demand.classes.car.plug_to_soc": pick([None, 0.5, {"uniform": [0.3, 0.8]}]),
        "demand.classes.van": {"kwh_per_km": 0.7, "pack": "big", "breaks": breaks, "share": 0.7},
        "demand.classes.van.uses": pick([["swap"], ["plug"], ["swap", "plug"], ["swap", "plug"]]),
        "stations.plugs": pick([1, 2, 4]),
        "stations.plug_kw": pick([50, {"battery": 60, "big": 200}]),
        "stations.plug_min": pick([0, 5]),
        "stations.fast_kw": {"battery": 50, "big": 150},
        f"stations.override.{next(iter(plain.stations))}": pick(
            [{}, {"bays": 0}, {"batteries": 0}, {"plugs": 0}]
        ),
    }
    return plain.changed(keys if len(plain.stations) > 1 else dict(list(keys.items())[:-1]))


def fingerprint(run):
    """A hash of every bit of a run's figures and tables."""
    digest = hashlib.sha256(json.dumps([run.totals, run.stations]).encode())
    for table in (run.trips, run.legs, run.swaps, run.charging, run.grid, run.marginal, run.outages):
        digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
    return digest.hexdigest()
