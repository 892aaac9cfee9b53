"""The keys of `[design]`: where stations may be built, how large, when, and for what kinds of day."""

import re
from collections import Counter
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, StrictBool, Tag, model_validator

from ...files.spelling.calendar import MONTH_DAYS, YEAR, months_named
from .fields import Count, Node, NonNegative, Positive, Table
from .file_keys import FileKeys, TableFile
from .place import Place
from .series import Months, Weekdays
from .time import Date

# What is built is the same on every day. Only a connection's limit may differ, as in a call to shed load.
_BUILT = re.compile(
    r"(design|costs|currency|(battery|packs\..+)\.capacity_kwh|network\.(file|corridor_km)"
    r"|stations\.(at|file|batteries|bays|chargers|plugs|solar_kwp|override(?!\..+\.grid_kw)))(\.|$)"
)
_FOR_LIFE = re.compile(
    r"(design\.(years|paid)|costs\.(life_years|discount_rate|tax_rate|grant)|currency|battery\.capacity_kwh"
    r"|packs\..+\.capacity_kwh)(\.|$)|(design|costs|stations)$"
)


def _candidates_kind(value: Any) -> str:
    if isinstance(value, dict | TableFile):
        return "<file>"
    return "<list>" if isinstance(value, list) else "<table>" if isinstance(value, str) else "<spacing>"


Candidates = Annotated[
    Annotated[list[Place], Field(min_length=1), Tag("<list>")]
    | Annotated[str, Tag("<table>")]
    | Annotated[TableFile, Tag("<file>")]
    | Annotated[Positive, Tag("<spacing>")],
    Discriminator(_candidates_kind),
]
Kept = Annotated[
    Annotated[list[Node], Tag("<list>")] | Annotated[StrictBool, Tag("<all>")],
    Discriminator(lambda value: "<all>" if isinstance(value, bool) else "<list>"),
]
Paid = Annotated[
    Annotated[list[Node], Tag("<list>")]
    | Annotated[dict[Node, dict[str, Any]], Tag("<sizes>")]
    | Annotated[StrictBool, Tag("<all>")],
    Discriminator(lambda value: {bool: "<all>", dict: "<sizes>"}.get(type(value), "<list>")),
]


def _dotted(table: dict[str, Any]) -> dict[str, Any]:
    """Flatten nested tables into dotted keys, since TOML nests `demand.scale = 2`. Quoted keys stay whole."""
    keys = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key:
            keys |= {f"{key}.{inner}": item for inner, item in _dotted(value).items()}
        else:
            keys[key] = value
    return keys


class DayKind(Table):
    """A [kind of day](appraisal.md#kinds-of-day) in the year."""

    name: str
    """Shown in results, and usable in dotted keys."""
    per_year: Positive | None = None
    """How many such days a year has. Default: all of its `dates`, `days` and `months` that are left."""
    months: Months = ""
    """The months over which such days are spread, such as `Jun-Sep` or `[1, 10]`. Default: all."""
    days: Weekdays = ""
    """The days of the week on which they fall, such as `Fri`, `weekend` or `holiday`. Default: all."""
    dates: list[Date] = Field(default_factory=list)
    """The exact dates, such as `[2030-12-24, 2030-12-26]`. Dates in other years are ignored."""
    overrides: Annotated[dict[str, Any], AfterValidator(_dotted)] = Field(default_factory=dict)
    """The keys that differ from the scenario's, such as `{ demand.scale = 2.5 }`."""
    in_a_row: Annotated[Count, Field(le=31)] | None = None
    """How many such days come in a row. Default: they are spread one by one."""
    max_p95_wait_min: NonNegative | None = None
    """A separate wait target for such days. Default: the target of the other days."""

    @property
    def is_confined(self) -> bool:
        """Whether it may fall on some days only."""
        return bool(self.months or self.days or self.dates)

    @property
    def is_event(self) -> bool:
        return bool(self.in_a_row or self.dates)

    @model_validator(mode="after")
    def _fits_in_a_year(self) -> Self:
        room = sum(MONTH_DAYS[month] for month in months_named(self.months) or YEAR)
        if (self.per_year or 0) > room + 1:
            raise ValueError(f"has {self.per_year:g} days in months that have {room}")
        if self.in_a_row and not (self.per_year or self.dates):
            raise ValueError("needs per_year to go with in_a_row")
        if (self.in_a_row or 0) > max(self.per_year or len(self.dates), 1):
            raise ValueError("has more days in_a_row than per_year")
        for key in filter(_BUILT.match, self.overrides):
            raise ValueError(f"cannot override {key}, which is the same on every day")
        return self


