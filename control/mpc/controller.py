"""`mpc` plans stops, battery power and releases as one program each interval. `oracle` knows the future."""

from dataclasses import replace

import numpy as np

from ...files.steps import Floats, Steps
from ..habits import Habits
from ..horizon import Horizon
from ..levels import Levels
from ..plan import Plan
from ..rules import Offpeak
from ..snapshot import Snapshot
from ..ways import Way, Ways
from .choices import Choices
from .demand import MOST_GROUPS, Demand
from .frame import Frame
from .orders import Orders
from .program import Program, Quote, SolveFailed
from .reserve import surprises, K
from .rounding import Rounding


class Mpc:
    def __init__(self) -> None:
        self._habits, self._fallback = Habits(), Offpeak()
        self._kept: tuple[Levels, Ways] | None = None
        self._last: tuple[Program, Quote] | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        try:
            return self._plan(snapshot, Horizon.of(snapshot))
        except SolveFailed:
            return replace(self._fallback.plan(snapshot), failed_solves=1)

    def program(self, snapshot: Snapshot, horizon: Horizon, most_groups: float = K.get("g", MOST_GROUPS)) -> tuple[Program, Quote]:
        """With its first columns, and the quote that they were made for."""
        levels, ways = self._kept = self._kept or (Levels(snapshot, snapshot.rules.control.b2b), Ways(snapshot))
        ways.update(snapshot)
        patterns = self._habits.patterns(snapshot)
        groups = Demand(snapshot, horizon, ways, most_groups).groups(patterns)
        choices = Choices(snapshot, horizon, levels, levels.at_least(list(ways.handout_soc.values())), groups)
        program = Program(choices, Frame(choices, surprises(snapshot, horizon, patterns)))
        quote = program.quote(self._guess(program))
        program.offer(quote, always=True)
        return program, quote

    def _guess(self, program: Program) -> Floats:
        frame, horizon = program.frame, program.choices.horizon
        duals = np.zeros(len(frame.right))
        duals[frame.power] = -horizon.price
        if self._last is None:
            return duals
        before, quote = self._last
        earlier = before.choices.horizon
        period = np.minimum(earlier.period_at(horizon.edges_h[:-1]), earlier.periods - 1)
        added = (quote.duals[before.frame.power] + earlier.price)[:, period] * (horizon.edges_h[:-1] < earlier.edges_h[-1] - 1e-9)
        duals[frame.power] += added
        duals[frame.peak[frame.peak >= 0]] = np.minimum(added, 0.0)[frame.peak >= 0]
        duals[frame.pool] = [np.interp(horizon.slots_h, earlier.slots_h, row) for row in quote.duals[before.frame.pool]]
        bays = np.where(before.frame.bay >= 0, quote.duals[before.frame.bay], 0.0)[:, period]
        rows = frame.bay[:, :-1]
        duals[rows[rows >= 0]] = bays[rows >= 0]
        return duals

    def _plan(self, snapshot: Snapshot, horizon: Horizon) -> Plan:
        program, quote = self.program(snapshot, horizon)
        assert self._kept
        gap, choices = snapshot.rules.control.mpc_gap, program.choices
        quote = program.solve(quote, gap)
        self._last = program, quote
        chosen = Rounding(program, quote, self._kept[1]).chosen()
        near = [n for n, g in enumerate(choices.groups) if g.vehicles and len(g.ways) > 1 and min(g.at_h) < snapshot.next_h + K.get("f", 0)]
        counts = np.bincount([number for number, _ in chosen.values()], minlength=len(program.allowed)).astype(float)
        if near:
            program.solve(program.settle(np.array(near), counts, quote), gap)
        self._habits.note(snapshot, {vehicle: way for vehicle, (_, way) in chosen.items()})
        plan = Orders(program, chosen).plan()
        plan.failed_solves = int(program.cut_short)
        return plan


class Oracle(Mpc):
    foresight = True
