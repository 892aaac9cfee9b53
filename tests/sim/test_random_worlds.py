"""What must hold in any scenario under any controller. `simulate` raises if the audit fails."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from laws import check_laws
from worlds import CORNERS, Reckless, fingerprint, random_scenario

from swapway import simulate
from swapway.control.registry import BUILT_IN

CASES = list(enumerate([None, None, None, None, *CORNERS]))
GIVEN = ["flow", "vehicle_class", "origin", "destination", "depart_h", "soc_start"]


@pytest.mark.parametrize("controller", BUILT_IN)
@pytest.mark.parametrize(("seed", "corner"), CASES)
def test_each_controller_keeps_the_laws_and_meets_the_same_world(controller, seed, corner):
    scenario = random_scenario(seed, CORNERS.get(corner), real=seed % 2)
    run, other = simulate(scenario, controller, seed), simulate(scenario, Reckless, seed)
    check_laws(scenario, run)
    assert run.trips[GIVEN].equals(other.trips[GIVEN]) and run.outages.equals(other.outages)
    assert run.grid.end_h.max() == other.grid.end_h.max()
    assert run.totals["infeasible"] == other.totals["infeasible"]
    assert (run.totals["trips"] == 0) == (corner == "no demand")


@pytest.mark.parametrize("seed", range(100, 150))
def test_no_plan_can_break_the_laws(seed):
    corner = [None, "outages", "negative prices", "one battery", "overload"][seed % 5]
    scenario = random_scenario(seed, CORNERS.get(corner), real=seed % 2)
    check_laws(scenario, simulate(scenario, Reckless, seed))


def fingerprints():
    scenario = random_scenario(8, CORNERS["outages"])
    return {name: fingerprint(simulate(scenario, name, seed=5, replication=2)) for name in BUILT_IN}


def test_a_seed_repeats_exactly_in_another_process_with_another_hash_seed():
    hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    there = subprocess.run(
        [
            sys.executable,
            "-c",
            "import json, sim.test_random_worlds as t; print(json.dumps(t.fingerprints()))",
        ],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"PYTHONHASHSEED": hash_seed},
        stdout=subprocess.PIPE,
        check=True,
    )
    assert json.loads(there.stdout) == fingerprints()
