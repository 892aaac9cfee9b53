"""Units, as they are written in headers and in scenario keys."""

import re
from dataclasses import dataclass
from typing import Literal

from .names import fold, words

Kind = Literal["prices", "traffic", "solar"]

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
_CENTS = re.compile(
    r"¢|分|(?<![a-z])(c|ct|cts|(euro?|us)? ?cents?|eurct|p|gbp?x|pence|[öøo]re|rp\.|ceur|snt)(?![a-z])"
)
_OTHER_UNITS = re.compile(
    r"%|[kmg]?w[hp]?|h|hours?|min|s|deg|degrees?|°[cnew]?|utc|eur|usd|count|veh(icles)?|pcs"
)


@dataclass(frozen=True)
class Unit:
    """`factor` converts to our unit. An amount `per_step` is then divided by the step's hours."""

    name: str
    factor: float
    per_step: bool = False


def series_unit(text: str, kind: Kind) -> Unit | None:
    """The unit of this kind that the text names, if any."""
    read = {"prices": _price_unit, "traffic": _traffic_unit, "solar": _solar_unit}[kind]
    return read(fold(text).replace("_", " "))


def _price_unit(text: str) -> Unit | None:
    energy = re.search(r"([km])(?: ?w|(?:ega|ilo)watt)[ ·.-]?(?:h|stunde)|(兆瓦时)|(千瓦时|/度)", text)
    if not energy:
        return None
    name, factor = ("MWh", 0.001) if energy[1] == "m" or energy[2] else ("kWh", 1.0)
    # Only a word next to the energy is the currency: in "zone C (EUR/MWh)" the C is not.
    money = re.search(r"[^\s(\[]*$", re.sub(r"(/|per|pro|\s)*$", "", text[: energy.start()][-40:]))
    after = re.match(r"\w*[)\]]?,? *(in |[(\[])(in )?([^\s)\]]+)", text[energy.end() :])
    if (money and _CENTS.search(money[0])) or (after and _CENTS.fullmatch(after[3])):
        return Unit(f"cents per {name}", factor / 100)
    return Unit(f"per {name}", factor)


def _traffic_unit(text: str) -> Unit | None:
    if re.search(r"(/|\bper )\s*(h|hr|hour|std|小时)\b|\bvph\b|^(h|hour)$", text):
        return Unit("vehicles per hour", 1.0)
    if span := re.search(r"(?:/|\bper )\s*([1-9]\d{0,3})?[ -]*min", text):
        return Unit(f"vehicles per {span[1] or 1} min", 60 / int(span[1] or 1))
    if re.search(r"(/|\bper )\s*(d|day)\b", text):
        return Unit("vehicles per day", 1 / 24)
    if re.fullmatch(r"(veh(icles)?|counts?)? ?((/|per )?(step|interval))?", text) and text:
        return Unit("vehicles per step", 1.0, per_step=True)
    return None


def _solar_unit(text: str) -> Unit | None:
    if power := re.search(r"(?<![a-z])([km]?)w(h?)(?![a-z])(?: ?(?:/|per) ?(wp|m2))?", text):
        kilo, energy, per = power.groups()
        basis = "m2, with 1 kW per m2 as full output" if per == "m2" else "kWp"
        name = f"{kilo.replace('m', 'M')}W{energy} per {basis}"
        kw = {"": 0.001, "k": 1.0, "m": 1000.0}[kilo]
        return Unit(name, kw * (1000 if per == "wp" else 1), per_step=bool(energy))
    if "%" in text:
        return Unit("% of peak", 0.01)
    if re.search(r"capacity factor|\b(cf|pu|p\.u|per kwp)\b", text):
        return Unit("kW per kWp", 1.0)
    return None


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
