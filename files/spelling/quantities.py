"""The unit in which a table gives one of our keys, whose own unit is the end of its name."""

import re

from ...core.errors import InputError
from .names import fold, key, words
from .units import series_unit

_PREFIXES = {"": 0.001, "k": 1.0, "kilo": 1.0, "m": 1000.0, "mega": 1000.0, "g": 1e6}
_POWERS = {rf"{prefix} ?(w|watts?)( ?(p|peak|el|ac|dc))?": kw for prefix, kw in _PREFIXES.items()} | {
    "千瓦": 1.0,
    "兆瓦": 1000.0,
}
_SECONDS = {
    r"s|sec(ond)?s?|sek(unden)?|秒": 1,
    r"m|min(ute)?s?|minuten|分钟": 60,
    r"h|hrs?|hours?|std|stunden|小时": 3600,
    r"d|days?": 86_400,
}
_SHARES = {r"%|pct|per ?cent(age)?|prozent|0 ?- ?100 ?%?": 0.01, r"-|share|fraction|0 ?- ?1|p\.?u": 1.0}
_FACTORS = {
    "kw": _POWERS,
    "kwp": _POWERS,
    "min": {spelling: seconds / 60 for spelling, seconds in _SECONDS.items()},
    "h": {spelling: seconds / 3600 for spelling, seconds in _SECONDS.items()},
    "soc": _SHARES,
    "count": {r"-|#|no|n|count|number|pcs|units?|packs?": 1.0},
}
_FOREIGN = re.compile(r"[kmg]?(wh|va|var)|k?[av]|ah|hp|ms|km|m2|.*(/| per ).*")
_PER_ENERGY = re.compile(r"(\S+ ?)?(/|per |pro ) ?[km]wh")
_MONEY = re.compile(r"[a-z]{3}|[$€£¥₹₩元]")
_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_FILLERS = {"time", "duration", "power", "in"}  # as in "swap time in s"


def unit_factor(unit: str, name: str) -> float | None:
    """What turns a value in this unit into one of the key `name`, or None if it is no such unit."""
    text = fold(unit).removeprefix("in ").strip(" .,:")
    if (kind := _kind(name)) != "kwh":
        return next((f for spelling, f in _FACTORS[kind].items() if re.fullmatch(spelling, text)), None)
    if price := series_unit(text, "prices"):
        return price.factor
    money = None if "/" in text else series_unit(f"{text}/kWh", "prices")
    return money.factor if money and (money.factor != 1 or _MONEY.fullmatch(text)) else None


def is_headed(header: str, name: str) -> bool:
    """Whether a header is the key with a unit in place of its own or after it, such as "Grid (MW)"."""
    stem = name.removesuffix("_per_kwh") if _kind(name) in ("kwh", "soc", "count") else name.rsplit("_", 1)[0]
    for beginning in (name, stem):
        letters = r"[\W_]*".join(map(re.escape, key(beginning)))
        if parts := re.fullmatch(rf"\W*{letters}(.*)", _spaced(header)):
            outside = [word for word in _BRACKETED.sub(" ", parts[1]).split() if word not in _FILLERS]
            units = [" ".join(outside)] if outside else _in_brackets(parts[1])
            if _kind(name) == "kwh" and beginning == stem:  # a plain "price (EUR)" may be that of a swap
                units = [unit for unit in units if _PER_ENERGY.fullmatch(_BRACKETED.sub("", unit))]
            if any(unit_factor(unit, name) for unit in units):
                return True
    return False


def factor_in_header(header: str, name: str) -> tuple[float, str | None]:
    """The factor for a column of the key `name`, and a doubt if its header has more to say."""
    text = _spaced(header)
    bracketed, outside = _in_brackets(text), _BRACKETED.sub(" ", text).strip()
    for unit in bracketed:
        if factor := unit_factor(unit, name):
            return factor, None
    # After the key itself comes a unit that overrules the key's own, as in "price_per_kwh ct".
    own = re.match(r"\W*" + r"\W*".join(words(name)) + r"\b", outside)
    rest = outside[own.end() :].strip() if own else outside
    last = re.findall(r"%|[^\W\d]+", rest)[-1:]
    unknown = bracketed + ([] if _kind(name) == "kwh" else last)
    factor = next(filter(None, (unit_factor(unit, name) for unit in [rest, *last] if unit)), None)
    for unit in bracketed if factor else unknown:
        if _FOREIGN.fullmatch(unit) or any(unit_factor(unit, other) for other in ("_kw", "_h", "soc")):
            raise InputError(
                f"column {header!r} is in {unit!r}, which is no unit of {name}. Convert it and rename it "
                f'{name!r}, or set columns.{name} = "" to do without it.'
            )
    if bracketed and not (factor and rest):
        doubt = f"{bracketed[0]!r} in {header!r} is no unit that is known, so the column is read as {name}."
        return factor or 1.0, doubt
    return factor or 1.0, None


def _kind(name: str) -> str:
    ending = name.rpartition("_")[2]
    return ending if ending in (*_FACTORS, "kwh") else "count"


def _spaced(header: str) -> str:
    return fold(header).replace("_", " ")


def _in_brackets(text: str) -> list[str]:
    units = [(square or round_).strip() for square, round_ in _BRACKETED.findall(text)]
    return [unit for unit in units if unit not in ("", "-")]
