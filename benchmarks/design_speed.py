"""The processor time of `swapway design motorway`, beside that of version 0.2, which simulated no year."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .gauge import Row

ROOT, VERSION_0_2 = Path(__file__).resolve().parents[1], "bf39412"
COMMAND = "design motorway --serve 0.98 --max-p95-wait-min 5 --jobs 2 --overwrite"
TARGET, TURNS = 0.7, 2


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder, "0.2")
        archive = subprocess.check_output(["git", "archive", "--prefix=swapway/", VERSION_0_2], cwd=ROOT)
        earlier.mkdir()
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        turns = [(_processor_s(Path(folder)), _processor_s(earlier)) for _ in range(TURNS)]
    now_s, before_s = map(min, zip(*turns, strict=True))
    found = f"{now_s / before_s:.2f}: {now_s:.0f} s against {before_s:.0f} s"
    return [("design motorway, as a share of 0.2's time", found, f"{TARGET}", now_s <= TARGET * before_s)]


def _processor_s(folder: Path) -> float:
    """With its workers. A package in the `folder` goes before the one that is installed."""
    before = os.times()
    subprocess.run(
        [sys.executable, "-m", "swapway", *COMMAND.split()], cwd=folder, capture_output=True, check=True
    )
    return sum(os.times()[2:4]) - sum(before[2:4])
