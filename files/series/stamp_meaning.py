"""What a table's time stamps mean: day or month first, and the start or the end of each step."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.words import rows_named
from ..spelling.dates import DAY, Stamp, clock_seconds, date_seconds, needs_order, wall_seconds
from ..spelling.units import Kind
from ..spelling.zones import offset_seconds, standard_time, zone_named
from ..tables.table import Table
from .legend import zone_key, zone_of_stamps
from .series_file import SeriesFile
from .time_columns import Times
from .timeline import Cycle, Readings, Timeline, build_timeline, mend_offsets, snap_to_steps, zone_offsets


@dataclass
class Timing:
    timeline: Timeline
    zone: tzinfo | None  # The zone of the stamps, or None where every stamp has its own offset.
    stamps: str
    warnings: list[str]


def understand_times(
    table: Table,
    times: Times,
    values: Floats,
    spec: SeriesFile,
    default_timezone: str,
    kind: Kind,
    cycle: Cycle | None,
) -> Timing:
    """Place each row's value in time. Where day or month may come first, both orders are tried."""
    timezone, stamps, day_first = spec.timezone, spec.stamps, spec.day_first
    stated, named = zone_key(table, timezone), zone_of_stamps(table, times, timezone, default_timezone)
    zone = named or zone_named(default_timezone)
    if cycle == "year" and kind == "solar":  # as weather is recorded
        zone, stated = standard_time(zone), stated and standard_time(stated)
        table.note("the times are in standard time all year")
    options = [_timing(table, times, values, zone, stamps, o) for o in date_orders(table, times, day_first)]
    timing = options[0] if len(options) == 1 else _better_order(table, times, *options)
    if cycle == "year" and timing.timeline.nonexistent:
        # The year in which it is shown skips an hour, which a run in another year needs on that date.
        timing = replace(_timing(table, times, values, standard_time(zone), stamps, True), zone=zone)
    if stated:
        timing.zone = stated
        if named is UTC and str(stated) != "UTC":
            table.note(f"{times.header!r} is read in UTC, and only from is in {stated}")
    elif timing.zone and not named:
        table.note(f"the file names no time zone, so it has {zone}; timezone sets another")
        if str(zone) != "UTC" and any("PVGIS" in remark for remark in table.remarks):
            table.warn(f'PVGIS writes UTC, but the times are read in {zone}. Set timezone = "UTC".')
    for warning in timing.warnings:
        table.warn(warning)
    return timing


def date_orders(table: Table, times: Times, day_first: bool | None) -> list[bool]:
    """The values of `day_first` that are left to try."""
    return _possible_orders(times) if day_first is None else [_checked_order(table, times, day_first)]


def ambiguous_order_error(table: Table, times: Times) -> InputError:
    return InputError(
        f"{table.path}: in dates such as {times.first_date!r}, the day or the month may come first. "
        "Set day_first = true or false."
    )


def warn_of_order(table: Table, times: Times, unbroken: str, *, day_first: bool) -> None:
    table.warn(
        f"dates such as {times.first_date!r} are read with the {'day' if day_first else 'month'} first, "
        f"since the {unbroken} then follow on. day_first settles it."
    )


def unread_rows(table: Table, read: list[int]) -> list[str]:
    """A warning about the rows without a readable time, which are those whose index is not in `read`."""
    unread = {table.lines[index] for index in set(range(len(table.rows))).difference(read)}
    return [f"no time can be read in {rows_named(list(unread))}, which is left out."] if unread else []


def _possible_orders(times: Times) -> list[bool]:
    """The values of `day_first` that the dates themselves leave open."""
    dates = [date for date in {stamp.date for stamp in times.stamps if stamp} if needs_order(date)]
    by_day, by_month = ([date_seconds(date, order) for date in dates] for order in (True, False))
    if by_day.count(None) != by_month.count(None):
        return [by_day.count(None) < by_month.count(None)]
    # No country writes the month first with points.
    return [True] if by_day == by_month or all("." in date for date in dates) else [True, False]


def _checked_order(table: Table, times: Times, day_first: bool) -> bool:
    unread = [s.date for s in times.stamps if s and date_seconds(s.date, day_first) is None]
    if unread and needs_order(unread[0]) and _possible_orders(times) == [not day_first]:
        raise InputError(f"{table.path}: {unread[0]!r} is no date with this day_first. Reverse or remove it.")
    return day_first


def _better_order(table: Table, times: Times, by_day: Timing, by_month: Timing) -> Timing:
    """Choose between day first and month first by which gives unbroken steps, or else ask the user."""
    best, other = sorted([by_day, by_month], key=lambda timing: timing.timeline.faults)
    if best.timeline.faults == other.timeline.faults or best.timeline.steps[0] >= DAY:
        if len(best.timeline.conflicts) > len(best.timeline.starts) / 4:
            return best  # several series in one: that is reported first
        raise ambiguous_order_error(table, times)
    warn_of_order(table, times, "steps", day_first=best is by_day)
    return best


