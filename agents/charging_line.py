"""The batteries that have orders to charge, fullest first, while chargers or power are short."""

from bisect import bisect_right

from ..scenario.laws.stops import SOC_SLACK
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

    def join(self, battery: Battery) -> None:
        power_kw, until_soc = battery.order
        if power_kw > 0 and until_soc and battery.soc < until_soc - SOC_SLACK:
            first = min(self._chargers, len(self._batteries))
            place = bisect_right(self._batteries, -battery.soc, first, key=lambda each: -each.soc)
            self._batteries.insert(place, battery)
            battery.slowed |= place >= self._front

    def leave(self, battery: Battery) -> None:
        if battery in self._batteries:
            self._batteries.remove(battery)
