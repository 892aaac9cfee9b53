"""`asap`: drivers stop at the last station in reach, and nothing waits for a cheaper hour."""

from ...scenario.laws.power import greatest_kw
from ..plan import Charge, Plan
from ..snapshot import Snapshot


class Asap:
    """Every battery charges at full power at once."""

    def plan(self, snapshot: Snapshot) -> Plan:
        """The greatest power for each battery that is not full, and for each that comes in."""
        plan, full = Plan(), snapshot.rules.battery.soc_max
        for name, station in snapshot.stations.items():
            order = plan.incoming[name] = Charge(greatest_kw(station.spec))
            plan.batteries.update({battery.id: order for battery in station.batteries if battery.soc < full})
        return plan
