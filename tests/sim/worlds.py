"""Controllers that do as a test says, and random small scenarios."""

import hashlib
import json
import random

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


class Reckless:
    """Well-formed orders drawn at random, many of them impossible."""

    def plan(self, snapshot):
        rng, plan = random.Random(int(snapshot.rng.integers(2**32))), Plan()

        def order():
            return Charge(rng.choice([0, 10, -10, rng.uniform(-80, 150)]), rng.choice([None, rng.random()]))

        def stop(node):
            if rng.random() < 0.4:
                return Stop(node, "release", rng.uniform(-1, 5), rng.choice([0, rng.random()]), order())
            return Stop(node, then=rng.choice([None, order()]))

        for name, station in snapshot.stations.items():
            plan.incoming[name] = order()
            plan.batteries.update({battery.id: order() for battery in station.batteries})
        for vehicle in snapshot.vehicles:
            nodes = [point.node for point in vehicle.course.stations if rng.random() < 0.7]
            plan.stops[vehicle.id] = tuple(map(stop, nodes))
        return plan


CORNERS = {
    "no demand": {"demand.scale": 0},
    "one battery": {"stations.batteries": 1},
    "overload": {"demand.scale": 6, "stations.bays": 1, "stations.swap_min": 20, "stations.grid_kw": 30},
    "negative prices": {"grid.price_per_kwh": by_hour(-0.3, 0.1, -0.05, -0.2), "stations.export_kw": 40},
    "no grid": {"stations.grid_kw": 0},
    "outages": {
        "outages": [
            {"per_day": 5, "hours": {"uniform": [0.1, 2]}},
            {"kind": "grid", "per_day": 5, "hours": {"choice": [0.5, 1]}},
        ]
    },
}


def random_scenario(seed, overrides=None):
    """Two to four stations on a two-way road. Round numbers are frequent, since they make ties."""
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
    return swapway.load(keys, overrides)


def fingerprint(run):
    """A hash of every bit of a run's figures and tables."""
    digest = hashlib.sha256(json.dumps([run.totals, run.stations]).encode())
    for table in (run.trips, run.legs, run.swaps, run.charging, run.grid, run.marginal, run.outages):
        digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
    return digest.hexdigest()
