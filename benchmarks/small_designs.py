"""`design` against an exhaustive search on small networks. The tests hold its money to a sum by hand.

The rival tries every set of sites that serves the share and, at each station, every number of bays, chargers
and batteries with every connection in steps of 20 kW. It skips only sizes that cost more than some that pass.
It needs no confirmation: sizes pass if their percentile meets the target in one long run. Both answers are
then priced by such a run. Prices are flat and wear is off, so that a station's sizes alone set its cost.
"""

import math
from bisect import bisect_left
from functools import cache
from itertools import combinations, product
from statistics import fmean
from typing import Any

import swapway
from swapway.planning.siting.coverage import SiteCoverage
from swapway.planning.sizing.sizes import Sizes
from swapway.scenario.laws.costs import yearly_fixed
from swapway.scenario.schema.fields import DEFAULT_PACK

from .gauge import Row

SERVE, TARGET_MIN, WITHIN, SEEDS = 0.95, 5, 0.03, 10
GRID_STEP_KW, MOST_BAYS, MOST_CHARGERS, MOST_BATTERIES = 20, 2, 7, 24
AMPLE = Sizes(MOST_BATTERIES, MOST_BAYS, MOST_BATTERIES, math.inf)
LONG_RUN = {"time": {"hours": 24 * 41, "warmup_hours": 24, "interval_min": 1440}}
COMMON = {"wear": {"per_kwh": 0, "calendar_per_h": 0}, "costs": {}, "time": {"interval_min": 1440}}
RUSH = [0.4] * 7 + [3.0] * 3 + [1.5] * 6 + [3.0] * 3 + [0.8] * 5


def _corridor(km: dict[str, int], per_hour: Any, soc: Any) -> dict[str, Any]:
    flows = [{"origin": "West", "destination": "East", "per_hour": per_hour, "soc": soc}]
    design = {"candidates": [node for node in km if node not in ("West", "East")]}
    return COMMON | {"network": {"corridor_km": km}, "demand": {"flows": flows}, "design": design}


NETWORKS = {
    "one station": _corridor(
        {"West": 0, "A": 60, "B": 110, "C": 200, "East": 350}, 3, {"uniform": [0.4, 0.8]}
    ),
    "two stations, rush hours": _corridor(
        {"West": 0, "A": 100, "B": 250, "C": 400, "East": 620}, RUSH, {"uniform": [0.4, 0.9]}
    ),
}


def measure() -> list[Row]:
    rows = []
    for name, keys in NETWORKS.items():
        scenario = swapway.load(keys)
        least = _exhaustive(scenario)
        excess = [_designed(scenario, seed) / least - 1 for seed in range(SEEDS)]
        within = sum(each <= WITHIN for each in excess)
        measured = (
            f"{fmean(excess):+.1%} on average, at most {max(excess):+.1%}; {within} of {SEEDS} seeds within"
        )
        rows.append((f"Cost above an exhaustive search, {name}", measured, f"{WITHIN:.0%}", within == SEEDS))
    return rows


def _designed(scenario: swapway.Scenario, seed: int) -> float:
    design = swapway.design(scenario, SERVE, TARGET_MIN, "asap", seed=seed, jobs=1)
    table = design.stations.set_index("station")[list(Sizes._fields)]
    sizes = {node: Sizes(**own) for node, own in table.to_dict("index").items()}
    return _run(scenario, sizes).totals["full_cost"] if design.met else math.inf


def _run(scenario: swapway.Scenario, sizes: dict[str, Sizes]) -> swapway.Run:
    stations = {"at": list(sizes), "override": {node: own.keys for node, own in sizes.items()}}
    return swapway.simulate(scenario.changed(LONG_RUN | {"stations": stations}), "asap", seed=1)


def _exhaustive(scenario: swapway.Scenario) -> float:
    coverage, best = SiteCoverage(scenario), math.inf
    for count in range(1, len(coverage.candidates) + 1):
        for sites in combinations(coverage.candidates, count):
            if coverage.served_share(coverage.unserved(sites)) < SERVE:
                continue
            # No sizes cost less than the smallest stations with the energy that drivers need at the least.
            ample = _run(scenario, dict.fromkeys(sites, AMPLE))
            years = (LONG_RUN["time"]["hours"] - 24) / 8760
            least = count * _price(scenario, Sizes(1, 1, 1, GRID_STEP_KW)) * years
            if least + 0.9 * ample.totals["energy_cost"] < best:
                sizes = {node: _cheapest(scenario, sites, node) for node in sites}
                best = min(best, _run(scenario, sizes).totals["full_cost"])
    return best


def _price(scenario: swapway.Scenario, sizes: Sizes) -> float:
    settings, spec = scenario.settings, _any_station(scenario)
    return yearly_fixed(settings.costs, sizes.of(spec), {DEFAULT_PACK: settings.battery})


@cache
def _any_station(scenario: swapway.Scenario) -> Any:
    return scenario.changed({"stations.at": ["A"]}).stations["A"]


def _cheapest(scenario: swapway.Scenario, sites: tuple[str, ...], node: str) -> Sizes:
    """Of one station, while the others are ample. Sizes below some that failed fail too."""
    best, failed = AMPLE, list[Sizes]()

    def passes(sizes: Sizes) -> bool:
        if any(all(own <= other for own, other in zip(sizes, larger, strict=True)) for larger in failed):
            return False
        wait_min = _run(scenario, dict.fromkeys(sites, AMPLE) | {node: sizes}).stations[node]["p95_wait_min"]
        failed.extend([sizes] * (wait_min > TARGET_MIN))
        return wait_min <= TARGET_MIN

    for bays, chargers in product(range(1, MOST_BAYS + 1), range(MOST_CHARGERS, 0, -1)):
        most_kw = math.ceil(chargers * 60 / 0.95 / GRID_STEP_KW) * GRID_STEP_KW
        for grid_kw in range(most_kw, 0, -GRID_STEP_KW):
            stocks = [Sizes(count, bays, chargers, grid_kw) for count in range(chargers, MOST_BATTERIES + 1)]
            cheaper = [sizes for sizes in stocks if _price(scenario, sizes) < _price(scenario, best)]
            if cheaper and passes(cheaper[-1]):
                best = cheaper[bisect_left(cheaper, True, hi=len(cheaper) - 1, key=passes)]
    return best
