"""The batteries that have orders to charge, fullest first, while chargers or power are short."""

from bisect import bisect_right

from .battery import Battery


class ChargingLine:
    """Those behind the chargers rest and so keep their places. A change need only rank the front anew."""

    def __init__(self, ranked: list[Battery], chargers: int) -> None:
        self._batteries, self._chargers = ranked, chargers
        self._front = 2 * chargers + 1  # all on a charger may finish at once, and one more shows who waits

    def front(self) -> list[Battery]:
        return self._batteries[: self._front]

    def replace_front(self, ranked: list[Battery]) -> None:
        """With those of it that still want to charge."""
        self._batteries[: self._front] = ranked

    def next_up(self, now_h: float) -> list[Battery] | None:
        """Those that get the free chargers. None if nobody waits, or one on a charger may have to change."""
        batteries, chargers = self._batteries, self._chargers
        for battery in [each for each in batteries[:chargers] if not each.power_kw]:
            if not battery.wants_charge:
                batteries.remove(battery)
        if len(batteries) <= chargers:
            return None
        served, waiting_soc = batteries[:chargers], batteries[chargers].soc
        starting = [each for each in served if not each.fulfils]
        is_overtaken = any(each.soc_at(now_h) < waiting_soc for each in served if each.soc < waiting_soc)
        if is_overtaken or any(each.power_kw for each in starting):  # the latter is short of power
            return None
        for battery in batteries[chargers : self._front]:
            battery.slowed = True
        return starting

    def join(self, battery: Battery) -> None:
        if battery.wants_charge:
            first = min(self._chargers, len(self._batteries))
            place = bisect_right(self._batteries, -battery.soc, first, key=lambda each: -each.soc)
            self._batteries.insert(place, battery)
            battery.slowed |= place >= self._front

    def leave(self, battery: Battery) -> None:
        if battery in self._batteries:
            self._batteries.remove(battery)
