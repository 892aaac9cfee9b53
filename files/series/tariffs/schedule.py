"""Which of a tariff's windows holds at each time of each kind of day."""

import calendar
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints
from ....core.errors import InputError
from ....core.limits import check_limit
from ....core.steps import Steps
from ...spelling.calendar import HOLIDAY, SUNDAY, WEEK, YEAR, Span
from ...spelling.dates import DAY
from ...spelling.zones import ZONE_STEP_S

MAX_WINDOWS = 10_000  # a value for each quarter hour of each weekday of each month takes 8,064
_MAX_AT_ONCE = 20


@dataclass(frozen=True)
class Window:
    """A value for some times of day, on some days, in some months. `name` is how messages call it."""

    name: str
    spans: tuple[Span, ...]
    days: frozenset[int]
    months: frozenset[int]
    value: float

    @cached_property
    def _minutes(self) -> frozenset[int]:
        return frozenset(minute for start, end in self.spans for minute in range(start // 60, end // 60))

    def lies_inside(self, wider: "Window", *, on_holiday: bool) -> bool:
        """Whether the other holds whenever this one does, and at other times too."""
        own, others = (
            (window.months, window.days if on_holiday else window.days & WEEK, window._minutes)
            for window in (self, wider)
        )
        return own != others and all(part <= whole for part, whole in zip(own, others, strict=True))

    def meets(self, other: "Window") -> bool:
        return bool(self.months & other.months and self.days & other.days and self._minutes & other._minutes)


class Schedule:
    """A value for each month, weekday and time. It refuses uncovered times and ambiguous overlaps."""

    def __init__(self, windows: Sequence[Window]) -> None:
        check_limit("windows", len(windows), MAX_WINDOWS)
        self.windows = windows
        self.edges_s = np.unique([0, DAY, *(edge for w in windows for span in w.spans for edge in span)])
        if (self.edges_s % 60).any():
            raise InputError("a window must begin and end on a whole minute.")
        self._values = np.full((len(YEAR), HOLIDAY + 1, len(self.edges_s) - 1), np.nan)
        for month, day in product(YEAR, range(HOLIDAY + 1)):
            self._fill(month, day)
        self._refuse_holes()
        on_holidays = [window for window in windows if HOLIDAY in window.days]
        self._names_holidays = bool(on_holidays)
        self._holiday_is_sunday = all(SUNDAY in window.days for window in on_holidays)

    @property
    def is_daily(self) -> bool:
        """Whether every day is like every other."""
        return all(window.days == WEEK and window.months == YEAR for window in self.windows)

    def steps(
        self, start: datetime, hours: float, zone: tzinfo, holidays: Collection[date]
    ) -> tuple[Steps, list[str]]:
        """The values over a run, by the zone's clock, and any warnings about its holidays."""
        origin = start.timestamp()
        tick = int(np.gcd.reduce([ZONE_STEP_S, *self.edges_s]))
        ticks = np.arange(int(origin // tick) * tick, origin + hours * 3600 - 1e-3, tick).astype(np.int64)
        local = pd.DatetimeIndex(ticks.astype("datetime64[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
        wall = local.to_numpy().astype("datetime64[s]").astype(np.int64)
        values = self._at(wall, holidays)
        warnings = []
        if self._names_holidays and not holidays:
            warnings.append("the tariff has a window for holidays, but time.holidays lists none.")
        elif holidays and not self._names_holidays and (values != self._at(wall, ())).any():
            warnings.append(
                "the tariff has no window for holidays, so the dates in time.holidays count as Sundays. "
                'A window with days = "holiday" settles it.'
            )
        changes = np.diff(values, prepend=np.nan) != 0
        starts_h = np.maximum(ticks[changes] - origin, 0) / 3600
        return Steps(np.append(starts_h, hours), values[changes]), warnings

    def _at(self, wall: Ints, holidays: Collection[date]) -> Floats:
        dates = wall.astype("datetime64[s]").astype("datetime64[D]")
        month = dates.astype("datetime64[M]").astype(np.int64) % 12
        weekday = (wall // DAY + calendar.THURSDAY) % 7  # as 1 January 1970 was
        slot = np.searchsorted(self.edges_s, wall % DAY, side="right") - 1
        is_holiday = np.isin(dates, np.array(sorted(holidays), dtype="datetime64[D]"))
        if self._holiday_is_sunday:
            weekday[is_holiday] = SUNDAY
        special = self._values[month, HOLIDAY, slot]
        return np.where(is_holiday & ~np.isnan(special), special, self._values[month, weekday, slot])

    def _fill(self, month: int, day: int) -> None:
        covering: list[list[Window]] = [[] for _ in self.edges_s[1:]]
        for window in self.windows:
            if month in window.months and day in window.days:
                for slot in self._slots(window):
                    covering[slot].append(window)
                    if len(covering[slot]) > _MAX_AT_ONCE:
                        raise InputError(f"over {_MAX_AT_ONCE} windows hold {self._when(month, day, slot)}.")
        for slot, windows in enumerate(covering):
            narrowest = [
                window
                for window in windows
                if not any(
                    w is not window and w.lies_inside(window, on_holiday=day == HOLIDAY) for w in windows
                )
            ]
            for one, other in combinations(narrowest, 2):
                if one.value != other.value:
                    raise InputError(
                        f"{one.name} and {other.name} both hold {self._when(month, day, slot)}, and neither "
                        "is the narrower. Shorten one, or add a window for just the time that they share."
                    )
            if narrowest:
                self._values[month, day, slot] = narrowest[0].value

    def _slots(self, window: Window) -> Iterator[int]:
        for span in window.spans:
            yield from range(*self.edges_s.searchsorted(span))

    def _refuse_holes(self) -> None:
        is_hole = np.isnan(self._values[:, :HOLIDAY])
        if is_hole.any():
            month, day, first = np.argwhere(is_hole)[0].tolist()
            last = first + int(np.argmin(np.append(is_hole[month, day, first:], False))) - 1
            raise InputError(
                f"no window holds {self._when(month, day, first, last)}. "
                "Add one for that time, or one without times, days and months for all the rest."
            )

    def _when(self, month: int, day: int, first: int, last: int | None = None) -> str:
        start, end = self.edges_s[[first, (last or first) + 1]] // 60
        text = f"from {start // 60:02}:{start % 60:02} to {end // 60:02}:{end % 60:02}"
        if any(window.days != WEEK for window in self.windows):
            text += " on holidays" if day == HOLIDAY else f" on {calendar.day_name[day]}s"
        if any(window.months != YEAR for window in self.windows):
            text += f" in {calendar.month_name[month + 1]}"
        return text
