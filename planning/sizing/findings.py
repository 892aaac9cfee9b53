"""What a trial says of a station: whether it passed, and what it lacks."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .sizes import Range, Sizes
from .theory import LEAST_FOR_STOCK
from .trials import Sample, Utilisation
from .verdicts import ALLOWED

SAME_WAIT = 1.02  # waits are stored to 1%
PER_LEAVER_MIN = 100 * 24 * 60  # for ranking: each percent who get no swap are as bad as a day's wait
HIGH_LOAD = 0.9
MOSTLY = 0.75  # if the bays alone cause this share of the long waits, more stock will hardly help
FAR_TOO_MANY = 1.5 * ALLOWED  # a share of long waits
STANDARD_ERRORS = 2  # by which a load must exceed a size to be a clear overload
FILLS_IN_WARMUP = 2  # a warm-up should be long enough to fill the stock so many times


class Finding(NamedTuple):
    passed: bool
    """The whole interval of the P95 wait meets the target."""
    estimate_passes: bool
    """The P95 wait itself does, so more replications may be all that it takes."""
    clearly_misses: bool
    """The whole interval lies above the target and far too many wait, or the mean load exceeds a size."""
    is_hopeless: bool
    """The mean load clearly exceeds a size that cannot grow."""
    lacks_bays: bool
    """The bays alone keep drivers too long."""
    lacks_stock: bool
    """Drivers wait too long, and clearly more or longer than for the bays alone."""
    lacks_power: bool
    is_still_filling: bool
    """The warm-up was too short to charge the stock, which starts empty."""
    late_for_bays: float
    """If it did not pass: the share of its visits that the bays alone would keep too long."""
    excess_min: float
    """How far the P95 wait lies above the target. It is finite, so that sizes can be ranked."""

    @property
    def is_close_call(self) -> bool:
        """Whether more replications might spare it a bay."""
        return self.estimate_passes and self.lacks_bays


def worst(findings: Iterable[Finding]) -> Finding:
    """One finding for several stations or kinds of day, which passes only if all do."""
    by_field = dict(zip(Finding._fields, zip(*findings, strict=True), strict=True))
    passing = {name: all(by_field[name]) for name in ("passed", "estimate_passes")}
    return Finding._make(map(max, by_field.values()))._replace(**passing)


def finding(sample: Sample, station: str, sizes: Sizes, allowed: Range, risk: float, strict: bool) -> Finding:
    """For one kind of day. `risk` and `strict` are as for a `verdict`."""
    target_min, waits = sample.days.target_min + 1e-9, sample.waits(station, risk, strict)
    loads = [] if sample.days.after else sample.loads(station)  # a rare day may live on its stock
    overloads = [load for load in loads if load.share >= 1]
    passed = waits.high <= target_min and not overloads
    for_bays_min = 0.0 if passed else sample.bay_waits(station, risk, strict).high
    lacks_bays = for_bays_min > target_min or any(load.size == "bays" for load in overloads)
    late, late_for_bays = (0.0, 0.0) if passed else sample.shares_late(station)
    lacks_bays |= allowed.can_grow(sizes, "bays") and late_for_bays > MOSTLY * late
    power = [load for load in loads if load.size != "bays" and load.share >= HIGH_LOAD]
    waits_for_stock = not lacks_bays or late - late_for_bays > LEAST_FOR_STOCK
    waits_for_stock |= waits.p95 > for_bays_min * SAME_WAIT or any(load.share >= 1 for load in power)
    filling_h = sample.filling_h(station) if loads else 0.0
    return Finding(
        passed=passed,
        estimate_passes=waits.p95 <= target_min and not overloads,
        clearly_misses=(waits.low > target_min and late > FAR_TOO_MANY) or bool(overloads),
        is_hopeless=any(_is_hopeless(load, sizes, allowed) for load in overloads),
        lacks_bays=lacks_bays,
        lacks_stock=not passed and waits_for_stock,
        lacks_power=bool(power),
        is_still_filling=not overloads and filling_h * FILLS_IN_WARMUP > sample.scenario.counted_h[0],
        late_for_bays=late_for_bays,
        excess_min=waits.no_swap_share * PER_LEAVER_MIN if math.isinf(waits.p95) else waits.p95 - target_min,
    )


def _is_hopeless(load: Utilisation, sizes: Sizes, allowed: Range) -> bool:
    is_by_batteries = load.size == "chargers" and sizes.chargers > sizes.batteries
    can_grow = allowed.can_grow(sizes, "batteries" if is_by_batteries else load.size)
    return load.asked - STANDARD_ERRORS * load.error >= load.given and not can_grow
