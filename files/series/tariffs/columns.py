"""Whether a table is a tariff, and which of its columns hold the times, the days and the months."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import pairwise

from ...spelling.calendar import days_named, months_named, spans_named
from ...spelling.dates import split_clocks, split_stamp
from ...spelling.names import bare, words
from ...spelling.numerals import is_number, whole_digits
from ...spelling.units import Kind
from ...tables.cells import Cells
from ...tables.table import Table, check_width, is_summary, is_unit_row, with_units
from ..layouts import COUNTER_NAME, lift_units, whole_month
from .schedule import MAX_WINDOWS

_DAYS = re.compile(r"\b((week)?days?|daytype|dow|(wochen)?tage?|jours?|d[ií]as?)\b|星期|요일")
_MONTHS = re.compile(r"\b(months?|monate?|mois|mes(es)?)\b|月|월")
_TIMES = re.compile(r"\b(times?|from|to|start|end|begin|until|von|bis|zeit|uhrzeit)\b")
_ENDS = re.compile(r"\b(to|end|ending|until|till|through|last|bis|ende|fin|hasta|he)\b|结束")
_SEASON_NAME = re.compile(r"season|saison|jahreszeit|temporada|quarter|季|계절")
_SEASON = re.compile(
    r"summer|winter|spring|autumn|fall|sommer|été|hiver|verano|invierno|[夏冬]|여름|겨울", re.I
)
_YEAR_NAME = re.compile(r"year|yr|jahr|年")
_PREAMBLE_ROWS = 60


@dataclass(frozen=True)
class Roles:
    """The columns of each part of a window: one, or one for the start and one for the end."""

    times: list[int]
    days: list[int]
    months: list[int]
    seasons: list[int]  # which name a part of the year, but not its months

    @property
    def columns(self) -> set[int]:
        return {*self.times, *self.days, *self.months, *self.seasons}


def tariff_table(cells: Cells, kind: Kind) -> Table | None:
    """The table if it is a tariff: it has no dates, and goes by day, month or ranges of the clock."""
    if len(cells.rows) > 2 * MAX_WINDOWS or _has_dates(cells.rows):
        return None
    own = replace(cells, rows=[list(row) for row in cells.rows], notes=list(cells.notes))
    units = lift_units(own)
    for header, row in pairwise(own.rows[:20]):
        if row[0] and (days_named(row[0]) or months_named(row[0])):
            _spell_out_hours(header)
    data = [at for at in range(_end_of_preamble(own.rows), len(own.rows)) if _is_data(own.rows[at])]
    if not data:
        return None
    # A row whose price is blank or misspelt belongs to the table, and is refused later.
    top = data[0]
    while top > 1 and len(own.rows[top - 2]) > 1 and _continues(own.rows[top - 1], own.rows[top]):
        top -= 1
    names = _names(own.rows[:top])
    rest = [at for at in range(top, len(own.rows)) if at in data or _has_a_window(own.rows[at])]
    table = Table.of(own, names, [at for at in rest if own.rows[at] != names])
    table.add_units(units)
    roles = roles_of(table)
    if _is_typical_year(table, roles) or any(_YEAR_NAME.fullmatch(bare(name)) for name in table.names):
        return None
    has_ranges = len(roles.times) > 1 or any(spans_named(row[at]) for at in roles.times for row in table.rows)
    by_calendar = roles.days or roles.months or roles.seasons or (roles.times and calendar_columns(table))
    if not (by_calendar or (has_ranges and kind not in ("traffic", "solar"))):
        return None
    if names:
        check_width(table, len(names))
    return table


def roles_of(table: Table, chosen: Collection[int] = ()) -> Roles:
    """Find the columns of times, days and months by name or content. Those in `chosen` have no role."""
    roles = Roles([], [], [], [])
    for at, header in enumerate(table.names):
        cells = set(table.column(at)) - {""}
        if at in chosen or not cells:
            continue
        name = " ".join(words(re.sub(r"[(\[].*|/.*| per .*", "", header)))
        in_words = {cell for cell in cells if re.search(r"[^\W\d]{2}|[^\x00-\u2fff]", cell)}
        is_named_time = bool(COUNTER_NAME.search(bare(name)) or _TIMES.search(name))
        if all(is_number(cell) and not cell.isdecimal() for cell in cells) and not is_named_time:
            continue
        if any(":" in cell and (spans_named(cell) or split_clocks(cell)) for cell in cells):
            roles.times.append(at)
        elif _MONTHS.search(name) and "day" not in name:
            roles.months.append(at)
        elif _DAYS.search(name) and not re.search("time|hour", name) and not _is_price_on(header, cells):
            roles.days.append(at)
        elif _SEASON_NAME.search(name) and not all(months_named(c) and not c.isdecimal() for c in cells):
            roles.seasons.append(at)
        elif _SEASON_NAME.search(name) or _mostly_reads(months_named, in_words, cells):
            roles.months.append(at)
        elif _mostly_reads(days_named, in_words, cells):
            roles.days.append(at)
        elif any(map(_SEASON.search, cells)):
            roles.seasons.append(at)
        elif all(spans_named(c) or (is_named_time and _is_clock(c)) for c in cells):
            roles.times.append(at)
    for columns in (roles.times, roles.days, roles.months):
        columns.sort(key=lambda at: is_end(table.names[at]))
    return roles


def calendar_columns(table: Table) -> dict[int, tuple[str, str]]:
    """Columns of values named for when they hold, such as "weekend", each with its role and that name."""
    for role, read in (("days", days_named), ("months", months_named), ("time", _is_time_of_day)):
        names = {
            at: re.sub(r"[(\[].*|(?i:price|rate)", "", n).strip(" _") for at, n in enumerate(table.names)
        }
        found = {
            at: (role, name)
            for at, name in names.items()
            if len(name) > 1 and not name.isdecimal() and read(name) and is_number(table.rows[0][at])
        }
        if len(found) > 1:
            return found
    return {}


def _spell_out_hours(header: list[str]) -> None:
    """Rename 24 columns that number the hours, from 0 or 1, to ranges such as 00:00-01:00."""
    numbers = [re.sub(r"(?i)^(he?|hour)? ?0?(?=\d)", "", name) for name in header[-24:]]
    if numbers in (list(map(str, range(24))), list(map(str, range(1, 25)))):
        header[-24:] = [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)]


def _is_time_of_day(name: str) -> bool:
    return bool(spans_named(name)) or (not is_number(name) and _is_clock(name))


def is_end(name: str) -> bool:
    return bool(_ENDS.search(" ".join(words(name))))


def _has_dates(rows: list[list[str]]) -> bool:
    """Whether rows are dated: a date stands beside a number or another date, unlike one in a title."""
    for row in rows[:400]:
        dates = sum(bool(split_stamp(cell)) and not spans_named(cell) for cell in row)
        if dates and (dates > 1 or any(map(is_number, row)) or split_clocks(row[-1])):
            return True
    middle = rows[len(rows) // 2]
    is_monthly = any(whole_month(cell) for cell in middle if not is_number(cell) and ":" not in cell)
    return is_monthly or (len(rows) > 20 and any(map(split_stamp, middle)))


def _end_of_preamble(rows: list[list[str]]) -> int:
    """The row of the table's header. Above it may be a narrower list of settings that names months."""
    top = widest = 0
    for at, row in enumerate(rows[:_PREAMBLE_ROWS]):
        width = max(column for column, cell in enumerate(row) if cell) + 1
        # A row of units may stand between the header and the data.
        below = [cells for cells in rows[at + 1 : at + 3] if any(map(is_number, cells))]
        has_wide_data = any(any(cells[widest:]) for cells in below)
        if width > widest and not any(map(is_number, row)) and has_wide_data:
            top = at
        widest = max(widest, width)
    return top


