"""`design` against an exhaustive search on small networks. The tests hold its money to a sum by hand.

The rival tries every set of sites that serves the share and, at each station, every number of bays, chargers
and batteries with every connection in steps of 20 kW. It skips only sizes that cost more than some that pass.
It needs no confirmation: sizes pass if their percentile meets the target in one long run. Both answers are
then priced by such a run. Prices are flat and wear is off, so that a station's sizes alone set its cost.

With stages, each stage's sites must include the earlier ones, but the rival may shrink a station. It is
therefore at least as cheap as the best plan that tears nothing down.
"""

import math
from bisect import bisect_left
from functools import cache
from itertools import combinations, pairwise, product
from statistics import fmean
from typing import Any, NamedTuple

import swapway
from swapway.planning.appraisal.cash_flows import stage_weights
from swapway.planning.appraisal.stages import stage_scenarios
from swapway.planning.siting.coverage import SiteCoverage
from swapway.planning.sizing.sizes import Sizes
from swapway.scenario.laws.costs import annuity_factor, capital
from swapway.scenario.schema.costs import Costs
from swapway.scenario.schema.design import Design
from swapway.scenario.schema.fields import DEFAULT_PACK

from .gauge import Row

SERVE, TARGET_MIN, WITHIN, SEEDS = 0.95, 5, 0.03, 10
GRID_STEP_KW, MOST_BAYS, MOST_CHARGERS, MOST_BATTERIES = 20, 2, 7, 24
LONG_RUN = {"time": {"hours": 24 * 41, "warmup_hours": 24, "interval_min": 1440}}
YEARS_RUN, COSTS = 40 / 365, Costs()
COMMON = {"wear": {"per_kwh": 0, "calendar_per_h": 0}, "costs": {}, "time": {"interval_min": 1440}}
RUSH = [0.4] * 7 + [3.0] * 3 + [1.5] * 6 + [3.0] * 3 + [0.8] * 5


class Size(NamedTuple):
    batteries: int
    bays: int
    chargers: int
    grid_kw: float


AMPLE = Size(MOST_BATTERIES, MOST_BAYS, MOST_BATTERIES, math.inf)
Network = dict[str, Size]


def _corridor(km: dict[str, int], per_hour: Any, soc: Any, **design: Any) -> dict[str, Any]:
    flows = [{"origin": "West", "destination": "East", "per_hour": per_hour, "soc": soc}]
    design |= {"candidates": [node for node in km if node not in ("West", "East")]}
    return COMMON | {"network": {"corridor_km": km}, "demand": {"flows": flows}, "design": design}


