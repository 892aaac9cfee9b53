"""Unusual layouts of a series, rewritten in place as rows with an ordinary stamp and plain numbers."""

import re
from collections import Counter
from datetime import datetime, timedelta

from .cells import Cells
from .dates import clock_seconds, split_clocks, split_stamp
from .names import bare, fold
from .numerals import is_number, to_number

TYPICAL_YEAR = 2001  # for files without a year, which have no 29 February
_HEADER_WITHIN = 60
_TIME_NAME = re.compile(r"time|date|datum|zeit|unix|epoch|utc|时间|日期|^ts$|^day$")
_DATE_PARTS = (
    r"year|yr|y+|jahr|année|annee|año|anno|年|년",
    r"month|mon?|mm?|monat|mois|mes|mese|月|월",
    r"day|dy|dd?|tag|jour|d[ií]a|giorno|日|일",
)
_TYPES = {"string", "number", "date", "integer", "float", "text", "datetime"}
_HOUR_LABEL = re.compile(r"(?:hour|hr|he|h|stunde|ora|hora|period|p)?[ _]?(\d{1,3})[abr*]?")
_WITH_UNIT = re.compile(
    r"(.*\d) ?((?:(?:[A-Z]{3}|[€$£¢元p]|ct|cents?|kr|[öø]re)(?: ?/ ?[kM]Wh)?)|k?Wh?|veh(?:/h)?)"
)


def straighten(cells: Cells) -> dict[int, str]:
    """Rewrite the rows. Returns, by column, any unit that stood in every cell."""
    _drop_row_of_types(cells)
    _name_bare_date_parts(cells)
    for top in range(min(len(cells.rows), _HEADER_WITHIN)):
        if _join_date_parts(cells, top):
            break
        _spell_out_numbers(cells, top)
    for top in range(min(len(cells.rows) - 1, _HEADER_WITHIN)):
        if _stack_hours(cells, top):
            break
    return _lift_units(cells)


def _drop_row_of_types(cells: Cells) -> None:
    for index, row in enumerate(cells.rows[1:_HEADER_WITHIN], 1):
        types = {fold(cell) for cell in row} & _TYPES
        if "string" in types and len(types) > 1:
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


def _join_date_parts(cells: Cells, top: int) -> bool:
    """Year, month and day in columns of their own become one date."""
    names, below = [bare(cell) for cell in cells.rows[top]], cells.rows[top + 1 :]
    year, month, day = (
        next((at for at, name in enumerate(names) if re.fullmatch(part, name)), None) for part in _DATE_PARTS
    )
    if month is None or day is None or any(split_stamp(cell) for row in below[:3] for cell in row):
        return False
    parts = [month, day] if year is None else [year, month, day]
    for row in below:
        if len(row) > max(parts) and all(row[at].isdecimal() for at in parts):
            date = [str(TYPICAL_YEAR), *(row[at] for at in parts)][-3:]
            for at in parts:
                row[at] = ""
            row[min(parts)] = "-".join(["20" + date[0] if len(date[0]) == 2 else date[0], *date[1:]])
    if year is None:
        cells.warnings.append(f"{cells.path} names no year, so its days are placed in {TYPICAL_YEAR}.")
    return True


def _spell_out_numbers(cells: Cells, top: int) -> None:
    """Times that are numbers, known only by their header, become ordinary stamps."""
    for at, header in enumerate(cells.rows[top]):
        if not _TIME_NAME.search(bare(header)):
            continue
        sample = [row[at] for row in cells.rows[top + 1 : top + 6] if at < len(row)]
        for spell, note in (
            (_serial, "counts time as Unix or a spreadsheet does"),
            (_short_date, "is YYMMDD"),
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
            return f"{datetime(1970, 1, 1) + timedelta(seconds=round(number / per_second))}Z"
    return None


def _short_date(cell: str) -> str | None:
    match = re.fullmatch(r"([0-6]\d)(0[1-9]|1[0-2])([0-3]\d)", cell)
    return match and f"20{match[1]}-{match[2]}-{match[3]}"


def _stack_hours(cells: Cells, top: int) -> bool:
    """A day to a row and a column for each hour becomes a row for each hour."""
    header, below = cells.rows[top], cells.rows[top + 1 :]
    if len(header) < 24 or not (hours := _hour_columns(header)):
        return False
    others = [at for at in range(len(header)) if at not in hours]
    stamps = [split_stamp(row[at]) for row in below[:50] for at in others if at < len(row)]
    if not any(stamps) or any(clock_seconds(stamp.clock) for stamp in stamps if stamp):
        return False  # the columns are numbered lanes or zones
    # A daily mean beside the hours must not be taken for the values.
    others = [at for at in others if not _is_daily_figure(header[at])]
    is_end = any(re.match(r"he\b|he\d", fold(header[at])) for at in hours)
    units = [unit for at in others for unit in re.findall(r"[(\[].*?[)\]]", header[at]) if "/" in unit]
    rows = [
        [*(header[at] for at in others), "hour ending" if is_end else "hour", " ".join(["value", *units])]
    ]
    lines = [cells.lines[top]]
    for row, line in zip(below, cells.lines[top + 1 :], strict=True):
        labels = [row[at] if at < len(row) else "" for at in others]
        stacked = [[*labels, hour, row[at]] for at, hour in hours.items() if at < len(row) and row[at]]
        rows += stacked or [row]
        lines += [line] * max(len(stacked), 1)
    cells.rows[top:], cells.lines[top:] = rows, lines
    cells.notes.append(f"each row is a day, with its values in {len(hours)} columns")
    return True


def _hour_columns(header: list[str]) -> dict[int, str]:
    clocks = {at: cell for at, cell in enumerate(header) if not is_number(cell) and split_clocks(cell)}
    if len(clocks) >= 23:
        return clocks
    labels = {at: _HOUR_LABEL.fullmatch(fold(cell)) for at, cell in enumerate(header)}
    numbers = {at: int(label[1]) for at, label in labels.items() if label}
    distinct = sorted(set(numbers.values()))
    if len(distinct) in (24, 25, 48, 50, 96, 100) and distinct[-1] <= len(distinct):
        return {at: str(number) for at, number in numbers.items()}
    return {}


def _is_daily_figure(name: str) -> bool:
    return bool(re.search(r"total|sum|mean|average|min|max|base|peak|volume|price|count\b", fold(name)))


def _lift_units(cells: Cells) -> dict[int, str]:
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
            if (
                at < len(row)
                and row[at].endswith(unit)
                and is_number(figure := row[at][: -len(unit)].strip())
            ):
                row[at] = figure
    return units
