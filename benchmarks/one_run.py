"""`python one_run.py SCENARIO CONTROLLER RUNS`: time some replications in a process of their own.

SCENARIO is JSON: the arguments of `swapway.load`. The answer is JSON too. This script uses only public names,
so that it can measure an earlier commit as well.
"""

import json
import resource
import sys
import time
from pathlib import Path


def peak_mb() -> float:
    # On Linux, getrusage starts from the peak of the parent process.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(arguments: str, controller: str, runs: str) -> None:
    import swapway

    swapway.simulate(swapway.load("paper", {"time.hours": 1, "demand.scale": 0.1}), controller)  # the imports
    libraries_mb = peak_mb()
    scenario = swapway.load(*json.loads(arguments))
    seconds, totals, own_mb = [], [], []
    for replication in range(int(runs)):
        start = time.process_time()
        totals.append(swapway.simulate(scenario, controller, replication=replication).totals)
        seconds.append(time.process_time() - start)
        own_mb.append(peak_mb() - libraries_mb)
    print(json.dumps({"seconds": seconds, "totals": totals, "own_mb": own_mb[0], "code": swapway.__file__}))


if __name__ == "__main__":
    main(*sys.argv[1:])
