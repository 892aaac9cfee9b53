"""What a controller answers."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Charge(NamedTuple):
    """An order to a battery: this power, negative to discharge, until this SOC or the battery's limit."""

    power_kw: float
    until_soc: float | None = None


class Stop(NamedTuple):
    station: str
    kind: Literal["refill", "release"] = "refill"
    saving: float = 0.0
    """What a release is predicted to save. The driver earns `reward_share` of it; none, no release."""
    min_soc: float = 0.0
    """A release hands out the emptiest battery that has this SOC and reaches the next stop."""
    then: Charge | None = None
    """The order to the battery that is left here, if the swap starts before the next plan."""


@dataclass
class Plan:
    """Orders for one interval. A plain number stands for `Charge(number)`."""

    batteries: dict[int, Charge | float] = field(default_factory=dict)
    """By battery id. A battery with no order rests."""
    incoming: dict[str, Charge | float] = field(default_factory=dict)
    """By station: the order to batteries that come in with none of their own."""
    stops: dict[int, tuple[Stop, ...]] = field(default_factory=dict)
    """By vehicle id: all its remaining stops, in order. Other vehicles keep theirs."""
    marginal_cost: dict[str, float] = field(default_factory=dict)
    """By station: what one more swap would cost. Only recorded."""
    b2b_saving: float = 0.0
    """What this interval's discharging is predicted to save. Only recorded."""
    failed_solves: int = 0
    """Solves that failed or stopped at a limit. Only recorded."""
    surcharge: dict[str, float] = field(default_factory=dict)
    """By station: money added to each refill's price, to sway drivers who choose. It may be negative."""
    import_kw: dict[str, float] = field(default_factory=dict)
    """By station: the most to import at any moment. Only waiting drivers' batteries may take it higher."""
