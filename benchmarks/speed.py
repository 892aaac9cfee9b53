"""The targets of speed, as shares of the processor time that version 0.2 takes for the same work."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from . import scaling
from .gauge import SHARED, Row, skipped
from .queueing import QUEUES
from .side_by_side import Work, at_once, change_in_cost, environment

VERSION_0_2 = "bf39412"
BEFORE_OWN_SWARM = "c2a35a7"
"""The last commit before `m3` was made faster. Costs were corrected after 0.2, so they are compared here."""
MOST_COST_CHANGE = 0.3  # percent
COMMAND = "run motorway --controller balanced"
COMMAND_REPEATS = 3
CORRIDOR, KOREA = (str(SHARED / "scenarios" / f"{name}.toml") for name in ("corridor", "korea"))

# The seven-station corridor on the German prices of 2024, through both clock changes; the run ends as the
# prices do. The traffic starts on a Monday too, the first after the last long gap in its counts.
YEAR = {
    "time.start": "2024-01-01T00:00:00",
    "time.hours": 366 * 24 - 7,
    "time.tail_hours": 7,
    "demand.flows.eastbound.per_hour.from": "2017-04-17T00:00:00",
    "demand.flows.westbound.per_hour.from": "2017-04-17T00:00:00",
}

# What profiles show of the targets that are missed. A cause is printed only beside a miss.
COMMAND_CAUSE = "two fifths are imports, and as much is the page, which now holds each figure's data"
M3_CAUSE = "about half is the upper level, which still schedules stations anew for each what-if"
KOREA_M3_CAUSE = "about half is the simulation, the itineraries and guiding, which use no swarm"
KOREA_RULE_CAUSE = "the profile is flat: vehicles that stop, snapshots, plans and tables"
YEAR_CAUSE = "the rule has about a third of the time, and the simulation, which is no faster, the rest"
QUEUE_CAUSE = "the profile is flat, and what was saved went into the layer of services and packs"


def ratio(what: str, now_s: float, other_s: float, most: float, cause: str = "not known") -> Row:
    met = now_s <= most * other_s
    measured = f"{now_s / other_s:.2f} ({now_s:.3g} s against {other_s:.3g} s)"
    return what, measured if met else f"{measured}. Cause: {cause}", f"at most {most:g}", met


def m3_rows(name: str, source: str, runs: int) -> Iterator[Row]:
    work = Work(source, "m3", runs)
    now, old, before = at_once(
        work, work._replace(commit=VERSION_0_2), work._replace(commit=BEFORE_OWN_SWARM)
    )
    yield ratio(f"m3 on {name}", sum(now.seconds) / runs, sum(old.seconds) / runs, 0.5, M3_CAUSE)
    change, half_width = change_in_cost(now, before)
    measured = f"{change:+.2f} ± {half_width:.2f}% over {runs} replications"
    what = f"Its paired cost, against commit {BEFORE_OWN_SWARM}"
    met = abs(change) + half_width <= MOST_COST_CHANGE
    if not met and abs(change) - half_width <= MOST_COST_CHANGE:
        measured += ". Cause: too few replications to tell"
    yield what, measured, f"within {MOST_COST_CHANGE}%", met


def korea_rows() -> Iterator[Row]:
    work = Work(KOREA, "m3")
    now, old, mpc = at_once(work, work._replace(commit=VERSION_0_2), Work(KOREA, "mpc"))
    yield ratio("m3 on korea", now.seconds[0], old.seconds[0], 0.5, KOREA_M3_CAUSE)
    yield ratio("The same, against today's mpc", now.seconds[0], mpc.seconds[0], 1)
    work = Work(KOREA, "offpeak", runs=4)
    # The first replication also finds the routes, which a study does only once.
    now_s, old_s = (sum(side.seconds[1:]) / 3 for side in at_once(work, work._replace(commit=VERSION_0_2)))
    yield ratio("A replication of korea under offpeak", now_s, old_s, 0.65, KOREA_RULE_CAUSE)


def one_run_row(what: str, work: Work, most: float, cause: str = "not known") -> Row:
    now, old = at_once(work, work._replace(commit=VERSION_0_2))
    return ratio(what, now.seconds[0], old.seconds[0], most, cause)


def command_row() -> Row:
    """The whole process, from starting Python to having written the page."""
    command = [sys.executable, "-P", "-m", "swapway", *COMMAND.split()]
    environments, seconds = [environment(None), environment(VERSION_0_2)], [0.0, 0.0]
    for _ in range(COMMAND_REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            quiet = subprocess.DEVNULL
            processes = [
                subprocess.Popen(command, cwd=folder, env=variables, stdout=quiet, stderr=quiet)
                for variables in environments
            ]
            for side, process in enumerate(processes):
                before = os.times()
                if process.wait():
                    raise RuntimeError(f"swapway {COMMAND} failed.")
                after = os.times()
                seconds[side] += after.children_user + after.children_system
                seconds[side] -= before.children_user + before.children_system
    now_s, old_s = (total / COMMAND_REPEATS for total in seconds)
    return ratio(f"swapway {COMMAND}, as a process", now_s, old_s, 0.75, COMMAND_CAUSE)


def measure() -> Iterator[Row]:
    yield from m3_rows("motorway", "motorway", runs=8)
    if SHARED.is_dir():
        yield from m3_rows("corridor", CORRIDOR, runs=4)
        yield from korea_rows()
        yield one_run_row(
            "A year of corridor under balanced", Work(CORRIDOR, "balanced", overrides=YEAR), 0.6, YEAR_CAUSE
        )
    else:
        yield skipped("Korea and the corridor")
    yield command_row()
    for queue in QUEUES:
        what = f"The M/D/2 queue, {queue.batteries} batteries"
        yield one_run_row(what, Work(queue.scenario, "asap"), 0.85, QUEUE_CAUSE)
    for controller in "balanced", "m3":
        yield from scaling.rows(controller)