class Stage(Table):
    """A [stage of building](business-case.md#stages). It holds until the next begins."""

    year: Annotated[Count, Field(le=9998)]
    """Its first year."""
    overrides: Annotated[dict[str, Any], AfterValidator(_dotted)] = Field(default_factory=dict)
    """The keys that differ from the scenario's, such as `{ demand.scale = 0.3, stations.at = ["Mid"] }`."""

    @model_validator(mode="after")
    def _is_one_business(self) -> Self:
        for key in filter(_FOR_LIFE.match, self.overrides):
            raise ValueError(f"cannot override {key}, which is the same in every stage")
        if "stations.file" in self.overrides:
            raise ValueError("cannot override stations.file. Name the stations that stand in stations.at")
        standing = self.overrides.get("stations.at", [""])
        if not (
            isinstance(standing, list) and standing and all(isinstance(name, str | int) for name in standing)
        ):
            raise ValueError(
                "needs a list of nodes or of the names of the scenario's stations in stations.at"
            )
        return self


class Design(FileKeys):
    """What [`site`](siting.md) and [`design`](design.md) may choose. With it, no stations need be listed."""

    candidates: Candidates | None = None
    """Where a station may be built: a list of [places](#places), a table like `stations.file`, or a spacing
    in km along the roads. Default: every node."""
    columns: dict[str, str] | None = None
    """The headers in a table of `candidates`, as in `stations.columns`."""
    keep: Kept = False
    """The stations that stay, by node or name, or `true` for all of the scenario's."""
    max_batteries: Count = 500
    """The most batteries of each pack that `design` gives a station."""
    max_bays: Count | None = None
    """The most bays that `design` gives a station. Default: no limit."""
    max_plugs: Count | None = None
    """The most plugs that `design` gives a station. Default: no limit."""
    max_grid_kw: Positive | None = None
    """The largest grid connection that `design` gives a station. Default: no limit."""
    paid: Paid = False
    """The stations that exist, and so cost no capital: a list, or `true` for all of the first stage. A table
    such as `{ Mid = { batteries = 8 } }` gives the sizes that exist, where the first stage adds to them."""
    days: list[DayKind] = Field(default_factory=list)
    years: list[Stage] = Field(default_factory=list)
    """The stages in which the network is built, in order. Default: one."""

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        if any(before.year >= after.year for before, after in pairwise(self.years)):
            raise ValueError("needs its years in order, each once")
        return self

    @model_validator(mode="after")
    def _days_make_a_year(self) -> Self:
        if len({kind.name for kind in self.days}) < len(self.days):
            raise ValueError("has two kinds of day with one name")
        if (days := sum(kind.per_year or 0 for kind in self.days)) > 366:
            raise ValueError(f"has {days:g} days a year")
        if sum(not (kind.per_year or kind.is_confined) for kind in self.days) > 1:
            raise ValueError("has two kinds that take the days that are left. Give one of them per_year")
        dates = Counter(date for kind in self.days for date in set(kind.dates))
        if twice := [date for date, count in dates.items() if count > 1]:
            raise ValueError(f"gives {min(twice)} to two kinds of day")
        return self
