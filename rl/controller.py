"""A trained policy as a controller."""

from typing import Any

from ..control.plan import Plan, Stop
from ..control.snapshot import Snapshot, VehicleState
from ..core.errors import InputError
from .action import Action, PowerAndDraw
from .observation import Observation, StationView, observe


class PolicyController:
    """Runs the stations as `policy` does in the environment, for `simulate`, `compare` and `sweep`.

    `policy` is a function from an observation to an action, or a model of Stable-Baselines3, which then acts
    deterministically. `observation` and `action` must be those that it was trained with, if they were not the
    defaults. `name` is what the results call it.
    """

    def __init__(
        self,
        policy: Any,
        observation: Observation | None = None,
        action: Action | None = None,
        name: str = "policy",
    ) -> None:
        if not (hasattr(policy, "predict") or callable(policy)):
            raise InputError(
                f"policy must be a function or have predict(), and is a {type(policy).__name__}."
            )
        self.policy: Any = policy
        self.name = name
        self._observation, self._action = observation or StationView(), action or PowerAndDraw()
        self._chosen: Any = None
        # A guide that only ever answers None would still change when vehicles are announced.
        self.guide_vehicle = self._guide if hasattr(self._action, "guide_vehicle") else None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Observe the `snapshot`, ask the policy, and turn its action into a plan."""
        seen, predict = observe(self._observation, snapshot), getattr(self.policy, "predict", None)
        self._chosen = predict(seen, deterministic=True)[0] if predict else self.policy(seen)
        return self._action.plan(self._chosen, snapshot)

    def _guide(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        action: Any = self._action
        return action.guide_vehicle(self._chosen, snapshot, vehicle)
