"""The base of the built-in controllers, which gives each pack a planner of its own.

Where stations hold one pack and have no plugs, that planner sees the snapshot itself. Elsewhere a
`Coordinator` shows each planner a view of it, and joins their plans.
"""

from ..plan import Plan, Stop
from ..snapshot import Rules, Snapshot, VehicleState
from .coordinator import Coordinator, PricingPlanner, RackPlanner


class ByPack:
    """The base of a built-in controller. A subclass says how one pack is planned."""

    _planner: RackPlanner | Coordinator | None = None
    _planned: tuple[float, Rules | None] = 0.0, None
    """When the last plan was made, and under which run's rules."""

    def _new_planner(self) -> RackPlanner:
        raise NotImplementedError

    def plan(self, snapshot: Snapshot) -> Plan:
        """The orders for the interval that starts now."""
        last_h, rules = self._planned
        if rules and rules is not snapshot.rules and snapshot.now_h <= last_h:  # another run has begun
            self._planner = None
        self._planned = snapshot.now_h, snapshot.rules
        return self._planner_for(snapshot).plan(snapshot)

    def _planner_for(self, snapshot: Snapshot) -> RackPlanner | Coordinator:
        if self._planner is None:
            self._planner, rules = self._new_planner(), snapshot.rules
            has_plugs = any(state.spec.plugs for state in snapshot.stations.values())
            offers_partial = rules.control.partial_refills and isinstance(self._planner, PricingPlanner)
            if len(rules.packs) > 1 or has_plugs or offers_partial:
                self._planner = Coordinator(snapshot, self._new_planner)
        return self._planner


class Guiding(ByPack):
    """The base of a controller that also chooses where vehicles stop."""

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """The stops of a vehicle that is announced between plans, or that has lost a stop."""
        return self._planner_for(snapshot).guide_vehicle(snapshot, vehicle)
