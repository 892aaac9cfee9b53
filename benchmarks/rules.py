"""What `balanced` costs in time, beside `offpeak`."""

from functools import partial

import swapway
from swapway.scenario.examples import example_names

from .gauge import Row, cpu_seconds

MOST_RATIO = 2.0


def measure() -> list[Row]:
    rows = []
    for name in example_names():
        run = partial(swapway.simulate, swapway.load(name))
        balanced, offpeak = cpu_seconds(partial(run, "balanced"), partial(run, "offpeak"), repeats=7)
        ratio = balanced / offpeak
        measured = f"{ratio:.2f} ({balanced:.2f} s, {offpeak:.2f} s)"
        rows.append(
            (f"{name}: balanced over offpeak", measured, f"at most {MOST_RATIO:g}", ratio <= MOST_RATIO)
        )
    return rows
