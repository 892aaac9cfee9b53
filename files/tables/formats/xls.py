"""The size, errors and uncomputed formulas of the sheets of an .xls workbook.

The file is a small file system ([MS-CFB]), and its stream "Workbook" is a list of records ([MS-XLS]).
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from struct import iter_unpack, unpack_from

from ....core.errors import InputError
from ....core.limits import MAX_CELLS, check_limit
from ..sheet import CellCount, Sheet, Uncomputed
from .excel import SheetScan, damage_named, sheets_of

_BEGIN, _END, _SHEET, _PASSWORD, _DIMENSIONS = 0x809, 0x0A, 0x85, 0x2F, 0x200
_FORMULA, _BOOLEAN_OR_ERROR, _RUN_OF_NUMBERS = 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _RUN_OF_NUMBERS, 0x203, 0x27E, 0x204, 0xD6, 0xFD}  # numbers and texts
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_LAST_SECTOR = 0xFFFFFFFA  # greater numbers mark the end of a chain
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64


def read_xls(data: bytes, path: Path) -> list[Sheet]:
    with damage_named(path):  # all sheets are scanned at once, since calamine reads them all at once
        return sheets_of(data, path, _scan_all(data, path).__getitem__)


def _scan_all(data: bytes, path: Path) -> list[SheetScan]:
    stream = _workbook_stream(data, path)
    scans, count = [], CellCount(path)
    for kind, record in _records(stream, 0):
        if kind == _PASSWORD:
            raise InputError(f"{path} is locked or protected. Save it as .xlsx, without a password.")
        if kind == _SHEET:
            scans.append(found := _scan(stream, unpack_from("<I", record)[0], path))
            count.add(found.height * found.width)
    return scans


def _scan(stream: bytes, start: int, path: Path) -> SheetScan:
    found = SheetScan()
    results: dict[tuple[int, int], int | None] = {}  # each formula's kind of result, None for a number
    for kind, record in _records(stream, start):
        if kind == _DIMENSIONS:
            top, bottom, left, right = unpack_from("<IIHH" if len(record) >= 14 else "<HHHH", record)
            if (top > bottom > 0) or (left > right > 0 and left < 256):
                raise ValueError("a sheet ends before it begins")
            check_limit(f"cells in {path}", bottom * right, MAX_CELLS)
        elif kind in _CELLS:
            row, column = unpack_from("<HH", record)
            more = (len(record) - 12) // 6 if kind == _RUN_OF_NUMBERS else 0
            found.reach(row, column + more)
            if kind == _BOOLEAN_OR_ERROR and record[7]:
                found.not_blank[row, column] = _ERRORS.get(record[6], "#ERROR!")
            elif kind == _FORMULA:
                results[row, column] = record[6] if record[12:14] == b"\xff\xff" else None
                if results[row, column] == _ERROR_RESULT:
                    found.not_blank[row, column] = _ERRORS.get(record[8], "#ERROR!")
    # A writer that computes nothing stores an empty text for every formula.
    if set(results.values()) == {_EMPTY_RESULT}:
        found.not_blank |= dict.fromkeys(results, Uncomputed("=..."))
    return found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The type and content of each record of the workbook's head or of one sheet, apart from its charts."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if kind == _END and depth <= 0:
            return
        if depth <= 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes, path: Path) -> bytes:
    size = 4096 if data[30] == 12 else 512
    sectors = _cut(data[size:], size)
    directory_start, _, _, small_table_start, _, more = unpack_from("<6I", data, 48)
    table_sectors = _numbers(data[76:512])
    while more < _LAST_SECTOR:
        *listed, more = _numbers(sectors[more])
        table_sectors += listed
        if len(table_sectors) > len(sectors) + size:
            raise ValueError("its sectors run in a circle")
    table = _numbers(b"".join(sectors[at] for at in table_sectors if at < _LAST_SECTOR))
    entries = _cut(_chain(sectors, table, directory_start), 128)
    places = {
        entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower(): unpack_from("<II", entry, 116)
        for entry in entries
    }
    if "encryptedpackage" in places:
        raise InputError(f"{path} is locked with a password. Save it without one.")
    if not (place := places.get("workbook") or places.get("book")):
        raise InputError(f"{path} is an Office document but no workbook. Save its table as .xlsx or CSV.")
    start, length = place
    if length < _SMALL_STREAM:  # small streams lie inside the first entry's, with a table of their own
        small = _chain(sectors, table, unpack_from("<I", entries[0], 116)[0])
        sectors, table = _cut(small, _SMALL_SECTOR), _numbers(_chain(sectors, table, small_table_start))
    return _chain(sectors, table, start)[:length]


def _chain(sectors: Sequence[bytes], following: Sequence[int], at: int) -> bytes:
    parts = []
    while at < _LAST_SECTOR:
        parts.append(sectors[at])
        at = following[at]
        if len(parts) > len(sectors):
            raise ValueError("its sectors run in a circle")
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def _numbers(data: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", data[: len(data) // 4 * 4])]
