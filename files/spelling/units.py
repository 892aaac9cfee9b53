"""Units, as they are written in headers, cells and scenario keys.

Our own keys end in their unit, as `grid_kw` does, so a header such as "Grid (MW)" can be converted to one.
"""

import re
from dataclasses import dataclass
from typing import Literal, get_args

from ...core.errors import InputError
from .money import currency_in, money_per_energy
from .names import fold, key, words

Kind = Literal["prices", "traffic", "solar", "power", "factor"]

KM_PER = {"km": 1.0, "mi": 1.609344, "m": 0.001, "ft": 0.0003048}
_LENGTHS = {
    "km": r"kms?|kilomet(er|re)s?|公里|千米",
    "mi": r"mi|miles?",
    "m": r"m|met(er|re)s?|米",
    "ft": r"ft|feet|foot",
}
_SPEEDS = {
    r"km ?(p|per )?h(r|our)?|kph": 1.0,
    r"mph|mi(les?)? (per )?h(r|our)?": KM_PER["mi"],
    r"m (per )?s|mps": 3.6,
    r"ft (per )?min": 60 * KM_PER["ft"],
}
_OTHER_UNITS = re.compile(
    r"%|[kmg]?w[hp]?|h|hours?|min|s|deg|degrees?|°[cnew]?|utc|eur|usd|count|veh(icles)?|pcs"
)
_ENERGY = re.compile(
    r"(?:(?<![\d.,])(10+) ?)?(?:([kmg])(?: ?w|(?:ega|ilo|iga)watt)[ ·.-]?(?:h|stunde)"
    r"|(兆瓦时|мвт[ ·*.]?ч)|(千瓦时|(?<=/)度|квт[ ·*.]?ч)|(?<=/) ?wh\b)"
)
_KWH_IN = {"Wh": 0.001, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6}
_KILO = {"": 0.001, "k": 1.0, "m": 1e3, "g": 1e6}
_PER = r"(?:/|\b(?:per|pro|par|por) )\s*"
_HOURS_IN = {
    r"h|hrs?|hours?|std|stunden?|heures?|horas?|uur|小时|시간?": 1.0,
    r"min\w*|分钟|분": 1 / 60,
    r"d|days?|tag|jour|d[ií]a|dag|[天日일]": 24.0,
    r"w(ee)?ks?|woche": 168.0,
    r"y(ea)?rs?|jahr|[年년]": 8760.0,
}
_VEHICLES = r"(?:veh\w*|véh\w*|kfz|fz|cars?|pcu|[辆대])\.?"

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


@dataclass(frozen=True)
class Unit:
    """`factor` converts to Swapway's unit. An amount `per_step` is then divided by the step's hours."""

    name: str
    factor: float
    per_step: bool = False
    currency: str | None = None


VEHICLES_PER_STEP = Unit("vehicles per step", 1.0, per_step=True)


def series_unit(text: str, kind: Kind) -> Unit | None:
    """The unit of this kind that the text names. None if it names none, or one that is not known."""
    readers = _price_unit, _traffic_unit, _solar_unit, _power_unit, _factor_unit  # in the order of `Kind`
    return readers[get_args(Kind).index(kind)](
        re.sub(r"\b([km]) (?=w[hp]?\b)", r"\1", fold(text).replace("_", " "))
    )


def shows_a_unit(text: str, kind: Kind) -> bool:
    """Whether a header has a unit of its own, so that none may be assumed or taken from elsewhere."""
    signs = {
        "prices": _ENERGY.pattern,
        "traffic": rf"%|percent|\bshare\b|\b{_VEHICLES} ?{_PER}|[ /-]km\b",
        "solar": r"/ ?c?m\^?2|\blu?x\b",
        "factor": r"wh\b|°",
    }
    return kind in signs and bool(re.search(signs[kind], fold(text).replace("_", " ")))


def _price_unit(text: str) -> Unit | None:
    if not (energy := _ENERGY.search(text)):
        return None
    amount, prefix, mega, kilo = energy.groups()
    name = f"{prefix.upper().replace('K', 'k')}Wh" if prefix else "MWh" if mega else "kWh" if kilo else "Wh"
    before, after = text[: energy.start()][-80:], text[energy.end() :][:80]
    if (money := money_per_energy(before, after, is_wholesale=_KWH_IN[name] > 1)) is None:
        return None
    coin = {1.0: "", 0.01: "cents "}.get(money, f"{money:g} of the currency ")
    per = f"{amount} {name}" if amount else name
    factor = money / (_KWH_IN[name] * float(amount or 1))
    return Unit(f"{coin}per {per}", factor, currency=currency_in(before))