def _is_data(row: list[str]) -> bool:
    return len(row) > 1 and any(map(is_number, row)) and not is_summary(row[0]) and _has_a_window(row)


def _has_a_window(row: list[str]) -> bool:
    """Whether a row names times, days or months, or has a value alone, which holds at all other times."""
    cells = [cell for cell in row if cell]
    if len(cells) == 1 and len(row) > 1 and is_number(cells[0]):
        return True
    return any(spans_named(c) or _is_clock(c) or days_named(c) or months_named(c) for c in cells[:12])


def _continues(above: list[str], row: list[str]) -> bool:
    """Whether the row above is data too: its times, days and months are written like this row's."""
    readers = spans_named, days_named, months_named, split_clocks
    alike = [
        any(read(one) and read(other) for read in readers)
        for one, other in zip(above, row, strict=False)
        if one and other and not is_number(other) and any(read(other) for read in readers)
    ]
    return bool(alike) and all(alike)


def _names(above: list[list[str]]) -> list[str]:
    if len(above) > 1 and is_unit_row(above[-1]) and len(above[-2]) > 1:
        return with_units(above[-2], above[-1])
    return above[-1] if above and len(above[-1]) > 1 else []


def _is_typical_year(table: Table, roles: Roles) -> bool:
    """Whether days are numbered through their months."""
    rows = [row for row in table.rows if not is_summary(row[0])]
    numbered = [at for at in range(len(table.names)) if all(whole_digits(row[at]) for row in rows)]
    days = [
        at for at in numbered if at in roles.days or bare(table.names[at]) in ("d", "dd", "dy", "日", "일")
    ]
    return any(at in numbered for at in roles.months) and bool(days)


def _is_price_on(header: str, cells: set[str]) -> bool:
    """Whether a column called "weekday" holds the values for weekdays, and not the names of days."""
    return all(map(is_number, cells)) and days_named(header) is not None and not cells <= set("01234567")


def _is_clock(cell: str) -> bool:
    return bool(split_clocks(cell)) and not re.fullmatch(r"\d\d?\.(?!00|15|30|45)\d\d", cell)


def _mostly_reads(read: Callable[[str], object], in_words: set[str], cells: set[str]) -> bool:
    """Whether `read` understands most cells of a column, at least one of them a real name, not "all"."""
    named = [cell for cell in in_words if read(cell) and not spans_named(cell)]
    return bool(named) and 2 * sum(bool(read(cell)) for cell in cells) >= len(cells)
