"""A series that has been read from a file, and its values over the hours of a run."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.steps import Steps
from ...core.words import and_more, rows_named
from ..spelling.dates import DAY, moment
from ..spelling.units import Kind
from .arrivals import ArrivalLog
from .timeline import Cycle, Timeline, unroll

MAX_FILLED_HOURS = 6
_BRIGHTEST_KW_PER_KWP = 1.5
OUR_UNITS = {
    "prices": "money per kWh",
    "traffic": "vehicles per hour",
    "solar": "kW per kWp",
    "power": "kW",
    "factor": "a factor",
}

_NIGHT_HOURS = (23, 0)
_DARK_KW_PER_KWP = 0.03  # about what the midnight sun gives just north of the Arctic Circle
_NEAR_NOON_H = 2.0  # morning fog or a roof that faces west moves the sun's weight by less


class Understood(NamedTuple):
    """How a file was read, as `inspect` and `check` show it."""

    column: str
    time_column: str
    unit: str
    stamps: str
    notes: list[str]


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A series in the unit of `OUR_UNITS`. `start` is the file's local time at which a run starts."""

    path: Path
    kind: Kind
    timeline: Timeline
    zone: tzinfo | None
    cycle: Cycle | None
    understood: Understood
    warnings: tuple[str, ...]
    currency: str | None = None
    labels: str = ""  # the columns in which rows with the same time differ
    longitude: float | None = None
    log: ArrivalLog | None = None  # where the values are counts of its rows
    start: datetime | None = None
    factor: float = 1.0
    locate: Callable[[str], str] = str  # says in which piece the rows of a message are

    def window(
        self, run_start: datetime, hours: float, holidays: Collection[date] = ()
    ) -> tuple[Steps, list[str]]:
        """The steps from 0 to `hours` after the run's start, and any warnings about that period.

        Only a tariff heeds `holidays`.
        """
        origin = self.origin(run_start)
        if self.cycle is None:
            return self._window(origin, hours)
        self._refuse_conflicts(self.timeline.starts[0], self.timeline.ends[-1])
        timeline = unroll(self.timeline, self.cycle, self.zone or UTC, moment(origin), hours)
        if np.isnan(timeline.values).all():
            raise InputError(f"{self.path} has no values for the days of the run. Set from to a day it has.")
        return replace(self, timeline=timeline)._window(origin, hours)

    def origin(self, run_start: datetime) -> float:
        """The file's time that stands for the run's start, in seconds since 1970."""
        return run_start.timestamp() if self.start is None else self._instant(self.start)

    def whole(self) -> tuple[Steps, Floats]:
        """All steps, in hours since 1970, and the start and end of each period without a fatal gap."""
        starts, ends, _ = self._known()
        breaks = [gap for gap in self._gaps() if gap[1] - gap[0] > self._longest_filled_s]
        breaks += [(time, time + self.timeline.steps[0]) for time in self.timeline.conflicts]
        first = starts[0] - self._start_slack_s
        spans = np.array([first, *np.ravel(sorted(breaks)), ends[-1]]).reshape(-1, 2)
        steps = self._steps(first, (ends[-1] - first) / 3600)
        return Steps(steps.edges_h + first / 3600, steps.values), spans / 3600

    @property
    def _start_slack_s(self) -> float:
        """How much earlier than the file a run may start, since samples are often stamped late."""
        return 0 if self.kind == "prices" else self.timeline.steps[0] / 2

    @property
    def _longest_filled_s(self) -> float:
        return 0 if self.kind == "prices" else MAX_FILLED_HOURS * 3600

    def _window(self, origin: float, hours: float) -> tuple[Steps, list[str]]:
        end = origin + hours * 3600
        starts, ends, _ = self._known()
        if origin < starts[0] - self._start_slack_s or end > ends[-1] + 1e-3:
            raise InputError(
                f"{self.path} covers {self._span(starts[0], ends[-1])}, but the run needs "
                f"{self._span(origin, end)}. Set from to the file's time that stands for the run's start, "
                "or shorten the run."
            )
        self._refuse_conflicts(origin, end)
        gaps = [gap for gap in self._gaps() if gap[0] < end - 1e-3 and gap[1] > origin]
        return self._steps(origin, hours), [*self._warnings(), *self._check_gaps(gaps)]

    def _steps(self, origin: float, hours: float) -> Steps:
        end, (starts, ends, values) = origin + hours * 3600, self._known()
        edges = np.concatenate([self.timeline.starts, self.timeline.ends])
        edges = np.unique(np.concatenate([[origin], edges[(edges > origin) & (edges < end - 1e-3)]]))
        at = np.maximum(np.searchsorted(starts, edges, side="right") - 1, 0)
        middles = (edges + np.append(edges[1:], end)) / 2
        filled = np.interp(middles, (starts + ends) / 2, values)
        steps = np.where(edges < ends[at], values[at], filled)
        return Steps(np.append((edges - origin) / 3600, hours), steps * self.factor)

    def describe(self) -> dict[str, Any]:
        starts, ends, values = self._known()
        values = values * self.factor
        warnings = self._warnings()
        if self.kind == "solar" and shines_at_midnight(
            self._solar_time(), self.timeline.values * self.factor
        ):
            warnings.append(f"{self.path} has sun at midnight. Check column and timezone.")
        blank_ends = [(self.timeline.starts[0], starts[0]), (ends[-1], self.timeline.ends[-1])]
        if blank_ends := [(start, end) for start, end in blank_ends if start < end]:
            warnings.append(f"{self.path} begins or ends without values: {self._listed(blank_ends)}.")
        if gaps := self._gaps():
            warnings.append(f"{self.path} has no values for {self._listed(gaps)}.")
        for time, lines in list(self.timeline.conflicts.items())[:5]:
            warnings.append(self._conflict(time, lines))
        return {
            "values": len(values),
            "step_min": self.timeline.steps[0] / 60,
            "first_start_utc": moment(starts[0]).isoformat(),
            "last_end_utc": moment(ends[-1]).isoformat(),
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
            "values_in": OUR_UNITS[self.kind],
            "timezone": str(self.zone or "the offset in each stamp"),
            "gaps": len(gaps),
            "repeated_rows": self.timeline.repeats,
            **({"arrivals": len(self.log.times)} if self.log else {}),
            **self.understood._asdict(),
            "warnings": warnings,
        }

    def notes(self) -> list[str]:
        """How the file was read, in a few phrases."""
        read = self.understood
        return [
            f"column {read.column!r}, {read.unit}",
            f"steps of {self.timeline.steps[0] / 60:g} min, stamped at their {read.stamps}",
            f"times in {self.zone or 'the offset of each stamp'}",
            *read.notes,
        ]

    def _warnings(self) -> list[str]:
        warnings = list(self.warnings)
        if self.kind != "solar":
            return warnings
        if (peak := np.nanmax(self.timeline.values) * self.factor) > _BRIGHTEST_KW_PER_KWP:
            remedy = "Check unit, or set factor to 1 / the plant's kWp."
            warnings.append(f"{self.path} reaches {peak:,.1f} kW per kWp. {remedy}")
        if self.longitude is not None and (
            late_h := _hours_off_noon(self._solar_time(), self.timeline.values)
        ):
            side = "after" if late_h > 0 else "before"
            warnings.append(
                f"{self.path}: the sun is strongest {abs(late_h):.1f} hours {side} noon at longitude "
                f"{self.longitude:g}. Set timezone to the zone that the times are really in."
            )
        return warnings

    def _solar_time(self) -> Floats:
        """The middle of each step by the sun, or by the file's clock where the longitude is not known."""
        ahead = self.timeline.offsets if self.longitude is None else self.longitude / 360 * DAY
        return (self.timeline.starts + self.timeline.ends) / 2 + ahead

    def _refuse_conflicts(self, origin: float, end: float) -> None:
        for time, lines in self.timeline.conflicts.items():
            if time < end and self.timeline.ends[np.searchsorted(self.timeline.starts, time)] > origin:
                raise InputError(self._conflict(time, lines))

    def _conflict(self, time: int, lines: list[int]) -> str:
        pick = f" If {self.labels} tells series apart, pick one with where." if self.labels else ""
        return (
            f"{self.path}: {self.locate(rows_named(lines))} give different values for "
            f"{self._local(time)}. Remove the wrong one. If the clocks changed then, set timezone.{pick}"
        )

    def _known(self) -> tuple[Ints, Ints, Floats]:
        known = ~np.isnan(self.timeline.values)
        return self.timeline.starts[known], self.timeline.ends[known], self.timeline.values[known]

    def _gaps(self) -> list[tuple[int, int]]:
        starts, ends, _ = self._known()
        return [(int(ends[at]), int(starts[at + 1])) for at in np.flatnonzero(starts[1:] > ends[:-1])]

    def _check_gaps(self, gaps: list[tuple[int, int]]) -> list[str]:
        longest = self._longest_filled_s
        if refused := [(start, end) for start, end in gaps if end - start > longest]:
            rule = (
                f"Only gaps of up to {longest / 3600:g} hours are filled"
                if longest
                else "No price is made up"
            )
            raise InputError(
                f"{self.path} has a gap inside the run: no values for {self._listed(refused)}. "
                f"{rule}: add the missing values, or set from to use another period."
            )
        if gaps:
            return [f"{self.path}: the gap at {self._listed(gaps)} is filled from the values on either side."]
        return []

    def _instant(self, local: datetime) -> float:
        if local.tzinfo or self.zone:
            return local.replace(tzinfo=local.tzinfo or self.zone).timestamp()
        wall = local.replace(tzinfo=UTC).timestamp()
        nearest = np.argmin(np.abs(self.timeline.starts + self.timeline.offsets - wall))
        return wall - float(self.timeline.offsets[nearest])

    def _local(self, time: float) -> str:
        at = max(int(np.searchsorted(self.timeline.starts, time, side="right")) - 1, 0)
        zone = self.zone or timezone(timedelta(seconds=int(self.timeline.offsets[at])))
        try:
            return moment(time).astimezone(zone).strftime("%Y-%m-%d %H:%M %Z")
        except OverflowError:
            return "a time beyond the calendar"

    def _span(self, start: float, end: float) -> str:
        return f"{self._local(start)} to {self._local(end)}"

    def _listed(self, gaps: list[tuple[int, int]]) -> str:
        return and_more(gaps, 3, lambda gap: self._span(*gap))


def shines_at_midnight(clock_s: Floats, kw_per_kwp: Floats) -> bool:
    """Whether the hour before or after midnight is light on average, as under a wrong column or zone."""
    hour = np.where(np.isnan(kw_per_kwp), -1, clock_s % DAY // 3600)
    nights = (kw_per_kwp[hour == night] for night in _NIGHT_HOURS)
    return any(len(values) and values.mean() > _DARK_KW_PER_KWP for values in nights)


def _hours_off_noon(solar_time_s: Floats, kw_per_kwp: Floats) -> float | None:
    """How many hours after noon the sunshine is centred, or None if that is too little to warn of."""
    from_noon = np.exp(2j * np.pi * (solar_time_s / DAY - 0.5))
    if abs(from_noon.mean()) > 0.1:  # the times do not go round the clock
        return None
    late_h = float(np.angle(np.nansum(kw_per_kwp * from_noon))) * 24 / (2 * np.pi)
    return late_h if abs(late_h) > _NEAR_NOON_H and np.nansum(kw_per_kwp) > 0 else None
