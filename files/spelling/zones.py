"""Time zones, as they are written in scenario keys, headers and time stamps."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from ...core.errors import InputError, suggestion

ZONE_STEP_S = 900  # every zone's offset is a whole number of quarter hours
# In a stamp, an abbreviation is an offset in hours. IST is left out: three countries use it.
_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
_OFFSETS |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7}
_OFFSETS |= {"MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
ABBREVIATIONS = frozenset(_OFFSETS)

# In a header, an abbreviation stands for a region's clock, summer time included.
_REGIONS = {
    r"CES?T|MES?Z": "Europe/Brussels",
    r"EES?T": "Europe/Athens",
    r"WET": "Europe/Lisbon",
    r"BST": "Europe/London",
    r"EPT|EDT": "America/New_York",
    r"CPT|CDT": "America/Chicago",
    r"MPT|MDT": "America/Denver",
    r"PPT|PDT": "America/Los_Angeles",
    r"AEDT": "Australia/Sydney",
}
_FIXED_ZONE = re.compile(r"(?:UTC|GMT)(?: ?[+-]\d{1,2}(?::?\d\d)?)?|(?<![A-Z])(?:A?EST|PST|JST|KST)\b")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


@cache
def offset_seconds(text: str) -> int | None:
    """The offset from UTC that "+01:00", "UTC+8" or "CEST" names."""
    if text.upper() in _OFFSETS:
        return _OFFSETS[text.upper()] * 3600
    if (match := _OFFSET.fullmatch(text)) and int(match[2]) <= 14:
        return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (1 if match[1] == "+" else -1)
    return None


def zone_named(name: str) -> tzinfo:
    """The zone of a `timezone` key: a name such as Europe/Berlin, or an offset such as UTC+10."""
    name = name.strip()
    if _OFFSET.fullmatch(name) and (offset := offset_seconds(name)) is not None:
        return timezone(timedelta(seconds=offset))
    if zone := iana_zone(name):
        return zone
    is_abbreviation = re.fullmatch(r"[A-Za-z]{3,4}(/[A-Za-z]{3,4})?", name)
    if is_abbreviation and (zone := zone_in(name)):
        return zone
    hint = suggestion(name, sorted(available_timezones()))
    raise InputError(f'timezone = {name!r} is not a zone such as "Europe/Berlin" or "UTC+10". {hint}')


def zone_in(header: str) -> tzinfo | None:
    """The zone that a column's name mentions, if any."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+", header):
        if zone := iana_zone(name):
            return zone
    text = header.upper()
    for abbreviations, region in _REGIONS.items():
        if re.search(rf"(?<![A-Z])({abbreviations})(?![A-Z])", text):
            return ZoneInfo(region)
    named = _FIXED_ZONE.search(text)
    if not named or (offset := offset_seconds(named[0])) is None:
        return None
    return timezone(timedelta(seconds=offset)) if offset else UTC


def standard_time(zone: tzinfo) -> timezone:
    """The zone's clock as it would be without summer time."""
    winter_and_summer = (datetime(2024, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    return timezone(min(offset or timedelta() for offset in winter_and_summer))


def iana_zone(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name[:100])  # each part of a name is looked for as a package, recursively
    except (KeyError, ValueError, OSError):
        return None
