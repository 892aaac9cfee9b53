"""The zone of a column of times, as shown by a column of local times beside it."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from ..spelling.dates import DAY, Stamp, clock_seconds, split_clocks, split_stamp, wall_seconds
from ..spelling.numerals import is_number
from ..spelling.zones import offset_seconds, zone_in
from ..tables.table import Table
from .legend import zone_of_column
from .time_columns import Times, is_local, says_end

_SAMPLE_ROWS = 200
_ZONE_STEP_S = 900  # every zone's offset is a whole number of quarter hours


def is_utc_beside_local(table: Table, times: Times, zone: tzinfo, *, is_zone_stated: bool) -> bool:
    """Whether times that name no zone are in UTC, since another column has them on the local clock.

    That is proven where the other column is ahead by its zone's offset, and `zone` stands in if it names
    none. Ahead by something else, UTC is only likely, and a zone that the user has stated goes first.
    """
    sample = [(row, stamp) for row, stamp in zip(table.rows, times.stamps, strict=True) if stamp]
    sample = sample[:: max(1, len(sample) // _SAMPLE_ROWS)]
    if is_local(times.header) or not all(stamp.clock and not stamp.zone for _, stamp in sample):
        return False
    for at, name in enumerate(table.names):
        pairs = [(stamp, other) for row, stamp in sample if (other := _time_in(row[at]))]
        if says_end(name) != times.marks_end or 2 * len(pairs) <= len(sample):
            continue
        if not (is_local(name) or zone_in(name) or pairs[0][1].zone):
            continue
        ahead = [((clock_seconds(b.clock) or 0) - (clock_seconds(a.clock) or 0)) % DAY for a, b in pairs]
        if not any(ahead) or len(set(ahead)) > 2 or any(seconds % _ZONE_STEP_S for seconds in ahead):
            continue
        local_zone = zone_of_column(table, name) or zone
        if any(ahead == [_offset(*pair, local_zone, order) for pair in pairs] for order in (True, False)):
            table.cells.notes.append(f"{times.header!r} is read in UTC, as {name!r} is ahead by its offset")
            return True
        if is_local(name) and not is_zone_stated:
            table.cells.warnings.append(
                f"{table.path}: {times.header!r} is read in UTC, as {name!r} is on another clock, though not "
                f"on that of {local_zone}. Set timezone to the zone of either column."
            )
            return True
    return False


def _time_in(cell: str) -> Stamp | None:
    """A cell with a time of day, with or without its date."""
    if stamp := split_stamp(cell):
        return stamp if stamp.clock else None
    clocks = None if is_number(cell) or not re.search("[:h]", cell) else split_clocks(cell)
    return Stamp("", clocks[0]) if clocks else None


def _offset(utc: Stamp, local: Stamp, zone: tzinfo, day_first: bool) -> int | None:
    """How far the local clock should be ahead at a time, from 0 to 24 hours."""
    if local.zone:
        return (offset_seconds(local.zone) or 0) % DAY
    if (seconds := wall_seconds(utc.date, utc.clock, day_first)) is None:
        return None
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    return int((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds()) % DAY