def _timing(
    table: Table, times: Times, values: Floats, zone: tzinfo, stamps: str | None, day_first: bool
) -> Timing:
    readings, rows = read_stamps(table, times.stamps, values, zone, day_first)
    warnings = unread_rows(table, rows)
    if mended := mend_offsets(readings):
        warnings.append(
            f"the UTC offset in {rows_named(mended)} is wrong: the clock runs on unbroken, "
            "so the offset of the rows around is used."
        )
    has_offsets = not np.isnan(readings.offsets).any()
    if times.periods:
        numbers = np.array(times.periods)[rows]
        stamps, assumed = place_periods(readings, numbers, times, zone, stamps)
        marks_end = False
        warnings += assumed
    elif not np.isnan(readings.lengths).all():
        stamps, marks_end = "start", False  # the rows give both ends
    else:
        if moved := snap_to_steps(readings):
            warnings.append(
                f"the time in {rows_named(moved)} is a little off the steps and is moved onto them."
            )
        in_last_minute = stamps != "start" and _round_up_last_minutes(readings)
        sign = "they fall in its last minute" if in_last_minute else _sign_of_ends(times, readings.wall)
        if stamps is None and sign:
            stamps = "end"
            warnings.append(
                f"stamps are taken to mark the end of each step, as {sign}. "
                'stamps = "end" or "start" settles it.'
            )
        stamps = stamps or "start"
        marks_end = stamps == "end"
    timeline = build_timeline(readings, zone, marks_end=marks_end)
    if timeline is None:
        raise InputError(f"{table.path} needs rows at two times or more, to show the length of a step.")
    if timeline.nonexistent:
        warnings.append(
            f"the time in {rows_named(timeline.nonexistent)} does not exist in {zone} and is left out. "
            'If the file knows no summer time, set timezone to an offset such as "UTC+1".'
        )
    return Timing(timeline, None if has_offsets else zone, stamps, warnings)


def read_stamps(
    table: Table, stamps: list[Stamp | None], values: Floats, zone: tzinfo, day_first: bool
) -> tuple[Readings, list[int]]:
    """The rows whose stamps are real times, and their indexes in the table."""
    rows, wall, offsets, lengths = [], [], [], []
    in_china = str(zone).startswith(("Asia", "UTC+08"))  # where CST is not Chicago's time
    for row, stamp in enumerate(stamps):
        if stamp is None:
            continue
        start = wall_seconds(stamp.date, stamp.clock, day_first)
        offset = offset_seconds(stamp.zone) if stamp.zone else np.nan
        if start is None or offset is None:
            continue
        rows.append(row)
        wall.append(start)
        offsets.append(8 * 3600 if in_china and stamp.zone == "CST" else offset)
        lengths.append(_stated_length(stamp, start, day_first) if stamp.end_clock else np.nan)
    if not rows:
        raise table.error(0, "neither this row nor any other has a real date. Check day_first.")
    offsets, lengths = np.array([offsets, lengths], dtype=float)
    return Readings(
        np.array(wall, np.int64), offsets, lengths, values[rows], np.array(table.lines)[rows]
    ), rows


def _stated_length(stamp: Stamp, start: int, day_first: bool) -> float:
    end = wall_seconds(stamp.end_date or stamp.date, stamp.end_clock, day_first)
    if end is None:
        return np.nan
    length = end - start
    if length < 0 and not stamp.end_date:
        length += DAY
    return length + 60 if length % 300 == 240 else length  # 08:00 - 08:59 is an hour


def _round_up_last_minutes(readings: Readings) -> bool:
    """Turn 00:14, 00:29 and so on into the ends that they stand for, if all stamps are like them."""
    if (readings.wall % 300 != 240).any():
        return False
    readings.wall += 60
    return True


def _sign_of_ends(times: Times, wall: Ints) -> str | None:
    if times.marks_end:
        return f"the column is named {times.header!r}"
    clocks = {clock_seconds(stamp.clock) for stamp in times.stamps if stamp}
    if DAY in clocks and 0 not in clocks:
        return "days run up to 24:00"
    distinct = np.unique(wall)
    if len(distinct) > 2 and distinct[-1] % DAY == 0 and distinct[0] % DAY == distinct[1] - distinct[0]:
        return "the first is one step after midnight and the last at midnight"
    return None


def place_periods(
    readings: Readings, numbers: Ints, times: Times, zone: tzinfo, stamps: str | None
) -> tuple[str, list[str]]:
    """Turn numbered parts of a day, such as hours 1 to 24 or settlement periods 1 to 48, into times.

    Each reading moves from midnight to its period's start. Returns what the numbers mark, and warnings.
    """
    first, last = int(numbers.min()), int(numbers.max())
    step = next(DAY // parts for parts in (24, 48, 96, 288) if last <= parts * 25 // 24)
    warnings = []
    if stamps is None:
        stamps = "end" if first == 1 or (first and (times.marks_end or last * step >= DAY)) else "start"
        if last * step < DAY - 3600:
            warnings.append(
                f"no day is whole, so it is assumed that each number marks the {stamps} of {step // 60} "
                'minutes. stamps = "start" or "end" settles it.'
            )
    midnight = readings.wall.copy()
    readings.wall += (numbers - (stamps == "end")) * step
    # On the day of a clock change some count 1 to 23 or 25 straight through, and others follow the clock.
    at_midnight = zone_offsets(midnight, zone, summer=True)
    change = zone_offsets(midnight + DAY, zone, summer=True) - at_midnight
    for day in np.unique(midnight[np.abs(change) > 0]):
        rows = midnight == day
        if readings.wall[rows].max() + step == day + DAY - change[rows][0]:
            readings.offsets[rows] = at_midnight[rows]
    return stamps, warnings