NETWORKS = {
    "one station": _corridor(
        {"West": 0, "A": 60, "B": 110, "C": 200, "East": 350}, 3, {"uniform": [0.4, 0.8]}
    ),
    "two stations, rush hours": _corridor(
        {"West": 0, "A": 100, "B": 250, "C": 400, "East": 620}, RUSH, {"uniform": [0.4, 0.9]}
    ),
    "two stages": _corridor(
        {"West": 0, "A": 60, "B": 110, "C": 200, "East": 350},
        2.5,
        {"uniform": [0.4, 0.8]},
        years=[{"year": 2027, "overrides": {"demand.scale": 0.3}}, {"year": 2031}],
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
    if not (design.met and design.built):
        return math.inf
    networks = [
        {node: Size(*(getattr(spec, size) for size in Size._fields)) for node, spec in own.stations.items()}
        for own in stage_scenarios(design.built).values()
    ]
    stages = stage_scenarios(scenario)
    return _level_cost(scenario, list(map(_money, stages.values(), networks)))


def _run(scenario: swapway.Scenario, sizes: Network) -> swapway.Run:
    stations = {
        "at": list(sizes),
        "override": {node: Sizes(own._asdict()).as_keys for node, own in sizes.items()},
    }
    return swapway.simulate(scenario.changed(LONG_RUN | {"stations": stations}), "asap", seed=1)


def _money(scenario: swapway.Scenario, sizes: Network) -> tuple[float, float]:
    """The capital, and a year's bills."""
    bought = sum(_price(scenario, own) for own in sizes.values())
    yearly = _run(scenario, sizes).totals["full_cost"] / YEARS_RUN
    return bought, yearly - bought / annuity_factor(COSTS)


def _level_cost(scenario: swapway.Scenario, stages: list[tuple[float, float]]) -> float:
    years = [stage.year for stage in (scenario.settings.design or Design()).years] or [0]
    (capitals, bills), (per_bill, per_purchase) = (
        zip(*stages, strict=True),
        stage_weights(COSTS, years),
    )
    return float(
        per_bill @ bills + per_purchase @ [later - before for before, later in pairwise([0, *capitals])]
    )


def _exhaustive(scenario: swapway.Scenario) -> float:
    stages, best = list(stage_scenarios(scenario).values()), math.inf

    @cache
    def floor(stage: swapway.Scenario, sites: tuple[str, ...]) -> tuple[float, float]:
        """No sizes cost less than the smallest stations with the energy that drivers need at the least."""
        energy = 0.9 * _run(stage, dict.fromkeys(sites, AMPLE)).totals["energy_cost"] / YEARS_RUN
        running = len(sites) * COSTS.running_per_year
        return len(sites) * _price(stage, Size(1, 1, 1, GRID_STEP_KW)), running + energy

    @cache
    def least(stage: swapway.Scenario, sites: tuple[str, ...]) -> tuple[float, float]:
        return _money(stage, {node: _cheapest(stage, sites, node) for node in sites})

    for plan in product(*map(_serving, stages)):
        grows = all({*before} <= {*later} for before, later in pairwise(plan))
        if grows and _level_cost(scenario, list(map(floor, stages, plan))) < best:
            best = min(best, _level_cost(scenario, list(map(least, stages, plan))))
    return best


def _serving(scenario: swapway.Scenario) -> list[tuple[str, ...]]:
    coverage = SiteCoverage(scenario)
    every = (own for n in range(len(coverage.candidates)) for own in combinations(coverage.candidates, n + 1))
    return [sites for sites in every if coverage.served_share(coverage.unserved(sites)) >= SERVE]


def _price(scenario: swapway.Scenario, size: Size) -> float:
    settings, spec = scenario.settings, _any_station(scenario)
    return capital(COSTS, Sizes(size._asdict()).of(spec), {DEFAULT_PACK: settings.battery})


@cache
def _any_station(scenario: swapway.Scenario) -> Any:
    return scenario.changed({"stations.at": ["A"]}).stations["A"]


def _cheapest(scenario: swapway.Scenario, sites: tuple[str, ...], node: str) -> Size:
    """Of one station, while the others are ample. Sizes below some that failed fail too."""
    best, failed = AMPLE, list[Size]()

    def passes(sizes: Size) -> bool:
        if any(all(own <= other for own, other in zip(sizes, larger, strict=True)) for larger in failed):
            return False
        wait_min = _run(scenario, dict.fromkeys(sites, AMPLE) | {node: sizes}).stations[node]["p95_wait_min"]
        failed.extend([sizes] * (wait_min > TARGET_MIN))
        return wait_min <= TARGET_MIN

    for bays, chargers in product(range(1, MOST_BAYS + 1), range(MOST_CHARGERS, 0, -1)):
        most_kw = math.ceil(chargers * 60 / 0.95 / GRID_STEP_KW) * GRID_STEP_KW
        for grid_kw in range(most_kw, 0, -GRID_STEP_KW):
            stocks = [Size(count, bays, chargers, grid_kw) for count in range(chargers, MOST_BATTERIES + 1)]
            cheaper = [sizes for sizes in stocks if _price(scenario, sizes) < _price(scenario, best)]
            if cheaper and passes(cheaper[-1]):
                best = cheaper[bisect_left(cheaper, True, hi=len(cheaper) - 1, key=passes)]
    return best
