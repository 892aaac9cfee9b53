"""A study's folder: the names in it, its lock, and clearing it."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...core.errors import InputError
from ...files.writing import require_absent, require_folder
from ..fingerprints import digest

MANIFEST, JOURNAL, EXAMPLES = "study.json", "replications.jsonl", "example-runs"
TABLES = "runs", "stations", "failures"
# The summary is removed first and written last, so a folder that has one is whole.
_DERIVED = (
    *("summary.json", "sizing.json", "report.html", "scenario.json"),
    *(f"{name}.parquet" for name in TABLES),
    *(f"{name}.csv" for name in (*TABLES, "summary", "paired")),
)


def example_folder(folder: Path, controller: str) -> Path:
    """Named so that any file system takes it, and tells it from the others."""
    plain = re.sub(r"[^a-z0-9]+", "-", controller.lower())[-40:].strip("-")
    return folder / EXAMPLES / (plain if plain == controller else f"{plain}-{digest(controller)[:8]}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The sole right to write a study there. The system takes it back from a process that dies."""
    require_folder(folder)
    if (folder / "trips.parquet").exists():
        raise InputError(f"{folder} holds a single run. Choose another folder for a study.")
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Let it finish, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def require_empty(folder: Path) -> None:
    require_absent(folder, (*_DERIVED, JOURNAL, EXAMPLES))


def clear(folder: Path, replications_too: bool = False) -> None:
    """Remove what a study writes, and nothing else."""
    for name in (*_DERIVED, *((JOURNAL, MANIFEST) if replications_too else ())):
        (folder / name).unlink(missing_ok=True)
        for scratch in folder.glob(f".{name}.*.tmp"):
            scratch.unlink()
    if replications_too and (folder / EXAMPLES).exists():
        shutil.rmtree(folder / EXAMPLES)
