"""The calendar year of a scenario's start, and the dates on which each kind of day falls."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import InputError
from ..files.spelling.calendar import HOLIDAY, WEEK, YEAR, days_named, months_named
from .schema.design import DayKind

DAYS_BEFORE, DAYS_AFTER = 8, 8  # padding around the year, for the first warm-up and for the last trips
LEEWAY_DAYS = 5  # the kinds' days may differ from the year's by so many without a warning
_GOLDEN = (5**0.5 - 1) / 2  # its multiples scatter evenly, so no kind of day keeps to one weekday


def midnights(first: date, count: int, zone: tzinfo | None) -> Floats:
    """The starts of `count` local days and the end of the last, in hours since 1970."""
    start = datetime(first.year, first.month, first.day, tzinfo=zone)
    return np.array([(start + timedelta(days=day)).timestamp() / 3600 for day in range(count + 1)])


@dataclass(frozen=True, eq=False)
class CalendarYear:
    """A year with a kind for each day. Day 0 is `first`, which is `DAYS_BEFORE` days before 1 January."""

    number: int
    zone: tzinfo | None
    kinds: Sequence[DayKind]
    kind_of: Ints
    """By day: the index of its kind. The padding days copy the kinds of the year's opposite end."""
    warnings: Sequence[str]

    @property
    def first(self) -> date:
        return date(self.number, 1, 1) - timedelta(days=DAYS_BEFORE)

    @property
    def days(self) -> range:
        """The numbers of the year's own days, without the padding."""
        return range(DAYS_BEFORE, len(self.kind_of) - DAYS_AFTER)

    def date_of(self, day: int) -> date:
        return self.first + timedelta(days=day)

    def days_of(self, kind: int) -> Ints:
        return DAYS_BEFORE + np.flatnonzero(self.kind_of[self.days] == kind)

    @cached_property
    def edges_h(self) -> Floats:
        """When each day begins, and when the last one ends."""
        hours = midnights(self.first, len(self.kind_of), self.zone)
        return hours - hours[0]

    @cached_property
    def months(self) -> Ints:
        """Each day's month, with January as 0."""
        return np.array([self.date_of(day).month - 1 for day in range(len(self.kind_of))])


def calendar_year(start: datetime, holidays: Sequence[date], given: Sequence[DayKind]) -> CalendarYear:
    """Lay the kinds of day on the dates of a year.

    Kinds with `dates` take those days. The others are then spread over their months, the most restricted
    first. The largest kind that may fall on any day takes what is left, or else a kind without overrides is
    added.
    """
    if not 1 < start.year < 9999:
        raise InputError(f"time.start: the year {start.year} is too near the end of the calendar.")
    dates = [date(start.year, 1, 1) + timedelta(days=day) for day in range(365 + calendar.isleap(start.year))]
    kinds, warnings = list(given), []
    if not (anywhere := [kind for kind in kinds if not (kind.is_confined or kind.in_a_row)]):
        names = [kind.name for kind in kinds]
        anywhere = [DayKind(name="other" * bool(kinds) + "s" * names.count("other") or "ordinary")]
        kinds += anywhere
    rest = kinds.index(max(anywhere, key=lambda kind: kind.per_year or np.inf))
    allowed_days = np.array([_allowed_dates(kind, dates, holidays) for kind in kinds])
    kind_of = np.full(len(dates), rest)

    def priority(number: int) -> tuple[bool, bool, bool, int]:
        kind = kinds[number]
        return not kind.dates, not kind.in_a_row, not kind.per_year, allowed_days[number].sum()

    for number in sorted({*range(len(kinds))} - {rest}, key=priority):
        kind, free = kinds[number], np.flatnonzero(allowed_days[number] & (kind_of == rest))
        wanted = len(free) if kind.dates or not kind.per_year else max(round(kind.per_year), 1)
        kind_of[list(_spread(free, min(wanted, len(free)), kind.in_a_row or 1))] = number
        # A kind that still lacks days takes them from a kind that can move to free days elsewhere.
        for day in np.flatnonzero(allowed_days[number] & (kind_of != number)):
            other, elsewhere = (
                kinds[kind_of[day]],
                np.flatnonzero(allowed_days[kind_of[day]] & (kind_of == rest)),
            )
            if np.sum(kind_of == number) < wanted and len(elsewhere) and not other.in_a_row:
                kind_of[elsewhere[len(elsewhere) // 2]], kind_of[day] = kind_of[day], number
        # Two days may be missing without a warning: a year has 52 or 53 of each weekday, and may be leap.
        found = np.sum(kind_of == number)
        if found < max(min(wanted, allowed_days[number].sum()), wanted - 2, 1):
            asked = f" of its {wanted}" * bool(kind.per_year and not kind.dates)
            where = "dates" if kind.dates else "months" if kind.months else "days"
            warnings.append(
                f"design.days.{kind.name}: it gets {found}{asked} days in {start.year}. "
                f"Its {where} have no more, or have been given to other kinds."
            )
    left, asked = int(np.sum(kind_of == rest)), kinds[rest].per_year
    if asked and abs(left - asked) > LEEWAY_DAYS:
        warnings.append(
            f"design.days.{kinds[rest].name}: it takes the {left} days that are left, not {asked:g}."
        )
    if given and rest == len(given) and left > LEEWAY_DAYS:
        warnings.append(f"design.days: {left} days belong to no kind, and are as the scenario has them.")
    elif given and rest == len(given):  # a few stray days, such as a leap day, join the nearest kind
        for day in np.flatnonzero(kind_of == rest):
            laid = np.flatnonzero([each != rest and not kinds[each].is_event for each in kind_of])
            kind_of[day] = kind_of[laid[np.argmin(abs(laid - day))]] if len(laid) else rest
    used, kind_of = np.unique(kind_of, return_inverse=True)
    kind_of = np.concatenate([kind_of[-DAYS_BEFORE:], kind_of, kind_of[:DAYS_AFTER]])
    return CalendarYear(start.year, start.tzinfo, [kinds[number] for number in used], kind_of, warnings)


def _allowed_dates(kind: DayKind, dates: Sequence[date], holidays: Sequence[date]) -> Flags:
    """By date: whether the kind may fall on it. A holiday counts as its weekday too."""
    months, days = months_named(kind.months) or YEAR, days_named(kind.days) or WEEK
    return np.array(
        [
            (each in kind.dates or not kind.dates)
            and each.month - 1 in months
            and (each.weekday() in days or (HOLIDAY in days and each in holidays))
            for each in dates
        ]
    )


def _spread(free_days: Ints, count: int, in_a_row: int) -> Iterator[int]:
    """Pick `count` of the free days, evenly spread, in blocks of `in_a_row` consecutive days if possible."""
    blocks, earliest = -(-count // in_a_row), 0
    for block in range(blocks):
        length = min(in_a_row, count - block * in_a_row)
        latest = block * in_a_row + int(
            (block + (0.5 + block * _GOLDEN) % 1) * (len(free_days) - count) / blocks
        )
        unbroken = [
            at for at in range(earliest, latest + 1) if free_days[at + length - 1] - free_days[at] < length
        ]
        first = max(unbroken, default=latest)
        yield from free_days[first : (earliest := first + length)].tolist()
