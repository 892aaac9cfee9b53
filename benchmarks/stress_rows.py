"""The rows of the stress table: which runs are set against which, and how far apart they may be."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .gauge import SHARED

RIVAL_FILE = SHARED / "cases" / "control" / "rival.py"
RIVALS = ["rival:Paper", "rival:Motorway", "rival:Network"]
RULES = ["asap", "offpeak", "balanced"]
BOUND = "bound"
NO_RELEASE, MORE_NOTICE, MORE_BAYS = "-release", "+notice", "+bays"
CHANGES: dict[str, dict[str, Any]] = {
    NO_RELEASE: {"control.release": False},
    MORE_NOTICE: {"demand.notice_min": 120},
    MORE_BAYS: {f"stations.{at}bays": 9 for at in ("", "override.Dunes.", "override.Ridge.")},
}
"""What may follow a controller's name, and the keys that it sets. None of them changes the vehicles."""
COST = "cost"
"""The system cost less `through_cost`."""

WEAK_GRID = {"demand.flows.0.soc": 0.25, "demand.scale": 0.3, "stations.override.BSS1.grid_kw": 600}
OUTAGES = [{"per_day": 0.5, "hours": 2}, {"kind": "grid", "per_day": 0.5, "hours": 2}]

Case = tuple[Any, dict[str, Any]]
"""What `swapway.load` takes."""

NOTICE = {f"paper, notice {minutes}": ("paper", {"demand.notice_min": minutes}) for minutes in (60, 30, 0)}
USUAL: dict[str, Case] = {
    "motorway": ("motorway", {}),
    "network": ("network", {}),
    "corridor": (SHARED / "scenarios" / "corridor.toml", {}),
    "korea": (SHARED / "scenarios" / "korea.toml", {}),
    "trucks": ("trucks", {}),
}
STRESSED: dict[str, Case] = {
    "holiday": ("holiday", {}),
    **{
        f"{name} x{scale}": (name, {"demand.scale": scale})
        for name in ("paper", "motorway", "network")
        for scale in (2, 3)
    },
    "weak grid": ("paper", WEAK_GRID),
    "few batteries": ("motorway", {"stations.batteries": 8, "stations.override.Bridge.batteries": 11}),
    "outages": ("motorway", {"outages": OUTAGES}),
    "forecast errors": ("motorway", {"control.demand_error": 0.5, "control.price_error": 0.5}),
    "half choose": ("motorway", {"demand.follow_share": 0.5}),
}
CASES = NOTICE | USUAL | STRESSED


def parted(controller: str) -> tuple[str, tuple[str, ...]]:
    """A controller's own name, and the `CHANGES` that follow it."""
    name, *changes = re.split(r"(?=[-+])", controller)
    return name, tuple(changes)


def is_here(case: str) -> bool:
    """Scenarios on public data are not bundled."""
    source = CASES[case][0]
    return isinstance(source, str) or source.exists()


class Pair(NamedTuple):
    """A figure of one controller, set against another's cost in the same replications."""

    own: str
    other: str
    figure: str = COST
    """For any other figure, `other` less `own` in cost is what it is set against."""


class Row(NamedTuple):
    """Its target is that each pair's excess, as a share of what it is set against, lies within the limits."""

    case: str
    target: str
    pairs: Sequence[Pair]
    most: float
    least: float = -math.inf
    beyond_chance: bool = False
    """Whether it counts as met unless enough replications show it to be missed."""
    probe: tuple[str, Pair] | None = None
    """A supposed cause of a miss taken away, in words and as a pair. It is run unless the row is met."""

    @property
    def name(self) -> str:
        return f"{self.case}: {self.target}"


def rows() -> Iterator[Row]:
    rivals = RIVALS if RIVAL_FILE.exists() else []
    warned = "two hours' notice", Pair(f"mpc{MORE_NOTICE}", "oracle")
    for case, most in (
        dict(zip(NOTICE, (0.01, 0.03, 0.06), strict=True)) | dict.fromkeys(USUAL, 0.02)
    ).items():
        yield Row(case, "mpc near oracle", [Pair("mpc", "oracle")], most, probe=warned)
    for case in USUAL:
        yield Row(case, "balanced near rival", [Pair("balanced", rival) for rival in rivals], 0.01)
    no_queue = "nine bays at each station", Pair(f"oracle{NO_RELEASE}{MORE_BAYS}", BOUND)
    for case, probe in ("motorway", no_queue), ("network", None):
        yield Row(case, "oracle near bound", [Pair(f"oracle{NO_RELEASE}", BOUND)], 0.03, 0.0, probe=probe)
    for case in STRESSED:
        for own in ("mpc", "oracle"):
            yield Row(case, f"{own} unbeaten", [Pair(own, other) for other in (*RULES, "m3", *rivals)], 0.005)
    for own in ("m3", "mpc"):
        pair = Pair(own, own + NO_RELEASE, "predicted_release_saving")
        yield Row("weak grid", f"{own} predicts release", [pair], 0.25, -0.25)
    for case in ("paper, notice 60", "motorway", "network", "holiday"):  # nobody releases in `trucks`
        for own in ("m3", "mpc"):
            yield Row(
                case,
                f"{own} loses nothing by release",
                [Pair(own, own + NO_RELEASE)],
                0.0,
                beyond_chance=True,
            )
