"""When a controller with foresight is no reliable benchmark for the others.

`oracle` solves a linear program in which batteries and vehicles are divisible, drivers do as they are told,
and queues are short. Where a run is far from that, a simple rule can cost less.
"""

from collections.abc import Mapping, Sequence

from ..scenario.laws.power import charging_h
from ..scenario.scenario import Scenario

NO_OPTIMUM = "its plan is an approximation, and no proven optimum"
# These limits are chosen, not derived. They cover the random scenarios in which a rule beat `oracle` by 3%.
FEW_BATTERIES = 2
SHORT_RUN_H = 12.0
LONG_MEAN_WAIT_MIN = 15.0


def foresight_caveats(scenario: Scenario, totals: Mapping[str, float]) -> list[str]:
    """The reasons why a controller with foresight may not be the cheapest, in a run with these totals."""
    time, packs, drivers = scenario.settings.time, scenario.packs, scenario.drivers.values()
    specs = [rack for spec in scenario.stations.values() for rack in spec.by_pack.values()]
    hours, recharge_h = time.hours - time.warmup_hours, 0.0
    for rack, pack in ((rack, packs[rack.pack]) for rack in specs):
        recharge_h = max(recharge_h, float(charging_h(rack, pack.soc_min, pack.soc_ready, pack.capacity_kwh)))
    holds = {
        "it cannot know where the drivers who take no advice (follow_share) will stop": any(
            keys.follow_share is not None and keys.follow_share < 1 for keys in drivers
        ),
        "it cannot know what your own drivers and queues will do": any(keys.driver for keys in drivers)
        or any(spec.queue for spec in specs),
        "it cannot know which drivers will leave a queue (patience_min)": any(
            keys.patience_min is not None for keys in drivers
        ),
        "it plans in fractions of a battery, and a station has only one or two": any(
            spec.batteries <= FEW_BATTERIES for spec in specs
        ),
        "it only estimates queues, and here they are long": bool(
            totals["still_waiting"] or totals["long_waits"] or totals["mean_wait_min"] > LONG_MEAN_WAIT_MIN
        ),
        "it plans for stations that go on, and so short a run (time.hours) ends before that pays": (
            hours < max(SHORT_RUN_H, recharge_h)
        ),
        "some of its solves failed or hit a limit": bool(totals["failed_solves"]),
    }
    return [reason for reason, does in holds.items() if does]


def no_yardstick(controller: str, caveats: Sequence[str]) -> str:
    """The caveats as a sentence. Empty if there are none."""
    if not caveats:
        return ""
    return f"{controller} is no yardstick here, as another controller may cost less: {'; '.join(caveats)}."
