"""The plan that a controller returns: charging orders for batteries, and stops for vehicles."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Kind = Literal["refill", "release", "partial", "plug"]


class Charge(NamedTuple):
    """An order to a battery: `power_kw`, negative to discharge, up or down to `until_soc` or its limit."""

    power_kw: float
    until_soc: float | None = None


class Stop(NamedTuple):
    """A stop at `station`, whose `kind` is one of four.

    - "refill" hands out the fullest battery, once that is ready.
    - "partial" hands out the emptiest battery that has `min_soc` and reaches the next stop.
    - "release" does the same for a fuller battery. It needs the `saving` that it is predicted to make, of
      which the driver earns `reward_share`.
    - "plug" charges the vehicle to its driver's `plug_to_soc`, or further for `min_soc` or the next stop.

    `then` is the charging order for the battery that is left there, if the swap starts before the next plan.
    """

    station: str
    kind: Kind = "refill"
    saving: float = 0.0
    min_soc: float = 0.0
    then: Charge | None = None


@dataclass
class Plan:
    """A controller's orders for one interval. A plain number stands for `Charge(number)`.

    - `batteries`, by battery id: its order. A battery with no order rests.
    - `incoming`, by station or by `(station, pack)`: the order to batteries that come in with none of
      their own.
    - `stops`, by vehicle id: all its remaining stops, in order. Other vehicles keep theirs.
    - `surcharge`, by station: money added to each refill's price, to sway drivers who choose. It may be
      negative.
    - `import_kw`, by station: the most to import at any moment. Only plugs and waiting drivers' batteries may
      take it higher.
    - `buffer`, by battery id: an SOC. Down to that, the battery leaves its order and discharges just as much
      as the plugs and the station's own load would take the import above `import_kw` or the grid's limit.

    The others are only recorded: `marginal_cost`, by station, is what one more swap would cost; `b2b_saving`
    is what this interval's discharging is predicted to save; `failed_solves` counts the solves that failed
    or stopped at a limit.
    """

    batteries: dict[int, Charge | float] = field(default_factory=dict)
    incoming: dict[Any, Charge | float] = field(default_factory=dict)
    stops: dict[int, tuple[Stop, ...]] = field(default_factory=dict)
    marginal_cost: dict[str, float] = field(default_factory=dict)
    b2b_saving: float = 0.0
    failed_solves: int = 0
    surcharge: dict[str, float] = field(default_factory=dict)
    import_kw: dict[str, float] = field(default_factory=dict)
    buffer: dict[int, float] = field(default_factory=dict)
