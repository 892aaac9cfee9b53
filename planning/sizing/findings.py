"""What a trial says of a station: whether it passed, and what it lacks."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .sizes import Range, Sizes, key_of, of_pack, pack_of
from .theory import LEAST_FOR_STOCK
from .trials import Late, Sample, Utilisation
from .verdicts import ALLOWED

SAME_WAIT = 1.02  # waits are stored to 1%
PER_LEAVER_MIN = 100 * 24 * 60  # for ranking: each percent who get no swap are as bad as a day's wait
HIGH_LOAD = 0.9
MOSTLY = 0.75  # if the bays alone cause this share of the long waits, more stock will hardly help
MAIN_CAUSE = 0.5  # a size is enlarged if it causes this share of the long waits that the worst one does
FAR_TOO_MANY = 1.5 * ALLOWED  # a share of long waits
STANDARD_ERRORS = 2  # by which a load must exceed a size to be a clear overload
FILLS_IN_WARMUP = 2  # a warm-up should be long enough to fill the stock so many times


class Finding(NamedTuple):
    passed: bool
    """The whole interval of the P95 wait meets the target."""
    estimate_passes: bool
    """The estimate of the P95 wait meets the target, so more replications may be all that it takes."""
    clearly_misses: bool
    """The whole interval lies above the target and far too many wait, or the mean load exceeds a size."""
    is_hopeless: bool
    """The mean load clearly exceeds a size that cannot grow."""
    lacks: frozenset[str]
    """The sizes that keep drivers waiting: `bays` or `plugs` if those alone would, a rack's batteries if its
    drivers wait clearly more or longer than for the bays alone, and `grid_kw` if the plugs are slowed."""
    lacks_power: bool
    """The chargers or the connection are nearly always busy."""
    is_still_filling: bool
    """The warm-up was too short to charge the stock, which starts empty."""
    late_for_bays: float
    """If it did not pass: the share of its visits that the bays alone would keep too long."""
    excess_min: float
    """How far the P95 wait lies above the target. It is finite, so that sizes can be ranked."""

    @property
    def lacks_bays(self) -> bool:
        return "bays" in self.lacks

    @property
    def short_racks(self) -> list[str]:
        return sorted(size for size in self.lacks if key_of(size) == "batteries")

    @property
    def is_close_call(self) -> bool:
        """Whether more replications might spare it a bay."""
        return self.estimate_passes and self.lacks_bays


def worst(findings: Iterable[Finding]) -> Finding:
    """One finding for several stations or kinds of day, which passes only if all do."""
    by_field = dict(zip(Finding._fields, zip(*findings, strict=True), strict=True))
    passing = {name: all(by_field[name]) for name in ("passed", "estimate_passes")}
    lacks = frozenset().union(*by_field["lacks"])
    return Finding._make(map(max, by_field.values()))._replace(**passing, lacks=lacks)


def finding(sample: Sample, station: str, sizes: Sizes, allowed: Range, risk: float, strict: bool) -> Finding:
    """A station's finding on one kind of day. `risk` and `strict` are as for a `verdict`."""
    target_min, waits = sample.days.target_min + 1e-9, sample.waits(station, risk, strict)
    loads = [] if sample.days.after else sample.loads(station)  # a rare day may live on its stock
    overloads = [load for load in loads if load.share >= 1]
    passed = waits.high <= target_min and not overloads
    late, lacks = Late(0.0, {}, 0.0, 0.0) if passed else sample.late(station), set[str]()
    # A station with both services enlarges those at which most of the long waits are.
    swapping, plugged = late.at("swap") * bool(sizes["bays"]), late.at("plug")
    if not passed and sizes["bays"] and swapping >= MAIN_CAUSE * plugged:
        for_bays_min = sample.bay_waits(station, risk, strict).high
        lacks_bays = for_bays_min > target_min or any(load.size == "bays" for load in overloads)
        lacks_bays |= allowed.can_grow(sizes, "bays") and late.for_bays > MOSTLY * swapping
        waits_for_stock = not lacks_bays or swapping - late.for_bays > LEAST_FOR_STOCK
        waits_for_stock |= waits.p95 > for_bays_min * SAME_WAIT or any(load.is_power for load in overloads)
        by_rack = {
            of_pack("batteries", who.pack): own for who, own in late.of.items() if who.service == "swap"
        }
        lacks |= {"bays"} if lacks_bays else set()
        lacks |= _main_causes(by_rack) if waits_for_stock else set()
    if not passed and sizes.total("plugs") and plugged >= MAIN_CAUSE * swapping:
        lacks |= _main_causes({"plugs": late.for_plugs, "grid_kw": plugged - late.for_plugs})
    lacks |= set(map(_to_relieve, overloads)) if len(late.of) > 1 or not sizes["bays"] else set()
    filling_h = sample.filling_h(station) if loads else 0.0
    return Finding(
        passed=passed,
        estimate_passes=waits.p95 <= target_min and not overloads,
        clearly_misses=(waits.low > target_min and late.all > FAR_TOO_MANY) or bool(overloads),
        is_hopeless=any(_is_hopeless(load, sizes, allowed) for load in overloads),
        lacks=frozenset(lacks),
        lacks_power=any(load.is_power and load.share >= HIGH_LOAD for load in loads),
        is_still_filling=not overloads and filling_h * FILLS_IN_WARMUP > sample.scenario.counted_h[0],
        late_for_bays=late.for_bays,
        excess_min=waits.no_swap_share * PER_LEAVER_MIN if math.isinf(waits.p95) else waits.p95 - target_min,
    )


def _main_causes(late: Mapping[str, float]) -> set[str]:
    return {size for size, share in late.items() if share >= MAIN_CAUSE * max(late.values())}


def _to_relieve(load: Utilisation) -> str:
    """The size to enlarge for an overload. A rack's chargers grow with its batteries."""
    return of_pack("batteries", pack_of(load.size)) if key_of(load.size) == "chargers" else load.size


def _is_hopeless(load: Utilisation, sizes: Sizes, allowed: Range) -> bool:
    relieving = _to_relieve(load)
    can_grow = allowed.can_grow(sizes, relieving if sizes[load.size] > sizes[relieving] else load.size)
    return load.asked - STANDARD_ERRORS * load.error >= load.given and not can_grow
