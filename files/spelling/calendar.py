"""The spellings of a tariff's days, months and times of day, such as Mon-Fri, Nov-Mar and 22:00-07:00."""

import re
from collections.abc import Callable
from functools import lru_cache

from .dates import DAY, clock_seconds, split_clocks
from .names import fold

SUNDAY, HOLIDAY = 6, 7  # Monday is 0
WEEK, YEAR = frozenset(range(7)), frozenset(range(12))
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)  # from January, which is 0
Span = tuple[int, int]  # from and to, in seconds since midnight

_WORKDAYS, _WEEKEND = frozenset(range(5)), frozenset({5, 6})
_DAY_NAMES = (
    "monday mon mo m montag lundi lun lunes 周一 星期一 월",
    "tuesday tues tue tu dienstag di mardi martes 周二 星期二 화",
    "wednesday weds wed we w mittwoch mi mercredi mer miércoles 周三 星期三 수",
    "thursday thurs thur thu th donnerstag do jeudi jeu jueves 周四 星期四 목",
    "friday fri fr f freitag vendredi ven viernes vie 周五 星期五 금",
    "saturday sat sa samstag samedi sam sábado sáb 周六 星期六 토",
    "sunday sun su sonntag so dimanche dim domingo dom 周日 星期日 일",
)
_MONTH_NAMES = (
    "january jan januar janvier enero ene",
    "february feb februar février fév febrero",
    "march mar märz mär mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août agosto ago",
    "september sept sep septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
)
_DAY_OF = {name: day for day, names in enumerate(_DAY_NAMES) for name in names.split()}
_MONTH_OF = {name: month for month, names in enumerate(_MONTH_NAMES) for name in names.split()}
_MONTH_OF |= {f"{month + 1:{width}}": month for month in YEAR for width in ("d", "02d")}
_ALL = r"|\*|all|any|every|alle|tous|todos"
_DAY_GROUPS = {
    rf"{_ALL}|daily|(all|every|any) ?(days?|week)|täglich|每天|매일": WEEK,
    r"(week|work|working|business) ?days?|wd|wochentags?|semaine|laborables?|工作日|평일|平日": _WORKDAYS,
    r"week-?ends?|wochenende|fin de semana|周末|주말|週末": _WEEKEND,
    r"((public|bank|national|federal) )?hol(idays?|s)?|ph": frozenset({HOLIDAY}),
    r"feiertage?|(jours? )?fériés?|festivos?|节假日|공휴일|祝日": frozenset({HOLIDAY}),
}
# Some number Monday 1 and others 0, so only ranges that show which are read.
_NUMBERED_DAYS = {
    "1-5": _WORKDAYS,
    "0-4": _WORKDAYS,
    "6-7": _WEEKEND,
    "5-6": _WEEKEND,
    "1-7": WEEK,
    "0-6": WEEK,
}
_ALL_MONTHS = re.compile(rf"{_ALL}|all[ -](year|months)( round)?|year[ -]round|ganzjährig|全年|연중")
_ALL_DAY = re.compile(rf"{_ALL}|all[ -](day|hours|times)|(all )?other( hours| times)?|24 ?h|ganztags|全天")
_TO = re.compile(r" ?(?:[-–—~至]|\.\.+|\b(?:to|through|thru|until|till|bis|au|à)\b) ?")
_AND = re.compile(r" ?(?:[,;/&+|、，]|\b(?:and|und|et)\b) ?")
_BUT_HOLIDAYS = re.compile(r"[ ,(]*\b(except|excl(uding|\.)?|not|without) (public |bank )?holidays?\)?$")
_WHOLE_MONTHS = re.compile(r"(?:0?1(?:st|\.)? (\w+)|(\w+) 0?1(?:st)?)-(?:(\d\d)\S* (\w+)|(\w+) (\d\d)\S*)")
# A spreadsheet makes 09-Jun of 6-9.
_SAVED_AS_DATE = re.compile(r"\d+\.?[- ][a-zäéû]+\.?|[a-zäéû]+\.?[- ]\d+")


