"""Bytes to text, in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .access import read_bytes

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_BETWEEN_DOCUMENTS = re.compile(r"[^\s\x1e]")
_ESCAPED = re.compile("[\udc80-\udcff]")
# Each double-byte code page, with the narrower one that holds only its everyday characters.
_EAST_ASIAN = {"cp949": "euc_kr", "gb18030": "gb2312", "cp932": "shift_jis", "cp950": "big5"}


def read_text(path: Path) -> str:
    """The text of a file, with every line ending in a line feed."""
    return decode(read_bytes(path), path)[0]


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    if encoding is None and _is_damaged_utf8(data):
        data = _ESCAPED.sub(_as_western, data.decode("utf-8", "surrogateescape")).encode()
    encoding = encoding or _detect(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f'{path}: unknown encoding {encoding!r}. Try "utf-8" or "cp1252".') from None
    except ValueError:
        raise InputError(f"{path} is not text in {encoding}. Save it as UTF-8.") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text, or a table as .xlsx.")
    # Two carriage returns are what a CSV writer leaves in a file opened as text on Windows.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def json_documents(text: str, decoder: json.JSONDecoder) -> Iterator[Any]:
    """One document, or each of several that follow each other, as in JSON Lines and GeoJSON sequences."""
    at = 0
    while start := _NOT_BETWEEN_DOCUMENTS.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        yield document


def encoding_warnings(path: Path, encoding: str, remedy: str = "save it as UTF-8") -> list[str]:
    """A warning if the detected encoding is a code page, which can only ever be guessed."""
    if encoding.startswith("utf"):
        return []
    return [f"{path} is not Unicode and is read as {encoding}. If names look wrong, {remedy}."]


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether a few bytes were pasted into UTF-8 from a Western code page."""
    if data.isascii() or b"\0" in data[:4000] or _decodes(data, "utf-8"):
        return False
    text = data[:2_000_000].decode("utf-8", "surrogateescape")
    return len(re.findall("[\x80-\ud7ff]", text)) > 2 * len(_ESCAPED.findall(text))


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _decodes(data, "utf-8") else _code_page(data)


def _code_page(data: bytes) -> str:
    # Digits say nothing about a code page, and in a table they drown the few words that do.
    words = dict.fromkeys(re.findall(rb"[@-\xff]+", data[:2_000_000]))
    sample = b" ".join(word for word in words if not word.isascii())[:20_000]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    high = sum(map(len, runs))
    # Western text has its accents among plain letters, where other scripts come in runs.
    accents = sum(map(len, re.findall(rb"(?<![\x80-\xff])[\x80-\xff](?![\x80-\xff])", sample)))
    accents += 2 * len(re.findall(rb"(?<=[A-Za-z])[\xc0-\xff]{2}(?=[a-z])", sample))
    is_odd = re.search(rb"[\x81-\x83]|[\xa4\xa6\xa8\xac\xaf\xb6\xb8\xb9]", sample)  # such as ƒ, ¤ and ¬
    if 2 * accents >= high and not is_odd and _decodes(data, "cp1252"):
        return "cp1252"
    if 2 * sum(len(run) for run in runs if re.fullmatch(rb"[\xc0-\xff][\xe0-\xff]{2,}", run)) > high:
        return "cp1251"  # Cyrillic words in lower case
    everyday = [wide for wide, narrow in _EAST_ASIAN.items() if _decodes(data, narrow)]
    # Common Chinese characters share the bytes of Hangul, but eight of them seldom all do.
    if "cp949" in everyday and (high >= 16 or "gb18030" not in everyday):
        letters = data.decode("cp949", "replace")
        if not re.search("[\u3400-\u9fff\uf900-\ufaff]", letters):
            return "cp949"
    if "gb18030" in everyday:
        return "gb18030"

    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    possible = [page for page in ("cp1252", *_EAST_ASIAN, "cp1251", "cp1250") if _decodes(data, page)]
    best = from_bytes(sample, cp_isolation=possible).best() if possible else None
    return best.encoding if best else next(iter(possible), "latin-1")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
