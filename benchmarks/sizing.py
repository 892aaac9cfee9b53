"""How long `swapway size` takes on `motorway`, as a user runs it: on two cores, with its page."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .gauge import Row

COMMAND = "size motorway --max-p95-wait-min 5"
JOBS = 2


def measure() -> list[Row]:
    return [timed("--controller balanced", 60), timed("", 180)]


def timed(options: str, target_s: float) -> Row:
    """The processor time is that of all workers. It tells a slow search from a busy machine."""
    words = f"{COMMAND} {options}".split()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "swapway", *words, "--jobs", str(JOBS), "--json", "--out", "sized"]
        began, before = time.perf_counter(), _children_s()
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        wall_s, processor_s = time.perf_counter() - began, _children_s() - before
        if not Path(folder, "sized", "sizing.json").exists():
            raise RuntimeError(ended.stderr)
    answer = json.loads(ended.stdout)
    found = (
        f"{wall_s:.0f} s, with {processor_s:.0f} s of processor time: {sum(answer['batteries'].values())} "
        f"batteries, {'' if answer['met'] else 'not '}confirmed on {answer['replications']} replications"
    )
    return " ".join(words), found, f"an answer in {target_s:g} s on {JOBS} cores", wall_s <= target_s


def _children_s() -> float:
    times = os.times()
    return times.children_user + times.children_system
