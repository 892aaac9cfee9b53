"""The sizes to try next at one station: larger after it failed, cheaper after it passed."""

import math
from collections.abc import Generator, Sequence

from .findings import Finding
from .sizes import GRID_STEP_KW, Sizes
from .theory import Queue

STOCK_STEP, POWER_STEP = 0.06, 0.12  # shares of the size
WORTH_A_TRY = 0.25  # a controller that spreads drivers may do without a bay that this share would miss
LARGER_STOCK = 0.3  # the share by which a stock is raised to see whether that pays
AMPLE_STOCK = 1.5  # times what theory asks for: if drivers still wait, batteries are charged too slowly
DEARER = 1.02  # a trade that raises the price by more is not tried

Trimming = Generator[Sizes, bool, None]
"""Yields sizes to try, and is told whether they were better."""


def enlarged(sizes: Sizes, found: Finding, queue: Queue, failures: int) -> Sizes:
    """The steps in stock and power double with each of its `failures` in a row, until a station is near."""
    allowed, wanted = queue.allowed, sizes
    gallop = 2 ** (min(failures, 1) if found.may_pass else failures)
    if found.lacks_bays and allowed.can_grow(sizes, "bays"):
        wanted = sizes._replace(bays=sizes.bays + max(sizes.bays // 4, 1))
        if found.may_pass or failures <= 1:  # the new bay may be all that it takes
            return queue.nearest(wanted)
    if found.lacks_stock:
        wanted = wanted._replace(
            batteries=sizes.batteries + gallop * max(int(STOCK_STEP * sizes.batteries), 1)
        )
        if found.lacks_power or failures > 1 or sizes.batteries > AMPLE_STOCK * queue.batteries(sizes):
            wanted = _scaled(wanted, 1 + POWER_STEP * max(gallop / 2, 1), "chargers", "grid_kw")
    return queue.nearest(wanted)


def trimming(start: Sizes, queue: Queue, may_pay_to_grow: bool, guesses: Sequence[Sizes] = ()) -> Trimming:
    """A pattern search, with the largest savings first. It ends when no single move is better.

    Larger sizes are only tried where they `may_pay_to_grow`, by cheaper power or less wear. It begins with
    the `guesses`.
    """
    best, tried = start, {start}

    def attempt(wanted: Sizes) -> Generator[Sizes, bool, bool]:
        nonlocal best
        sizes = queue.nearest(wanted)
        if sizes in tried or not (may_pay_to_grow or queue.price(sizes) < queue.price(best)):
            return False
        tried.add(sizes)
        if is_better := (yield sizes):
            best = sizes
        return is_better

    def traded(wanted: Sizes) -> Sizes:
        """With the batteries that theory says make up for the change. No move if they cost too much."""
        before, after = queue.batteries(best), queue.batteries(wanted := queue.nearest(wanted))
        if after == math.inf:
            return best
        sizes = wanted._replace(batteries=best.batteries + (after - before if before < math.inf else 0))
        sizes = queue.nearest(sizes)
        return sizes if queue.price(sizes) <= queue.price(best) * DEARER else best

    def fewer_batteries() -> Trimming:
        step, failed = max(int(STOCK_STEP * best.batteries), 1), False
        while step:
            is_better = yield from attempt(best._replace(batteries=best.batteries - step))
            failed |= not is_better
            step = step * 2 if not failed else step if is_better and step == 1 else step // 2

    def repeat(factor: float, *names: str) -> Generator[Sizes, bool, bool]:
        before = best
        while (yield from attempt(traded(_scaled(best, factor, *names)))):
            pass
        return best != before

    for guess in guesses:
        yield from attempt(guess._replace(bays=best.bays))
    while True:
        before = best
        while best.bays > 1 and queue.late_for_bays(best.bays - 1) < WORTH_A_TRY:
            if not (yield from attempt(traded(best._replace(bays=best.bays - 1)))):
                break
        stock = best.batteries
        yield from fewer_batteries()
        if may_pay_to_grow and best.batteries == stock:
            while (yield from attempt(_scaled(best, 1 + LARGER_STOCK, "batteries"))):
                pass
        for names in ("grid_kw",), ("chargers",), ("chargers", "grid_kw"):
            if not (yield from repeat(1 - POWER_STEP, *names)):
                yield from repeat(1 + POWER_STEP, *names)
        if best == before:
            return


def _scaled(sizes: Sizes, factor: float, *names: str) -> Sizes:
    """Each by at least one step."""
    changes = {}
    for name in names:
        if (value := getattr(sizes, name)) < math.inf:
            step = GRID_STEP_KW if name == "grid_kw" else 1
            changes[name] = value + math.copysign(
                max(round(value * abs(factor - 1) / step), 1) * step, factor - 1
            )
    return sizes._replace(**changes)
