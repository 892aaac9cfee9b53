"""What a trial says of a station: whether it passed, what it lacks, and why nothing would help."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .sizes import Range, Sizes
from .theory import LEAST_FOR_STOCK, Queue
from .trials import Load, Sample

SAME_WAIT = 1.02  # waits are stored to 1%
PER_LEAVER_MIN = (
    100 * 24 * 60
)  # for ranking: each percent of drivers who get no swap is as bad as a day's wait
HIGH_LOAD = 0.9
MOSTLY = 0.75
CLEARLY = 2  # standard errors
FILLS_IN_WARMUP = 2  # a warm-up should be long enough to fill the stock so many times


class Finding(NamedTuple):
    passed: bool
    lacks_bays: bool
    """The bays alone keep drivers too long."""
    lacks_stock: bool
    """Drivers wait too long, and longer than the bays alone would keep them."""
    lacks_power: bool
    may_pass: bool
    """The estimate meets the target, whether or not its interval does."""
    is_overloaded: bool
    """Clearly so, in a size that cannot grow."""
    is_still_filling: bool
    excess_min: float
    """How far the pooled percentile lies above the target. It is finite, so that sizes can be ranked."""

    @property
    def is_close_call(self) -> bool:
        """Whether more replications might spare it a bay."""
        return self.may_pass and self.lacks_bays


def finding(
    samples: Sequence[Sample], station: str, sizes: Sizes, allowed: Range, risk: float, strict: bool
) -> Finding:
    """The worst over the kinds of day."""
    return worst([_of_one_kind(sample, station, sizes, allowed, risk, strict) for sample in samples])


def worst(findings: Sequence[Finding]) -> Finding:
    merged = Finding(*map(max, zip(*findings, strict=True)))
    passed, may_pass = all(each.passed for each in findings), all(each.may_pass for each in findings)
    return merged._replace(passed=passed, may_pass=may_pass)


def _of_one_kind(
    sample: Sample, station: str, sizes: Sizes, allowed: Range, risk: float, strict: bool
) -> Finding:
    target_min, waits = sample.days.target_min + 1e-9, sample.waits(station, risk, strict)
    loads = [] if sample.days.after else sample.loads(station)
    full = [load for load in loads if load.share >= 1]
    passed = waits.high <= target_min and not full
    for_bays_min = 0.0 if passed else sample.bay_waits(station, risk, strict).high
    lacks_bays = for_bays_min > target_min or any(load.size == "bays" for load in full)
    late, late_for_bays = (0.0, 0.0) if passed else sample.shares_late(station)
    if allowed.can_grow(sizes, "bays"):  # no stock would shorten most of the long waits
        lacks_bays |= late_for_bays > MOSTLY * late
    power = [load for load in loads if load.size != "bays" and load.share >= HIGH_LOAD]
    waits_longer = waits.high > for_bays_min * SAME_WAIT
    if math.isinf(for_bays_min):
        waits_longer = late - late_for_bays > LEAST_FOR_STOCK
    is_held_up = not lacks_bays or waits_longer or any(load in full for load in power)
    filling_h = sample.filling_h(station) if loads else 0.0
    return Finding(
        passed=passed,
        lacks_bays=lacks_bays,
        lacks_stock=not passed and is_held_up,
        lacks_power=bool(power),
        may_pass=waits.p95 <= target_min and not full,
        is_overloaded=any(_is_hopeless(load, sizes, allowed) for load in full),
        is_still_filling=not full and filling_h * FILLS_IN_WARMUP > sample.scenario.counted_h[0],
        excess_min=waits.no_swap_share * PER_LEAVER_MIN if math.isinf(waits.p95) else waits.p95 - target_min,
    )


def _is_hopeless(load: Load, sizes: Sizes, allowed: Range) -> bool:
    is_by_batteries = load.size == "chargers" and sizes.chargers > sizes.batteries
    can_grow = allowed.can_grow(sizes, "batteries" if is_by_batteries else load.size)
    return load.asked - CLEARLY * load.error >= load.given and not can_grow


class Reason(NamedTuple):
    text: str
    size: str
    """The one that stands in the way, if any."""
    nearest_min: float | None
    """The strictest target that these sizes were seen to meet. None if they meet none."""


def reason(samples: Sequence[Sample], station: str, queue: Queue, sizes: Sizes, risk: float) -> Reason:
    """Why a station did not pass."""
    name, allowed = queue.spec.label, queue.allowed
    for sample, demand in zip(samples, queue.demands, strict=True):
        load = max(sample.loads(station), key=lambda load: load.share)
        if load.share >= 1 and not sample.days.after:
            # Where the traffic was as expected, the expected load is the more exact.
            expected_kw = demand.per_hour * demand.kwh.mean() / queue.battery.efficiency
            expected_kw += queue.spec.own_kw - queue.solar_kw
            if (
                load.size == "grid_kw"
                and load.given <= expected_kw
                and abs(expected_kw - load.asked) < 3 * load.error
            ):
                load = load._replace(asked=float(expected_kw))
            return Reason(_overload(name, load), load.size, None)
    sample = max(samples, key=lambda sample: sample.waits(station, risk, True).high - sample.days.target_min)
    waits, for_bays = sample.waits(station, risk, True), sample.bay_waits(station, risk, True)
    when = f" on {sample.days.name} days" * (len(samples) > 1)
    fault = f"With {sizes.batteries:g} batteries at {name}{when}, {waits.words()}."
    nearest_min = waits.high if math.isfinite(waits.high) else None
    is_by_bays = for_bays.high > sample.days.target_min and not allowed.can_grow(sizes, "bays")
    if waits.p95 <= sample.days.target_min:
        text = f"{fault} That is too near the target to confirm: ask for more runs."
        return Reason(text, "bays" if is_by_bays else "", nearest_min)
    if is_by_bays:
        bays = "One bay" if sizes.bays == 1 else f"{sizes.bays:g} bays"
        text = f"{bays} at {name} cannot get below the target{when}, however many batteries it has"
        return Reason(f"{text}: {waits.words()}.", "bays", nearest_min)
    if not allowed.can_grow(sizes, "batteries"):
        return Reason(f"{fault} That is the most allowed.", "batteries", nearest_min)
    hint = "Look at its chargers, its grid connection, the outages and the controller."
    return Reason(f"{fault} More batteries did not help. {hint}", "", nearest_min)


def _overload(name: str, load: Load) -> str:
    what = {
        "bays": f"its traffic keeps {load.asked:,.1f} bays busy, and it has {load.given:,g}",
        "chargers": f"its traffic keeps {load.asked:,.1f} chargers busy, and it has {load.given:,g}",
        "grid_kw": f"its load is {load.asked:,.0f} kW, and its grid connection has {load.given:,g} kW",
    }[load.size]
    return f"No stock of batteries lasts at {name}: {what}. That is enough for {1 / load.share:.0%} of it."
