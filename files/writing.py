"""Files out: whole or not at all, and never a formula where a user wrote text."""

import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ..core.errors import InputError

# Where the list separator is a semicolon, a spreadsheet also starts a cell after one, and after a line end.
FORMULA_START = r"(^|[;\t\r\n])([ \"]*[=+\-@＝＋－＠])"


def require_folder(folder: Path) -> None:
    """Refuse a path at which no folder can be written."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{folder} cannot be a folder, as a file is in the way. Choose another.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder} cannot be written to. Choose another folder.")


def require_absent(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that holds any of these, since writing there would replace it unasked."""
    if taken := next((name for name in names if (folder / name).exists()), None):
        raise InputError(
            f"{folder} already holds {taken}. Choose another folder, or ask to overwrite (--overwrite)."
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has written it in full."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, data: object) -> None:
    write_text(path, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_parquet(path: Path, table: pd.DataFrame) -> None:
    with replacing(path) as scratch:
        table.to_parquet(scratch, index=False)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """A CSV file for spreadsheets: an apostrophe defuses text that would be read as a formula."""

    def defused(text: pd.Series) -> pd.Series:
        return text.astype("string").str.replace(FORMULA_START, r"\1'\2", regex=True)

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        safe[name] = defused(pd.Series(table[name]))
    safe.columns = list(defused(pd.Series(table.columns)))
    with replacing(path) as scratch:
        # Without the byte-order mark, Excel reads UTF-8 as a local code page.
        safe.to_csv(scratch, index=False, encoding="utf-8-sig")