def _traffic_unit(text: str) -> Unit | None:
    if "%" in text:
        return None
    thousands = re.search(rf"thousand|\btsd\b|(\bin |[x×] ?|[(\[])1[,. ]?000\b|\b1,?000 {_VEHICLES}", text)
    counted, size = ("thousand vehicles", 1000.0) if thousands else ("vehicles", 1.0)
    text = re.sub(r"\bvph\b|^(h|hour)$", "/h", re.sub(r"\b(vpd|a?adt|dtv)\b", "/day", text))
    for spellings, hours in _HOURS_IN.items():
        if span := re.search(rf"{_PER}([1-9]\d{{0,3}})?[ -]*(?:{spellings})\b", text):
            count = int(span[1] or 1)
            name = {1.0: "hour", 24.0: "day", 168.0: "week", 8760.0: "year"}.get(round(count * hours, 6))
            return Unit(f"{counted} per {name or f'{count * hours * 60:g} min'}", size / (count * hours))
    if re.search(rf"{_VEHICLES} ?{_PER}s(ec(ond)?)?\b", text):
        return Unit(f"{counted} per second", size * 3600)
    is_plain = text and re.fullmatch(r"(veh(icles)?|counts?)? ?(step|interval)?", text)
    if is_plain or re.search(rf"{_PER}(step|interval|period)", text) or (thousands and "/" not in text):
        return Unit(f"{counted} per step", size, per_step=True)
    return None


def _solar_unit(text: str) -> Unit | None:
    text = re.sub(r"[ .·*]?m ?(\^|\*\*)?[-−]2", "/m2", re.sub(r"m(\^|\*\*)2|sq\.? ?m\b", "m2", text))
    on_area = "m2, with 1 kW per m2 as full output"
    if heat := re.search(r"(?<![a-z])([km]?)j ?/ ?(c?)m2", text):
        name, kw = f"{heat[1].replace('m', 'M')}J per {heat[2]}{on_area}", _KILO[heat[1]] / 3600
        kw, is_energy = kw * (1e4 if heat[2] else 1), True
    elif power := re.search(r"(?<![a-z])([kmg]?)w(h?)(?![a-z])(?: ?(?:/|per)? ?([km]?wp|c?m2))?", text):
        kilo, is_energy, per = power[1], bool(power[2]), power[3] or "kwp"
        if per == "cm2" or (per == "m2" and kilo == "m"):
            return None  # milliwatts or megawatts
        name = f"{kilo.upper().replace('K', 'k')}W{power[2]} per {on_area if per == 'm2' else 'kWp'}"
        kw = _KILO[kilo] / (1 if per == "m2" else _KILO[per.removesuffix("wp")])
    elif "%" in text:
        return Unit("% of peak", 0.01)
    else:
        is_share = re.search(r"capacity factor|\b(cf|pu|p\.u|per kwp)\b", text)
        return Unit("kW per kWp", 1.0) if is_share else None
    if is_energy and re.search(rf"{_PER}(d|day)\b", text):
        return Unit(f"{name}, a day", kw / 24)
    return Unit(name, kw, per_step=is_energy)


def _power_unit(text: str) -> Unit | None:
    power = re.search(r"(?<![a-z])([kmg]?)w(?![a-z])", text)
    return power and Unit(f"{power[1].upper().replace('K', 'k')}W", _KILO[power[1]])


def _factor_unit(text: str) -> Unit | None:
    return Unit("%", 0.01) if re.search("%|percent", text) else None


def length_unit(text: str) -> str | None:
    """The key of `KM_PER` that the text names, if any."""
    for word in reversed(words(text)):
        for unit, spellings in _LENGTHS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None


def speed_factor(text: str) -> float | None:
    """Kilometres per hour in one of the unit of speed that the text names, if any."""
    spaced = " ".join(words(text))
    return next((f for spellings, f in _SPEEDS.items() if re.search(rf"\b({spellings})\b", spaced)), None)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and little else."""
    text = fold(cell)
    if re.fullmatch(r"\[.*\]|\(.*\)", text) or _OTHER_UNITS.fullmatch(text):
        return True
    if any(re.fullmatch(spellings, text) for spellings in _LENGTHS.values()):
        return True
    return bool(re.fullmatch(r"\S{1,8} ?(/| per ) ?([km]whr?|kwp|m2|h|s|\d* ?min)|mph|kph|kmh", text))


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
    """Whether a header is the key `name` with another unit, as "Grid (MW)" is for `grid_kw`."""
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
    """The factor for a column of the key `name`, and a warning if its header has an unknown unit."""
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
        warning = f"{bracketed[0]!r} in {header!r} is no unit that is known, so the column is read as {name}."
        return factor or 1.0, warning
    return factor or 1.0, None


def _kind(name: str) -> str:
    ending = name.rpartition("_")[2]
    return ending if ending in (*_FACTORS, "kwh") else "count"


def _spaced(header: str) -> str:
    return fold(header).replace("_", " ")


def _in_brackets(text: str) -> list[str]:
    units = [(square or round_).strip() for square, round_ in _BRACKETED.findall(text)]
    return [unit for unit in units if unit not in ("", "-")]
