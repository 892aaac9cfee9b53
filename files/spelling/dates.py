"""The spellings of dates and times. Times are whole seconds since 1970 on the file's own clock."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from .zones import ABBREVIATIONS

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = ["jan|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil"]
_MONTHS += ["aug|aoû|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]*\.?"
_DATE = (
    r"\d{4}[-/.年년] ?\d\d?[-/.月월] ?\d\d?[日일.]?"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/, ]*(?:\d{{4}}|\d\d)"
    rf"|{_MONTH}[- ]\d\d?(?:st|nd|rd|th)?[-, ]+\d{{4}}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
)
_HALF = r" ?[ap]\.?m\.?"
_CLOCK = (
    rf"\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:{_HALF}| uhr)?|\d{{4}}(?:\d\d)?|\d\d?(?:{_HALF}|[h时시])?"
)
_ZONE = rf"(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|{'|'.join(sorted(ABBREVIATIONS))}"
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )??"
_STAMP = re.compile(
    rf"{_WEEKDAY}({_DATE})(?:(?:[T:_]|,? +(?:at |- )?|(?<=\d{{8}})|(?<=日))({_CLOCK}))?(?: ?\(?({_ZONE})\)?)?"
    rf"(?: *(?:[-–—~/]|to|bis) *(?:({_DATE})[T, ]*)?({_CLOCK})?(?: ?\(?(?:{_ZONE})\)?)?)?",
    re.IGNORECASE,
)
_CLOCKS = re.compile(rf"({_CLOCK})(?: *(?:[-–—~]|to|bis) *({_CLOCK}))?", re.IGNORECASE)
_REORDERINGS = (
    (re.compile(r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?),? (\d.*\d)$"), r"\2 \1"),  # the clock first
    (re.compile(r"^(\w{3} \w{3} \d\d?) ([\d:]+(?: [A-Z]{3,4})?) (\d{4})$"), r"\1 \3 \2"),  # C's ctime
    (re.compile(r"(?<=[\dZ])\[[A-Za-z_/]+\]$"), ""),  # a zone's name after the offset
)
_ODD_SPACES = str.maketrans("\u00a0\u202f：", "  :")


class Stamp(NamedTuple):
    """The parts of a time stamp as written; those of the end are there if the cell holds a range."""

    date: str
    clock: str | None = None
    zone: str | None = None
    end_date: str | None = None
    end_clock: str | None = None


def split_stamp(cell: str) -> Stamp | None:
    if not 6 <= len(cell) <= 90:
        return None
    match = _STAMP.fullmatch(cell) or _STAMP.fullmatch(_in_usual_order(cell))
    return Stamp._make(match.groups()) if match else None


def _in_usual_order(cell: str) -> str:
    text = " ".join(cell.translate(_ODD_SPACES).split())
    for form, usual in _REORDERINGS if ":" in text else ():
        text = form.sub(usual, text)
    return text


def dates_in(text: str) -> list[str]:
    """The dates in a line of prose."""
    return re.findall(rf"(?<![\w./-])(?:{_DATE})(?!\d)", text, re.IGNORECASE)


def split_clocks(cell: str) -> tuple[str, str | None] | None:
    """A time of day and, if the cell holds a range, its end."""
    match = _CLOCKS.fullmatch(cell.translate(_ODD_SPACES))
    return (match[1], match[2]) if match else None


def needs_order(text: str) -> bool:
    """Whether a date has day and month as numbers before the year."""
    return bool(re.match(r"\d\d?[-/.] ?\d", text))


@lru_cache(maxsize=16_384)
def date_seconds(text: str, day_first: bool) -> int | None:
    """The midnight that begins a date, or None where there is no such day."""
    numbers = re.findall(r"\d+", text)
    named = [at for at, month in enumerate(_MONTHS, 1) if re.search(month, text, re.IGNORECASE)]
    if named:
        month = named[0]
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    elif len(numbers) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif day_first:
        day, month, year = numbers
    else:
        month, day, year = numbers
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        ordinal = date(full_year, int(month), int(day)).toordinal()
    except ValueError:
        return None
    return (ordinal - _EPOCH) * DAY if 1900 <= full_year < 2200 else None


@lru_cache(maxsize=16_384)
def clock_seconds(text: str | None) -> int | None:
    """The seconds since midnight, up to 24:00, or None where there is no such time."""
    if text is None:
        return 0
    numbers = re.findall(r"\d+", text)
    if len(numbers[0]) > 2:
        numbers = re.findall(r"\d\d", text)
    hour, minute, second = (int(number) for number in [*numbers, "0", "0"][:3])
    if half := re.search(r"([ap])\.?m", text.lower()):
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half[1] == "p" else 0)
    # Spreadsheets keep times as fractions of a day, and 01:00 comes back as 00:59:59.999.
    seconds = hour * 3600 + minute * 60 + (60 if second == 59 else second)
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


def wall_seconds(day: str, clock: str | None, day_first: bool) -> int | None:
    """A date and a time of day together, or None where either does not exist."""
    midnight, seconds = date_seconds(day, day_first), clock_seconds(clock)
    return None if midnight is None or seconds is None else midnight + seconds


def moment(seconds: float) -> datetime:
    """The time in UTC so many seconds after 1970. `fromtimestamp` refuses earlier ones on Windows."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(seconds))


def offset_at(seconds: float, zone: tzinfo) -> int:
    """How many seconds the zone's clock is ahead of UTC at that moment."""
    return int((moment(seconds).astimezone(zone).utcoffset() or timedelta()).total_seconds())
