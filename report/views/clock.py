"""From hours since the start to the local clock."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...files.spelling.zones import zone_named

_MOST_BINS = 400
_STEPS: dict[float, str] = {0.25: "15 minutes", 1: "hour", 3: "3 hours", 6: "6 hours", 12: "12 hours"}
_STEPS |= {24: "day", 168: "week"}


class Clock:
    """The local time of a stored `scenario`, whose run ends at the hour `end_h`."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        time = scenario["settings"]["time"]
        self.zone: str = time["timezone"]
        self.end_h: float = scenario["close_h"]
        self.warmup_h: float = time["warmup_hours"]
        self._interval_h: float = time["interval_min"] / 60
        self._start = pd.Timestamp(scenario["start"]).tz_convert(zone_named(self.zone))

    def _local(self, hours: ArrayLike) -> pd.DatetimeIndex:
        seconds = np.round(np.atleast_1d(np.asarray(hours, dtype=float)) * 3600)
        return pd.DatetimeIndex(self._start + pd.to_timedelta(seconds, unit="s")).tz_localize(None)

    def texts(self, hours: ArrayLike, pattern: str = "%a %d %b %H:%M") -> list[str]:
        return list(self._local(hours).strftime(pattern))

    def span(self, start_h: float, end_h: float) -> str:
        return " to ".join(self.texts([start_h, end_h]))

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """Points to interpolate between: hours of the run, and the local time of each in seconds."""
        knots_h = np.arange(0, self.end_h + 2, 0.25)
        wall_s = self._local(knots_h).to_numpy().astype("datetime64[s]").astype(float)
        never_later = wall_s < np.minimum.accumulate(np.append(wall_s[1:], np.inf)[::-1])[::-1]
        never_earlier = wall_s > np.maximum.accumulate(np.append(-np.inf, wall_s[:-1]))
        # When clocks go back, some local times occur twice. Those are left out.
        once = never_later & never_earlier
        return knots_h[once], wall_s[once]

    def stamps(self, hours: ArrayLike) -> list[str | None]:
        """Places on a date axis; None for NaN. They are text, as plotly shifts numbers to the reader's zone.

        When clocks go back, the repeated hour is squeezed together, so that no line runs backwards.
        """
        seconds = np.interp(np.asarray(hours, dtype=float), *self._knots)
        texts = np.datetime_as_string(np.round(np.nan_to_num(seconds)).astype("datetime64[s]"))
        return [None if gap else text for text, gap in zip(texts.tolist(), np.isnan(seconds), strict=True)]

    def bins(self, step_h: float | None = None) -> tuple[Floats, str]:
        """Edges that cut the run into control intervals, or longer steps if it is long; and a step's name."""
        step_h = step_h or self._interval_h
        if self.end_h / step_h > _MOST_BINS:
            step_h = next((step for step in _STEPS if self.end_h / step <= _MOST_BINS), max(_STEPS))
        edges_h = np.append(np.arange(0, self.end_h - 1e-9, step_h), self.end_h)
        return edges_h, _STEPS.get(step_h, f"{step_h * 60:g} minutes")

    def axis(self, start_h: float = 0.0, end_h: float | None = None) -> dict[str, Any]:
        formats = [(None, 86_399_999, "%H:%M\n%a %-d %b"), (86_400_000, "M1", "%-d %b\n%Y")]
        return {
            "type": "date",
            "range": self.stamps([start_h, self.end_h if end_h is None else end_h]),
            "title": {"text": f"Local time ({self.zone})"},
            "tickformatstops": [{"dtickrange": ends, "value": value} for *ends, value in formats],
            "hoverformat": "%a %-d %b %H:%M",
            "tickangle": 0,
            "showgrid": False,
            "ticks": "outside",
        }
