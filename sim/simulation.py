"""A run that its caller steps, one interval at a time."""

import weakref

import mesa

from ..agents.control_center import Guide
from ..control.checks import checked
from ..control.plan import Plan
from ..control.snapshot import Snapshot
from ..core.collector import collector_paused
from ..core.errors import InputError, RunError
from ..core.guard import guarded
from ..core.limits import whole
from ..scenario.scenario import Scenario
from .audit import audit
from .footprint import large_footprint
from .foresight import foresight_caveats
from .model import Expressway
from .results import Run, described, inputs_of
from .running_cost import RunningCost
from .streams import RandomStreams
from .tables import collect, frames
from .totals import run_totals


class Simulation:
    """One run of a scenario, in which the caller is the controller.

        simulation = swapway.Simulation(scenario, seed=1)
        while not simulation.done:
            simulation.step(my_plan(simulation.snapshot))
        run = simulation.finish()

    It meets the same vehicles as `simulate` with this `seed` and `replication`. `name` is what the result and
    the errors call the controller. With `foresight` the snapshots hold what `oracle` is told.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        *,
        replication: int = 0,
        name: str = "stepped",
        foresight: bool = False,
    ) -> None:
        require_scenario(scenario, "Simulation")
        scenario.require_stations()
        self.scenario, self.name, self._foresight = scenario, name, foresight
        self.seed, self.replication = whole("seed", seed, 0), whole("replication", replication, 0)
        large_footprint(scenario)  # refuses work past the limit
        with collector_paused():
            self._model = Expressway(
                scenario, RandomStreams(scenario, self.seed, self.replication), foresight
            )
        self._snapshot: Snapshot | None = None
        self._running_cost: RunningCost | None = None
        self._run: Run | None = None
        self._broken = False
        weakref.finalize(self, self._model.dissolve).atexit = False

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario.name!r} at hour {self.now_h:g} of {self.scenario.close_h:g}>"

    @property
    def done(self) -> bool:
        """Whether the last interval has ended."""
        return not self._model.running

    @property
    def now_h(self) -> float:
        """Hours since the start."""
        return float(self.scenario.edges_h[self._model.interval])

    @property
    def model(self) -> mesa.Model:
        """The Mesa model, to look at between steps. Its agents stand in the `cell`s of the road graph."""
        self._model.watch()
        return self._model

    @property
    def snapshot(self) -> Snapshot:
        """What a controller is told for the interval that starts now."""
        self._require_running()
        if self._snapshot is None or self._snapshot.now_h != self.now_h:
            with collector_paused():
                self._snapshot = self._model.control_center.snapshot()
        return self._snapshot

    @property
    def cost_so_far(self) -> float:
        """The part of `system_cost` that has been caused up to now. At the end it is all of it."""
        if self._run:
            return self._run.totals["system_cost"]
        self._running_cost = self._running_cost or RunningCost(self._model)
        return self._running_cost.up_to_now()

    def step(self, plan: Plan, guide: Guide | None = None) -> None:
        """Carry out a plan for one interval.

        `guide(snapshot, vehicle)` is asked in that time as a controller's `guide_vehicle` is. A plan that is
        nonsense raises `RunError` and changes nothing, so that the step can be tried again.
        """
        snapshot, model, who = self.snapshot, self._model, f"Controller {self.name}"
        if guide is not None and not callable(guide):
            raise InputError(f"guide must be a function of (snapshot, vehicle), not {type(guide).__name__}.")
        valid_plan = guarded(who, f"interval {model.interval}", self.now_h, lambda: checked(plan, snapshot))
        self._broken = True
        with collector_paused():
            model.control_center.carry_out(valid_plan, snapshot, guide, who)
            model.step()
        self._broken = False

    def finish(self) -> Run:
        """The audited result, once the run is `done`."""
        if not self.done:
            raise InputError(
                f"The run is at hour {self.now_h:g} of {self.scenario.close_h:g}. Step it until it is done."
            )
        if self._run is None:
            self._require_unbroken()
            self._broken = True
            with collector_paused():
                scenario, tables = self.scenario, collect(self._model)
            totals, stations = run_totals(scenario, tables)
            audit(scenario, self._model.stock, tables, totals)
            records = self._model.world.records
            totals |= {
                "itineraries": records.itineraries,
                "refused_itineraries": records.refusals.total(),
                "impossible_orders": records.impossible_orders,
            }
            description = described(scenario, totals["long_waits"])
            fields = self.name, self.seed, self.replication, totals, stations, description
            self._run = Run(
                *fields,
                **frames(self._model, tables),
                refusals=dict(records.refusals.most_common()),
                foresight=self._foresight,
                caveats=foresight_caveats(scenario, totals) if self._foresight else [],
                inputs=inputs_of(scenario),
            )
            self._broken = False
        return self._run

    def _require_unbroken(self) -> None:
        if self._broken:
            raise RunError("This run broke off part way, and cannot go on. Start a new one.")

    def _require_running(self) -> None:
        self._require_unbroken()
        if self.done:
            raise InputError("The run is done: finish() gives its result.")


def require_scenario(scenario: object, user: str) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"{user} needs a scenario from swapway.load, not {type(scenario).__name__}.")
