"""A study's folder: the names of its files, the check that none would replace a user's, and its lock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import Timeout

from ...core.errors import InputError
from ...files.own_folder import InputFiles, OwnFolder
from ...sim.old_folders import recognised_run
from .old_folders import recognised_study

MANIFEST, JOURNAL, SIZING = "study.json", "replications.jsonl", "sizing.json"
LATER_TABLES = "waits", "services"
TABLES = "runs", "stations", "failures", *LATER_TABLES
CSV_FILES = tuple(f"{name}.csv" for name in (*TABLES, "summary", "paired"))
ALWAYS_WRITTEN = ("summary.json", "scenario.json", *(f"{name}.parquet" for name in TABLES))
# The summary is deleted first, so a folder that has one is whole.
FINISHED_FILES = (*ALWAYS_WRITTEN, SIZING, "report.html", *CSV_FILES)
_LOCK = ".swapway-study.lock"


def result_folder(path: Path, inputs: InputFiles) -> OwnFolder:
    """A folder that may hold a run or a study, of any version."""
    return OwnFolder(path, inputs, lambda place: [*recognised_run(place), *recognised_study(place)])


def require_room_for_study(folder: OwnFolder, csv: bool) -> None:
    """Refuse a folder that holds a single run, or a file of the user's that a study would replace."""
    if folder.owns("trips.parquet"):
        raise InputError(f"{folder.path} holds a single run. Choose another folder for a study.")
    folder.require_room([*ALWAYS_WRITTEN, *(CSV_FILES if csv else ())])


@contextmanager
def locked(folder: OwnFolder, check: Callable[[], object]) -> Iterator[None]:
    """Lock the folder, so that no other process writes a study there.

    The caller should run `check` inside the block. If the folder has no lock file yet, `check` also runs
    before locking, so that a refusal leaves no lock file behind.
    """
    if not (folder.path / _LOCK).exists():
        check()
    try:
        lock = folder.lock(_LOCK, timeout_s=0)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder.path}. Let it finish, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder.path} cannot be written to: {error.strerror}. Choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()
