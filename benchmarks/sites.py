"""`site` on Korea's expressways. The tests hold it to brute force on small networks."""

import time

import swapway

from .gauge import SHARED, Row, skipped

STATIONS, MOST_UNSERVED, MOST_SECONDS = 40, 61, 120


def measure() -> list[Row]:
    what = f"Korea, {STATIONS} stations"
    if not SHARED.is_dir():
        return [skipped(what)]
    start = time.process_time()
    siting = swapway.site(swapway.load(SHARED / "scenarios" / "korea.toml"), STATIONS)
    seconds = time.process_time() - start
    found = f"{siting.unserved:.1f} (bound {siting.unserved_bound:.1f}, its own {siting.own_unserved:.1f})"
    return [
        (f"{what}: trips unserved", found, f"at most {MOST_UNSERVED}", siting.unserved <= MOST_UNSERVED),
        (f"{what}: processor time", f"{seconds:.0f} s", f"under {MOST_SECONDS} s", seconds < MOST_SECONDS),
    ]
