"""Files' contents, for an `OwnFolder` to write: never a formula where a user wrote text."""

import io
import json
from pathlib import Path

import pandas as pd

from .own_folder import Writer

# Where the list separator is a semicolon, a spreadsheet also starts a cell after one, and after a line end.
FORMULA_START = r"(^|[;\t\r\n])([ \"]*[=+\-@＝＋－＠])"


def as_text(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8")


def as_json(data: object) -> Writer:
    return as_text(json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def as_parquet(table: pd.DataFrame) -> Writer:
    return lambda path: table.to_parquet(path, index=False)


def as_csv(table: pd.DataFrame) -> Writer:
    return lambda path: _write_csv(table, path)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """What `as_csv` writes."""
    _write_csv(table, buffer := io.BytesIO())
    return buffer.getvalue()


def _write_csv(table: pd.DataFrame, target: Path | io.BytesIO) -> None:
    """A CSV file for spreadsheets: an apostrophe defuses text that would be read as a formula."""

    def defused(text: pd.Series) -> pd.Series:
        return text.astype("string").str.replace(FORMULA_START, r"\1'\2", regex=True)

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        safe[name] = defused(pd.Series(table[name]))
    safe.columns = list(defused(pd.Series(table.columns)))
    # Without the byte-order mark, Excel reads UTF-8 as a local code page.
    safe.to_csv(target, index=False, encoding="utf-8-sig")
