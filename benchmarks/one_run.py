"""`python one_run.py SCENARIO OVERRIDES CONTROLLER RUNS`: what a run costs, in a process of its own, as JSON.

It uses only what release 1 had, so that either version can be measured.
"""

import json
import resource
import sys
import time
from itertools import pairwise
from pathlib import Path


def peak_mb() -> float:
    # On Linux, getrusage starts from the peak of the parent process.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(source: str, overrides: str, controller: str, runs: str) -> None:
    import swapway

    swapway.simulate(swapway.load("paper", {"time.hours": 1, "demand.scale": 0.1}), controller)  # the imports
    start = time.process_time()
    scenario = swapway.load(source, json.loads(overrides))
    times = [time.process_time()]
    for replication in range(int(runs)):
        swapway.simulate(scenario, controller, replication=replication)
        times.append(time.process_time())
    runs_s = [end - begin for begin, end in pairwise(times)]
    print(json.dumps({"load_s": times[0] - start, "runs_s": runs_s, "peak_mb": peak_mb()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
