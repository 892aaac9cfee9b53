"""Recognising Swapway's own files in a study's folder from version 0.1, which kept no record of them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ...files.own_folder import growing_mark, has_mark
from ...sim.old_folders import is_csv_of, recognised_result, unrecorded_json
from ...sim.result_files import stored_json
from .journal import LINE_START

_STUDY_TABLES = {
    "runs": "controller replication system_cost",
    "stations": "controller replication station total_cost",
    "failures": "controller replication error command",
}


def recognised_study(folder: Path) -> Iterator[str]:
    # An unfinished study has no summary yet, so its manifest identifies both itself and the journal.
    if unrecorded_json(folder, "study.json", "purpose seed settings input_hashes points controllers"):
        yield "study.json"
        if has_mark(folder / "replications.jsonl", [growing_mark(LINE_START)]):
            yield "replications.jsonl"
    summary = unrecorded_json(folder, "summary.json", "controllers varied replications points")
    if summary.get("kind") == "study":
        yield from recognised_result(folder, _STUDY_TABLES)
        if stored_json(folder / "sizing.json", "kind batteries trials").get("kind") == "sizing":
            yield "sizing.json"
        for name, part in ("summary.csv", "controllers"), ("paired.csv", "paired"):
            with suppress(LookupError, OSError, TypeError, ValueError):
                if is_csv_of(_statistics(summary, part, pd.read_csv(folder / name)["runs"]), folder / name):
                    yield name


def _statistics(summary: dict[str, Any], part: str, runs: Any) -> pd.DataFrame:
    """The table that version 0.1 wrote as CSV alone, from the same numbers in its summary."""
    rows = [
        [*point["values"].values(), controller, metric, *ends.values()]
        for point in summary["points"]
        for controller, metrics in point[part].items()
        for metric, ends in metrics.items()
    ]
    columns = pd.Index([*summary["varied"], "controller", "figure", "mean", "low", "high"])
    return pd.DataFrame(rows, columns=columns).assign(runs=runs, failed=summary["replications"] - runs)
