"""`asap`: drivers stop at the last station in reach, and nothing waits for a cheaper hour."""

from ...scenario.laws.power import greatest_kw
from ..plan import Charge, Plan
from ..snapshot import Snapshot


class Asap:
    """Every battery charges at full power at once."""

    def plan(self, snapshot: Snapshot) -> Plan:
        """The greatest power for each battery that is not full, and for each that comes in."""
        plan, packs = Plan(), snapshot.rules.packs
        for name, station in snapshot.stations.items():
            orders = {pack: Charge(greatest_kw(rack)) for pack, rack in station.spec.by_pack.items()}
            plan.incoming |= {
                (name, pack) if len(orders) > 1 else name: order for pack, order in orders.items()
            }
            for battery in station.batteries:
                if battery.soc < packs[battery.pack].soc_max:
                    plan.batteries[battery.id] = orders[battery.pack]
        return plan
