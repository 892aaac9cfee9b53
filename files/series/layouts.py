"""Unusual layouts of a series, rewritten in place as rows with an ordinary stamp and plain numbers."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise

from ...core.errors import InputError
from ..spelling.dates import clock_seconds, date_seconds, dates_in, moment, split_clocks, split_stamp
from ..spelling.names import bare, fold
from ..spelling.numerals import is_number, to_number, whole_digits
from ..spelling.units import is_unit
from ..tables.cells import Cells
from ..tables.table import is_unit_row
from .timeline import TYPICAL_YEAR, Cycle

_HEADER_WITHIN = 60
_TIME_NAME = re.compile(
    r"time|date|datum|zeit|unix|epoch|utc(?!.?offset)|时间|日期|^(ts|day|month|monat|period|arrival|arrived(at)?)$"
)
_DATE_PARTS = (
    r"year|yr|y+|jahr|année|annee|año|anno|年|년",
    r"month|mon?|mm?|monat|mois|mes|mese|月|월",
    r"day|dy|dd?|tag|jour|d[ií]a|giorno|日|일",
)
COUNTER_NAME = re.compile(
    r"hour|hr$|^he$|^hh?$|stunde|heure|hora|^ora$|godz|hodina|^uur$|^timm?e$|^saat$|period|interval|slot"
    r"|^sp$|时|時|시간|час"
)
_TYPES = {"string", "number", "date", "integer", "float", "text", "datetime"}
_HOUR_LABEL = re.compile(r"(?:hour|hr|he|h|stunde|ora|hora|period|p)?[ _]?(\d{1,3})[abr*]?")
_WITH_UNIT = re.compile(
    r"(.*\d) ?((?:(?:[A-Z]{3}|[€$£¢元p]|ct|cents?|kr|[öø]re)(?: ?/ ?[kM]Wh)?)|k?Wh?|veh(?:/h)?)"
)

_ABOUT_THE_FILE = re.compile(
    r"publi|creat|generat|export|print|updat|download|issued|erstellt", re.IGNORECASE
)
_AMERICAN_CLOCK = re.compile(r"hours?.ending .*(eastern|central|mountain|pacific) \w+ time", re.IGNORECASE)


def normalise_layout(cells: Cells) -> Cycle | None:
    """Rewrite the rows in place, one to a step. Returns the period if it is a typical day or year."""
    _drop_row_of_types(cells)
    _name_bare_date_parts(cells)
    cycle: Cycle | None = None
    for top in range(min(len(cells.rows), _HEADER_WITHIN)):
        if parts := _join_date_parts(cells, top):
            cycle = "year" if parts == 2 else None
            break
        _numbers_to_stamps(cells, top)
    for top in range(min(len(cells.rows) - 1, _HEADER_WITHIN)):
        if _stack_hours(cells, top) or _stack_days(cells, top):
            break
    _fill_down_dates(cells)
    if _date_a_bare_day(cells):
        cycle = "day"
    if cycle:
        cells.notes.append(f"a typical {cycle}, which repeats; it is shown in {TYPICAL_YEAR}")
    return cycle


def _drop_row_of_types(cells: Cells) -> None:
    for index, row in enumerate(cells.rows[1:_HEADER_WITHIN], 1):
        types = {fold(cell) for cell in row} & _TYPES
        if "string" in types and len(types) > 1:
            header = cells.rows[index - 1]
            for at, cell in enumerate(row[: len(header)]):
                header[at] += f" [{cell}]" if is_unit(cell) else ""
            del cells.rows[index], cells.lines[index]
            return


def _name_bare_date_parts(cells: Cells) -> None:
    """Give a header to rows that begin 2024;05;13;1; and have none."""
    for index, row in enumerate(cells.rows[:_HEADER_WITHIN]):
        if len(row) > 4 and re.fullmatch(r"(19|20)\d\d [01]?\d [0-3]?\d \d{1,3}", " ".join(row[:4])):
            if index == 0 or sum(map(bool, cells.rows[index - 1])) < 2:
                cells.rows.insert(index, ["year", "month", "day", "period", *[""] * (len(row) - 4)])
                cells.lines.insert(index, 0)
            return


def _join_date_parts(cells: Cells, top: int) -> int:
    """Join columns for year, month and day into one date. Returns how many such columns there were."""
    names, below = [bare(cell) for cell in cells.rows[top]], cells.rows[top + 1 :]
    year, month, day = (
        next((at for at, name in enumerate(names) if re.fullmatch(part, name)), None) for part in _DATE_PARTS
    )
    if month is None or day is None or any(split_stamp(cell) for row in below[:3] for cell in row):
        return 0
    parts = [month, day] if year is None else [year, month, day]
    for row in below:
        if len(row) > max(parts) and all(whole_digits(row[at]) for at in parts):
            date = [str(TYPICAL_YEAR), *(whole_digits(row[at]) for at in parts)][-3:]
            for at in parts:
                row[at] = ""
            row[min(parts)] = "-".join(["20" + date[0] if len(date[0]) == 2 else date[0], *date[1:]])
    return len(parts)


def _date_a_bare_day(cells: Cells) -> bool:
    """Give a date to rows that have none, but have a time of day or begin with an hour's number."""
    rows = cells.rows
    if len(rows) > 1500:
        return False
    at = next((at for at, cell in enumerate(rows[len(rows) // 2]) if ":" in cell and split_clocks(cell)), 0)
    clocked = [row for row in rows if len(row) > max(at, 1) and split_clocks(row[at])]
    timed = [row for row in clocked if ":" in row[at] or any(map(is_number, row[1:]))]
    has_values = sum(any(map(is_number, row[:at] + row[at + 1 :])) for row in timed)
    if 2 * has_values <= len(rows) or any(split_stamp(cell) for row in timed for cell in row):
        return False
    header = rows.index(timed[0]) - 1
    if header > 0 and is_unit_row(rows[header]) and not bare("".join(rows[header][at : at + 1])):
        header -= len(rows[header - 1]) > 1
    if all(is_number(row[at]) for row in timed):
        if header < 0 or not COUNTER_NAME.search(bare(rows[header][0])):
            return False
        if len({row[0] for row in timed}) not in (24, 48, 96):
            return False  # perhaps a part of a day, or the hours of several
    for index, row in enumerate(rows):
        row.insert(0, f"{TYPICAL_YEAR}-01-01" if row in timed else "day" if index == header else "")
    return True


def _numbers_to_stamps(cells: Cells, top: int) -> None:
    """Turn Unix times, spreadsheet serials, YYMMDD and months into stamps, under a header about time."""
    for at, header in enumerate(cells.rows[top]):
        if not _TIME_NAME.search(bare(header)):
            continue
        sample = [row[at] for row in cells.rows[top + 1 : top + 6] if at < len(row)]
        for spell, note in (
            (_serial, "counts time as Unix or a spreadsheet does"),
            (_short_date, "is YYMMDD"),
            (whole_month, "names whole months"),
        ):
            if 2 * sum(spell(cell) is not None for cell in sample) > len(sample):
                for row in cells.rows[top + 1 :]:
                    if at < len(row):
                        row[at] = spell(row[at]) or row[at]
                cells.notes.append(f"{header!r} {note}")
                break


def _serial(cell: str) -> str | None:
    number = to_number(cell.replace(",", "."))
    if split_stamp(cell):
        return None
    if 30_000 < number < 70_000 and not cell.startswith("0"):
        return str(datetime(1899, 12, 30) + timedelta(minutes=round(number * 1440)))
    for per_second in (1, 1000):
        if 6e8 < number / per_second < 4e9:
            return f"{moment(round(number / per_second)):%Y-%m-%d %H:%M:%S}Z"
    return None


def _short_date(cell: str) -> str | None:
    match = re.fullmatch(r"([0-6]\d)(0[1-9]|1[0-2])([0-3]\d)", cell)
    return match and f"20{match[1]}-{match[2]}-{match[3]}"


def whole_month(cell: str) -> str | None:
    """A month with its year, such as 2024-05, as a range of two stamps."""
    stamp = split_stamp(f"{cell}-01") or split_stamp(f"01 {cell}") or split_stamp(f"01/{cell}")
    if split_stamp(cell) or not stamp or not re.search(r"\d{4}", cell) or stamp.clock or stamp.zone:
        return None
    if (seconds := date_seconds(stamp.date, True)) is None:
        return None
    first = moment(seconds).replace(tzinfo=None)
    return f"{first} - {(first + timedelta(days=31)).replace(day=1)}"


def _fill_down_dates(cells: Cells) -> None:
    """Copy a date that stands only on its day's first row, as a merged cell does, to the other rows."""
    if 2 * sum(not row[0] for row in cells.rows) <= len(cells.rows):
        return
    timed = [row for row in cells.rows if len(row) > 2 and split_clocks(row[1])]
    if timed and split_stamp(timed[0][0]):
        for above, row in pairwise(timed):
            row[0] = row[0] or above[0]


def _stack_hours(cells: Cells, top: int) -> bool:
    """Turn a table with a row for each day and a column for each hour into a row for each hour."""
    header, below = cells.rows[top], cells.rows[top + 1 :]
    if len(header) < 24 or not (hours := hour_columns(header)):
        return False
    others = [at for at in range(len(header)) if at not in hours]
    stamps = [split_stamp(row[at]) for row in below[:50] for at in others if at < len(row)]
    if any(clock_seconds(stamp.clock) for stamp in stamps if stamp):
        return False  # the columns are numbered lanes or zones
    day = [] if any(stamps) else date_in_title(cells, top)
    if not any(stamps) and not day:
        return False
    # A daily mean beside the hours must not be taken for the values.
    numeric = {at for row in below[:50] for at in others if at < len(row) and is_number(row[at])}
    others = [at for at in others if not (at in numeric and _is_daily_summary(header[at]))]
    is_end = any(re.match(r"he\b|he\d", fold(header[at])) for at in hours)
    units = [unit for at in others for unit in re.findall(r"[(\[].*?[)\]]", header[at]) if "/" in unit]
    names = ["day"] * len(day) + [header[at] for at in others]
    rows = [[*names, "hour ending" if is_end else "hour", " ".join(["value", *units])]]
    lines = [cells.lines[top]]
    for row, line in zip(below, cells.lines[top + 1 :], strict=True):
        labels = day + [row[at] if at < len(row) else "" for at in others]
        stacked = [[*labels, hour, row[at]] for at, hour in hours.items() if at < len(row) and row[at]]
        rows += stacked or [row]
        lines += [line] * max(len(stacked), 1)
    cells.rows[top:], cells.lines[top:] = rows, lines
    cells.notes.append(f"each row is a day, with its values in {len(hours)} columns")
    return True


def _stack_days(cells: Cells, top: int) -> bool:
    """Turn a table with a row for each time of day and a column for each day into a row for each step."""
    header, next_row = cells.rows[top : top + 2]
    days = header[1:]
    if not (days and all(map(split_stamp, days)) and split_clocks(next_row[0])):
        return False
    if is_number(header[0]) or any(map(split_stamp, [header[0], *next_row])):
        return False  # an ordinary row whose value comes before its time
    below = list(zip(cells.rows[top + 1 :], cells.lines[top + 1 :], strict=True))
    stacked = [
        ([day, row[0], row[at]], line)
        for at, day in enumerate(days, 1)
        for row, line in below
        if at < len(row) and row[at] and split_clocks(row[0])
    ]
    corner, unit = (header[0], "") if COUNTER_NAME.search(bare(header[0])) else ("hour", header[0])
    cells.rows[top:] = [["day", corner, f"value {unit}".strip()], *(row for row, _ in stacked)]
    cells.lines[top + 1 :] = [line for _, line in stacked]
    cells.notes.append(f"each of {len(days)} columns is a day")
    return True


def hour_columns(header: list[str]) -> dict[int, str]:
    clocks = {at: cell for at, cell in enumerate(header) if not is_number(cell) and split_clocks(cell)}
    if len(clocks) >= 23:
        return clocks
    labels = {at: _HOUR_LABEL.fullmatch(fold(cell)) for at, cell in enumerate(header)}
    numbers = {at: int(label[1]) for at, label in labels.items() if label}
    return {at: str(n) for at, n in numbers.items()} if count_through_a_day(numbers.values()) else {}


def count_through_a_day(numbers: Iterable[int]) -> bool:
    """Whether these number a day's hours, half hours or quarters, perhaps with autumn's extra hour."""
    distinct = set(numbers)
    return len(distinct) in (24, 25, 48, 50, 96, 100) and max(distinct) <= len(distinct)


def _is_daily_summary(name: str) -> bool:
    return bool(re.search(r"total|sum|mean|average|min|max|base|peak|volume|price|count\b", fold(name)))


def lift_units(cells: Cells) -> dict[int, str]:
    """Take a unit that stands in every cell of a column out of them. Returns the units by column."""
    sample = cells.rows[:200]
    found = Counter(
        (at, match[2])
        for row in sample
        for at, cell in enumerate(row[:50])
        if len(cell) < 40 and (match := _WITH_UNIT.fullmatch(cell)) and is_number(match[1])
    )
    units = {at: unit for (at, unit), count in found.items() if 2 * count > len(sample)}
    for at, unit in units.items():
        for row in cells.rows:
            if at < len(row) and is_number(number := row[at].removesuffix(unit).strip()):
                row[at] = number if row[at].endswith(unit) else row[at]
    return units


def date_in_title(cells: Cells, top: int) -> list[str]:
    """The day that a table is for, where only the title above row `top` says so: a list of one or none."""
    lines = [" ".join(row)[:500] for row in cells.rows[:top]]
    dates = list({day: None for line in lines if not _ABOUT_THE_FILE.search(line) for day in dates_in(line)})
    if len(dates) > 1:
        raise InputError(
            f"{cells.path} has several dates in its title ({', '.join(dates[:4])}) and none in its rows. "
            "Keep only the one that the values are for."
        )
    if not dates:
        return []
    cells.notes.append(f"the day is the title's {dates[0]}")
    # The markets of the United States write the month first, and one day alone cannot show that.
    if any(map(_AMERICAN_CLOCK.search, lines)) and (midnight := date_seconds(dates[0], day_first=False)):
        return [str(moment(midnight).date())]
    return dates
