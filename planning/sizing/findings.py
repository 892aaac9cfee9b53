"""What a trial says of a station: whether it passed, and what it lacks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .sizes import Range, Sizes
from .theory import LEAST_FOR_STOCK
from .trials import Load, Sample
from .verdicts import ALLOWED

SAME_WAIT = 1.02  # waits are stored to 1%
PER_LEAVER_MIN = 100 * 24 * 60  # for ranking: each percent who get no swap are as bad as a day's wait
HIGH_LOAD = 0.9
MOSTLY = 0.75
PLAINLY = 1.5  # times the share that may wait longer
CLEARLY = 2  # standard errors
FILLS_IN_WARMUP = 2  # a warm-up should be long enough to fill the stock so many times


class Finding(NamedTuple):
    passed: bool
    lacks_bays: bool
    """The bays alone keep drivers too long."""
    lacks_stock: bool
    """Drivers wait too long, and clearly more or longer than for the bays alone."""
    lacks_power: bool
    may_pass: bool
    """The estimate meets the target, whether or not its interval does."""
    misses: bool
    """Plainly: the whole interval does and far too many wait, or a mean load is too high."""
    is_overloaded: bool
    """Clearly so, in a size that cannot grow."""
    is_still_filling: bool
    late_for_bays: float
    """If it did not pass: the share of its visits that the bays alone would keep too long."""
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
    is_held_up = not lacks_bays or late - late_for_bays > LEAST_FOR_STOCK
    is_held_up |= waits.p95 > for_bays_min * SAME_WAIT or any(load in full for load in power)
    filling_h = sample.filling_h(station) if loads else 0.0
    return Finding(
        passed=passed,
        lacks_bays=lacks_bays,
        lacks_stock=not passed and is_held_up,
        lacks_power=bool(power),
        may_pass=waits.p95 <= target_min and not full,
        misses=(waits.low > target_min and late > PLAINLY * ALLOWED) or bool(full),
        is_overloaded=any(_is_hopeless(load, sizes, allowed) for load in full),
        is_still_filling=not full and filling_h * FILLS_IN_WARMUP > sample.scenario.counted_h[0],
        late_for_bays=late_for_bays,
        excess_min=waits.no_swap_share * PER_LEAVER_MIN if math.isinf(waits.p95) else waits.p95 - target_min,
    )


def _is_hopeless(load: Load, sizes: Sizes, allowed: Range) -> bool:
    is_by_batteries = load.size == "chargers" and sizes.chargers > sizes.batteries
    can_grow = allowed.can_grow(sizes, "batteries" if is_by_batteries else load.size)
    return load.asked - CLEARLY * load.error >= load.given and not can_grow
