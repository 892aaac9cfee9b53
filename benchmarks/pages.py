"""The size of the Korean day's page, and the time that it takes to write."""

import tempfile
import time
from pathlib import Path

import swapway

from .gauge import SHARED, Row, skipped


def measure() -> list[Row]:
    what, scenario = "The Korean day's page", SHARED / "scenarios" / "korea.toml"
    if not scenario.exists():
        return [skipped(what)]
    run = swapway.simulate(swapway.load(scenario), "offpeak")
    with tempfile.TemporaryDirectory() as folder:
        # The import of plotly counts, as a user waits for it too.
        start = time.perf_counter()
        page = swapway.plots.write_report(run, Path(folder, "report.html"))
        seconds, megabytes = time.perf_counter() - start, page.stat().st_size / 1e6
    return [
        (f"{what}: size", f"{megabytes:.1f} MB", "under 20 MB", megabytes < 20),
        (f"{what}: time to write", f"{seconds:.1f} s", "under 15 s", seconds < 15),
    ]
