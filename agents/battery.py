"""One battery. Its SOC follows from its present charging segment, so nothing has to step through time."""

from ..control.plan import Charge
from ..scenario.packs import Pack

REST = Charge(0.0, 0.0)


class Battery:
    __slots__ = (
        "added_wear_per_h",
        "alarm",
        "bought_cost",
        "bought_kwh",
        "cost_mark",
        "free_h",
        "id",
        "order",
        "overridden",
        "pack",
        "power_kw",
        "price_on_entry",
        "since_h",
        "slowed",
        "soc",
        "soc_per_h",
        "until_soc",
    )

    def __init__(self, number: int, pack: Pack, soc: float) -> None:
        self.id, self.pack = number, pack
        # The present charging segment began at `since_h`, when the battery had `soc`.
        self.soc = soc
        self.since_h = self.power_kw = self.soc_per_h = self.until_soc = self.cost_mark = 0.0
        self.alarm: object = None
        self.added_wear_per_h: float | None = None
        """What the present segment's discharge adds to its wear, once that has been worked out."""
        self.order = REST
        """The plan's present order to this battery."""
        self.overridden = False
        """Whether the station has departed from this order. That is counted once for each order."""
        self.slowed = False
        """Whether its order has waited for a charger, or been slowed by the charge curve or import cap."""
        # About its present stay in a station: when it can first take power, and what its energy cost.
        self.free_h = self.price_on_entry = self.bought_kwh = self.bought_cost = 0.0

    def soc_at(self, now_h: float) -> float:
        return self.soc + self.soc_per_h * (now_h - self.since_h)

    @property
    def cost_per_kwh(self) -> float:
        """The mean cost of the energy charged into it at this station (Zeng et al. 2023, eq. 10)."""
        return self.bought_cost / self.bought_kwh if self.bought_kwh > 1e-9 else self.price_on_entry
