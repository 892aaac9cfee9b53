"""Which files are Swapway's in a study's folder of release 1, which kept no record of them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...experiments.statistics import intervals, matched
from ...files.record import growing_mark, has_mark
from ...sim.vouching import is_csv_of, stored_json, stored_table, unrecorded_json, vouched_result
from .journal import LINE_START

_STUDY_TABLES = {
    "runs": "controller replication system_cost",
    "stations": "controller replication station total_cost",
    "failures": "controller replication error command",
}


def vouched_study(folder: Path) -> Iterator[str]:
    # An unfinished study has no summary yet, so its manifest speaks for itself and its journal.
    if unrecorded_json(folder, "study.json", "purpose seed settings input_hashes points controllers"):
        yield "study.json"
        if has_mark(folder / "replications.jsonl", [growing_mark(LINE_START)]):
            yield "replications.jsonl"
    summary = unrecorded_json(folder, "summary.json", "controllers varied replications points")
    if summary.get("kind") == "study":
        yield from vouched_result(folder, _STUDY_TABLES)
        if stored_json(folder / "sizing.json", "kind batteries trials").get("kind") == "sizing":
            yield "sizing.json"
        with suppress(LookupError, TypeError, ValueError):  # without its runs, nothing vouches for these
            yield from _statistics(folder, summary)


def _statistics(folder: Path, summary: dict[str, Any]) -> Iterator[str]:
    """`summary.csv` and `paired.csv`, which have no Parquet twin, if they are as release 1 wrote them."""
    runs, keys = stored_table(folder / "runs.parquet"), list(summary["varied"])
    figures = [name for name in runs.columns if name not in (*keys, "controller", "replication")]
    others, base = matched(runs, keys, summary["controllers"][0])
    differences = others.assign(**{name: others[name] - base[name] for name in figures})
    for name, rows in ("summary.csv", runs), ("paired.csv", differences):
        table = intervals(rows, [*keys, "controller"], figures)
        if is_csv_of(table.assign(failed=summary["replications"] - table["runs"]), folder / name):
            yield name