@lru_cache(maxsize=1024)
def days_named(text: str) -> frozenset[int] | None:
    """The days of the week and `HOLIDAY`, or None if the text is not understood. A blank is every day."""
    text = _BUT_HOLIDAYS.sub("", _TO.sub("-", fold(text)))

    def group(part: str) -> frozenset[int] | None:
        named = (days for spellings, days in _DAY_GROUPS.items() if re.fullmatch(spellings, part))
        return _NUMBERED_DAYS.get(part) or next(named, None)

    days = _listed(text, group, lambda name: _DAY_OF.get(name, _DAY_OF.get(name.removesuffix("s"))), 7)
    return days if days or "(" not in text else days_named(_in_brackets(text))


@lru_cache(maxsize=1024)
def months_named(text: str) -> frozenset[int] | None:
    """The months, January as 0, or None if the text is not understood. A blank is all year."""
    text = _TO.sub("-", fold(text))
    if dated := _WHOLE_MONTHS.fullmatch(text):  # such as 1 Jun-30 Sep
        last = dated[4] or dated[5]
        if last in _MONTH_OF and int(dated[3] or dated[6]) >= MONTH_DAYS[_MONTH_OF[last]]:
            text = f"{dated[1] or dated[2]}-{last}"

    if _SAVED_AS_DATE.fullmatch(text):
        return None

    def group(part: str) -> frozenset[int] | None:
        return YEAR if _ALL_MONTHS.fullmatch(part) else None

    months = _listed(text, group, lambda name: _MONTH_OF.get(name.rstrip("月월")), 12)
    return months if months or "(" not in text else months_named(_in_brackets(text))


@lru_cache(maxsize=4096)
def spans_named(text: str) -> tuple[Span, ...] | None:
    """The ranges of the clock, cut at midnight, or None if the text has none. A blank is all day."""
    text = fold(text)
    if _ALL_DAY.fullmatch(text):
        return ((0, DAY),)
    text = re.sub(r"(12 )?\bnoon", "12pm", re.sub(r"(12 )?\bmidnight", "12am", _TO.sub("-", text)))
    spans: list[Span] = []
    for part in _AND.split(text):
        if (span := _span(part)) is None:
            return None
        start, end = span
        spans += [span] if start < end else [(start, DAY), (0, end)]
    return tuple(span for span in spans if span[0] < span[1])


def _span(text: str) -> Span | None:
    first, last = split_clocks(text.removesuffix(" uhr")) or (None, None)
    start, end = clock_seconds(first), clock_seconds(last)
    if first is None or last is None or start is None or end is None:
        return None
    if re.search(r"p\.?m", last) and "m" not in first and start + DAY // 2 < end:
        start += DAY // 2  # 4-9pm
    if end % 300 == 240:
        end += 60  # 08:00-08:59 is an hour
    return start % DAY, end or DAY


def _listed(
    text: str, group: Callable[[str], frozenset[int] | None], number: Callable[[str], int | None], cycle: int
) -> frozenset[int] | None:
    """The members of a list of groups, names and ranges. A range may run past the cycle's end."""
    found: set[int] = set()
    parts = [part for part in _AND.split(text) if part] or [""]
    parts = [word for part in parts for word in ([part] if group(part) else part.split())]
    for part in parts:
        ends = [number(name.rstrip(".")) for name in part.split("-")]
        first, last = ends[0], ends[-1]
        if members := group(part):
            found |= members
        elif first is None or last is None or len(ends) > 2:
            return None
        else:
            found |= {(first + step) % cycle for step in range((last - first) % cycle + 1)}
    return frozenset(found)


def _in_brackets(text: str) -> str:
    """The text in brackets that explains a name, as in "summer (Jun-Sep)"."""
    inner = re.fullmatch(r"[^()]*\(([^()]+)\)", text)
    return inner[1] if inner else "?"
