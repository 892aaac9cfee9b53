"""Comparisons and sweeps on common random numbers: in a replication, all controllers meet the same world."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..control.registry import ControllerLike
from ..core.errors import InputError
from ..core.limits import check_limit, whole
from ..runtime.options import RunOptions, run_options
from ..runtime.specification import MAX_REPLICATIONS, Specification, specify
from ..runtime.sweep_warnings import unmoved, unused_everywhere
from ..scenario.scenario import Scenario
from ..scenario.user_classes import unused_extra
from ..sim.results import LONG_WAITS
from .runner import running
from .saturation import wait_target
from .statistics import intervals
from .study import Study, write_study
from .used_stock import longer_hours, stock_warnings

PAPER = "m1", "m2", "m3"
FEWEST_FOR_PRECISION = 5  # fewer may agree by chance, and stop the study with too narrow an interval


def compare(
    scenario: Scenario,
    controllers: Iterable[ControllerLike] = PAPER,
    runs: int = 10,
    seed: int = 0,
    *,
    precision: float | str | None = None,
    max_runs: int = 200,
    **options: Any,
) -> Study:
    """Run each of the `controllers` on the same vehicles of a `scenario`, `runs` times each.

    A controller is a built-in name, `file.py:Class`, `module:Class`, a class or an object. The others are
    set against the first. Each replication is another draw of the traffic, and the `seed` fixes them all.

    With a `precision` such as `"1%"` or `0.01`, replications are added until each interval of the system
    cost reaches no further than that from its mean, or until there are `max_runs`.

    The `options` say how the study is carried out, and change no number:

    - `out`: a folder in which each replication is stored as it ends. The same call resumes from there.
    - `overwrite`: discard the study that `out` holds.
    - `csv`: write the tables as CSV too.
    - `jobs`: how many local processes to use, by default one per core. With 1, all runs in this process.
    - `cluster`: a Dask client, or a scheduler's address, in place of local processes.
    - `progress`: show progress on standard error. By default it is shown if that is a terminal.
    """
    return conduct(specify(scenario, {}, controllers, seed), run_options(options), runs, precision, max_runs)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    controllers: Iterable[ControllerLike] = PAPER,
    runs: int = 10,
    seed: int = 0,
    *,
    precision: float | str | None = None,
    max_runs: int = 200,
    max_p95_wait_min: float = 5.0,
    **options: Any,
) -> Study:
    """Compare the `controllers` on a `scenario` at every combination of the values in `vary`.

    `vary` maps scenario keys to their values, as in `{"demand.scale": [0.5, 1, 1.5]}`. Each combination
    is a point. `max_p95_wait_min` is the target wait, in minutes, of `Study.saturation`.

    The rest is as in `compare`, at each point: `runs` replications from the `seed`, or with a `precision`
    as many as that needs up to `max_runs`. The `options` are `out`, `overwrite`, `csv`, `jobs`, `cluster`
    and `progress`.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            f"sweep needs keys with their values, such as {{'demand.scale': [1, 2]}}, not {vary!r}."
        )
    plan = specify(scenario, vary, controllers, seed, runs=runs if precision is None else 1)
    return conduct(plan, run_options(options), runs, precision, max_runs, max_p95_wait_min)


def conduct(
    plan: Specification,
    options: RunOptions,
    runs: int,
    precision: float | str | None,
    max_runs: int,
    max_p95_wait_min: float = 5.0,
    lengthened: Callable[[float, int], str] | None = None,
) -> Study:
    """Run a study. `lengthened(hours, runs)` gives the command for a longer one, by default in Python."""
    for point in plan.points:
        point.scenario.require_stations()
    count, cap = whole("runs", runs, 1), whole("max_runs", max_runs, 2)
    target_min = wait_target(max_p95_wait_min)
    share = None if precision is None else _share(precision)
    if share:
        count = min(max(count, FEWEST_FOR_PRECISION), cap)
    check_limit(
        "replications", len(plan.points) * len(plan.controllers) * (cap if share else count), MAX_REPLICATIONS
    )
    with running(plan, options, "a sweep" if plan.varied else "a comparison") as runner:
        if runner.finished_before > count and not share:
            warnings.warn(
                f"{runner.folder} has {runner.finished_before} replications, and all are used.", stacklevel=3
            )
        count = max(count, runner.finished_before)
        while True:
            runner.run(plan.points, range(count), "Replications", examples=True)
            study = runner.study(plan.points, range(count), target_min)
            if not share:
                break
            reached = _widest(study)
            met = reached is not None and reached <= share
            study = replace(study, precision={"target": share, "reached": reached, "met": met})
            if met or count >= cap or len(study.failures):
                break
            # An interval narrows with the root of the count. Early estimates are rough, so at most double it.
            growth = min((reached or math.inf) / share, 2**0.5) ** 2
            count = min(math.ceil(count * growth - 1e-9), cap)
        explained = unused_everywhere([point.scenario for point in plan.points])
        explained |= {key for key in plan.varied if set(unused_extra([key])) & set(plan.warnings)}
        found = list(unmoved(study.runs, plan.varied, explained))
        found += [LONG_WAITS] if study.runs["long_waits"].to_numpy().any() else []
        study = replace(study, scenario=study.scenario | {"warnings": [*plan.warnings, *found]})
        if stock_warnings(study) and (hours := longer_hours(plan.points)):
            study = replace(study, longer_run=(lengthened or plan.in_python)(hours, count))
        if runner.folder:
            write_study(study, runner.folder, options.csv)
    for text in (*found, *_shortfalls(study)):
        warnings.warn(text, stacklevel=3)
    return study


def _share(precision: float | str) -> float:
    share = math.nan
    with suppress(TypeError, ValueError):
        text = str(precision).strip()
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not 0 < share < 1:
        raise InputError(f"precision should be a share of the mean, such as 1% or 0.01, not {precision!r}.")
    return share


def _widest(study: Study) -> float | None:
    """The largest half-width of a system cost's interval, over its mean. None if any is undefined."""
    costs = intervals(study.runs, [*study.varied, "controller"], ["system_cost"])
    shares = [
        0.0 if high == mean else (high - mean) / abs(mean) if mean else math.nan
        for mean, high in zip(costs["mean"], costs["high"], strict=True)
    ]
    return max(shares) if all(map(math.isfinite, shares)) else None


def _shortfalls(study: Study) -> Iterable[str]:
    if failed := len(study.failures):
        lines = [
            f"{failed} of {failed + len(study.runs)} replications failed and are missing from the means."
        ]
        for row in study.failures.drop_duplicates("controller").to_dict("records"):
            lines += [f"  {row['controller']}, replication {row['replication']}: {row['error']}"]
            lines += [f"  To repeat it: {row['command']}"]
        yield "\n".join([*lines, "The table `failures` lists them all."])
    if study.precision and not study.precision["met"]:
        target, reached = study.precision["target"], study.precision["reached"]
        yield (
            f"The precision of {target * 100:g}% was not reached in {study.replications} runs"
            + (f": the widest interval is ±{reached * 100:.2g}%." if reached else ".")
            + ("" if len(study.failures) else " Allow more (--max-runs) to resume.")
        )
