"""The sizes to try next at one station: larger after it failed, cheaper after it passed."""

import math
from collections.abc import Generator, Iterable

from .findings import Finding
from .sizes import STEPS, Sizes, key_of, of_pack, pack_of
from .theory import StationModel

STOCK_STEP, POWER_STEP = 0.06, 0.12  # steps, as shares of the size
PLACES = {"bays": 4, "plugs": 8}  # a step adds one bay or plug for every so many
LARGER_STOCK = 0.3  # the share by which a stock is raised to see whether that pays
AMPLE_STOCK = 1.5  # times what theory asks for: if drivers still wait, batteries are charged too slowly
WORTH_A_TRY = 0.25  # a controller that spreads drivers may do without a bay that this share would miss
DEARER = 1.02  # a trade of one size for another that raises the price by more is not tried
NOISE = 0.005  # of a simulated cost: a few replications cannot tell a smaller gain from chance
MOST_SMALL_GAINS = 3

Moves = Generator[Sizes, bool, bool]
"""Yields sizes to try, is told whether they were better, and returns whether any was."""


def enlarged(sizes: Sizes, found: Finding, model: StationModel, doublings: int) -> Sizes:
    """More of what a station lacks. The step is doubled so many times, but only once if it nearly passed."""
    wanted, steps = sizes, 2 ** (min(doublings, 1) if found.estimate_passes else doublings)
    if places := [size for size in PLACES if size in found.lacks and model.allowed.can_grow(sizes, size)]:
        wanted |= {size: sizes[size] + max(sizes[size] // PLACES[size], 1) for size in places}
        if found.estimate_passes or doublings <= 1:  # the new bay or plug may be all that it takes
            return model.nearest(wanted)
    more_power = {"grid_kw"} & found.lacks
    for rack in found.short_racks:
        wanted |= {rack: sizes[rack] + steps * _stock_step(sizes[rack])}
        if (
            found.lacks_power
            or doublings > 1
            or not model.allowed.can_grow(sizes, rack)
            or sizes[rack] > AMPLE_STOCK * model.batteries(sizes).get(rack, math.inf)
        ):
            more_power |= {of_pack("chargers", pack_of(rack)), "grid_kw"}
    return model.nearest(_scaled(wanted, 1 + POWER_STEP * max(steps / 2, 1), *more_power))


class Trimming:
    """A pattern search for cheaper sizes at one station, with the largest savings first.

    The caller simulates the `proposal` and passes what it cost to `judge`, until there is no proposal. Where
    the cost `is_simulated`, larger sizes are tried too, since cheaper energy or less wear may pay for them.
    The search then ends early, after three sizes in a row that passed and gained less than the noise.
    """

    def __init__(
        self, start: Sizes, cost: float, model: StationModel, is_simulated: bool, guesses: Iterable[Sizes]
    ) -> None:
        self.best, self._cost, self._model, self._is_simulated = start, cost, model, is_simulated
        self._tried, self._small_gains, self._moves = {start}, 0, self._all_moves(guesses)
        self.proposal = next(self._moves, None)

    def judge(self, cost: float | None) -> None:
        """Take in the result of the last proposal. The `cost` is None if it missed the target."""
        is_better = cost is not None and cost < self._cost
        if cost is not None and self._is_simulated:
            self._small_gains = 0 if self._cost - cost > NOISE * abs(self._cost) else self._small_gains + 1
        if is_better and self.proposal and cost is not None:
            self.best, self._cost = self.proposal, cost
        try:
            self.proposal = self._moves.send(is_better) if self._small_gains < MOST_SMALL_GAINS else None
        except StopIteration:
            self.proposal = None

    def _all_moves(self, guesses: Iterable[Sizes]) -> Generator[Sizes, bool, None]:
        for guess in guesses:
            yield from self._try(guess | {size: self.best[size] for size in self.best.named(*PLACES)})
        before, model = None, self._model
        racks = [of_pack("batteries", who.pack) for who in model.swapping]
        chargers = [of_pack("chargers", who.pack) for who in model.swapping]
        powers = dict.fromkeys([("grid_kw",), *((size,) for size in chargers), (*chargers, "grid_kw")])
        while self.best != before:
            before = self.best
            while (bays := self.best["bays"] - 1) > 0 and model.late_for_bays(bays) < WORTH_A_TRY:
                if not (yield from self._try(self._traded(self.best | {"bays": bays}))):
                    break
            if self.best.total("plugs"):
                yield from self._scale_while_better(1 - STOCK_STEP, "plugs")
            for rack in sorted(racks, key=lambda rack: model.price(_scaled(self.best, 1 - STOCK_STEP, rack))):
                if not (yield from self._fewer_batteries(rack)):
                    while (yield from self._try(_scaled(self.best, 1 + LARGER_STOCK, rack))):
                        pass
            for names in powers:
                # Only a rack can use more power to buy its energy in cheaper hours.
                if not (yield from self._scale_while_better(1 - POWER_STEP, *names)) and racks:
                    yield from self._scale_while_better(1 + POWER_STEP, *names)

    def _try(self, wanted: Sizes) -> Moves:
        sizes, price = self._model.nearest(wanted), self._model.price
        if sizes in self._tried or not (self._is_simulated or price(sizes) < price(self.best)):
            return False
        self._tried.add(sizes)
        return (yield sizes)

    def _fewer_batteries(self, rack: str) -> Moves:
        """Propose smaller stocks. The step doubles until it is too long, and is then halved."""
        before, step, has_failed = self.best, _stock_step(self.best[rack]), False
        while step:
            is_better = yield from self._try(self.best | {rack: self.best[rack] - step})
            has_failed |= not is_better
            step = max(step // 2, is_better) if has_failed else step * 2
        return self.best != before

    def _scale_while_better(self, factor: float, *names: str) -> Moves:
        before = self.best
        while (yield from self._try(self._traded(_scaled(self.best, factor, *names)))):
            pass
        return self.best != before

    def _traded(self, wanted: Sizes) -> Sizes:
        """The wanted sizes, with the batteries that theory says make up for the change. If those cost too
        much, there is no move."""
        best, model = self.best, self._model
        before, after = model.batteries(best), model.batteries(wanted := model.nearest(wanted))
        if math.inf in after.values():
            return best
        more = {rack: need - before[rack] for rack, need in after.items() if before[rack] < math.inf}
        sizes = model.nearest(wanted | {rack: best[rack] + count for rack, count in more.items()})
        return sizes if model.price(sizes) <= model.price(best) * DEARER else best


def _stock_step(batteries: float) -> int:
    return max(int(STOCK_STEP * batteries), 1)


def _scaled(sizes: Sizes, factor: float, *names: str) -> Sizes:
    """Each named size that has a limit changes by the `factor`, and by at least one step."""
    changes = {}
    for name in names:
        if (value := sizes[name]) < math.inf:
            step = STEPS[key_of(name)]
            change = max(round(value * abs(factor - 1) / step), 1) * step
            changes[name] = value + math.copysign(change, factor - 1)
    return sizes | changes
