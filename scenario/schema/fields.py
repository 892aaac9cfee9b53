"""The plain kinds of value that scenario keys take: numbers in their ranges, moments, zones and nodes."""

import difflib
import math
from datetime import date, datetime, time
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from ...files.spelling.names import node_name
from ...files.spelling.zones import iana_zone, offset_seconds


class Table(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def no_limit(value: Any) -> Any:
    """An infinite limit is the same as none."""
    return None if value == math.inf else value


def _midnight(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("should be a date and time, such as 2024-05-11T00:00:00")
    return datetime.combine(value, time()) if type(value) is date else value


def _in_our_era(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 2200:
        raise ValueError("should lie in the years 1900 to 2200")
    return moment


def _known_zone(name: str) -> str:
    is_offset = name.startswith(("UTC+", "UTC-")) and offset_seconds(name) is not None
    if not is_offset and iana_zone(name) is None:
        close = difflib.get_close_matches(name.title(), sorted(available_timezones()), n=1, cutoff=0.75)
        raise ValueError(f"should be a zone's name, such as {(close or ['Europe/Berlin'])[0]!r}")
    return name


LARGEST = 1e12  # far above any real value, and small enough that no product of two overflows
Number = Annotated[float, BeforeValidator(_no_bool), Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST), BeforeValidator(_no_bool)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_no_bool)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_bool)]
Count = Annotated[int, Field(ge=1, le=int(LARGEST)), BeforeValidator(_no_bool)]
Whole = Annotated[int, Field(ge=0, le=int(LARGEST)), BeforeValidator(_no_bool)]
Limit = Annotated[NonNegative | None, BeforeValidator(no_limit)]
Format = Annotated[Literal[1], BeforeValidator(_no_bool)]
Moment = Annotated[datetime, BeforeValidator(_midnight), AfterValidator(_in_our_era)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Node = Annotated[str, AfterValidator(node_name)]

DEFAULT_PACK = "battery"
"""The name of the pack that `[battery]` describes."""
_DRAWN = {"choice", "weights", "uniform", "normal", "exponential", "lognormal"}
Value = TypeVar("Value")


def _one_or_by_pack(value: Any) -> str:
    return "<by pack>" if isinstance(value, dict) and not _DRAWN & value.keys() else "<one>"


ByPack = Annotated[
    Annotated[Value, Tag("<one>")] | Annotated[dict[str, Value], Tag("<by pack>")],
    Discriminator(_one_or_by_pack),
]
"""One value for every pack, or a table such as `{ car = 14, truck = 6 }`."""
