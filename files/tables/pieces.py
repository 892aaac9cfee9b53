"""The files that one name stands for: a file, or those of a folder, a pattern or a zip."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import dropwhile
from pathlib import Path

from ...core.errors import InputError
from ...core.words import and_more
from ..access import exists, is_folder, list_folder, read_bytes
from ..archives import UnpackBudget, gunzip, is_gzip, is_office_file, is_zip, unzip
from ..spelling.names import natural_order

Pattern = tuple[str, ...]  # the parts of a path that are still to be matched
_MAX_DEPTH = 6  # the deepest nesting of folders in folders, or archives in archives
_WILDCARD = re.compile(r"[*?\[]")
# What systems and editors leave behind, and what publishers put beside their data.
_LEFTOVERS = re.compile(
    r"[.~].*|__macosx|__pycache__|thumbs\.db|desktop\.ini|.*(~|\.bak|\.tmp|\.part|\.crdownload)"
)
_DOCUMENTS = re.compile(
    r"(read_?me|licen[cs]e|copying|citation|changelog)\b.*|.*\.(md|rst|pdf|docx?|png|jpe?g|svg|py|r|sh|ipynb|toml)"
)


@dataclass(frozen=True)
class Piece:
    """One file's content. Inside an archive, `path` is like `2024.zip/may.csv`, and is only a name."""

    path: Path
    data: bytes = field(repr=False)


def files_named(path: Path) -> list[Path]:
    """The files on the disk that `find_pieces` reads."""
    return [file for file, _ in _on_disk(path)]


def version_of(path: Path) -> tuple[tuple[Path, int], ...]:
    """A key for caches, which changes whenever one of the files does."""
    budget, version = UnpackBudget(path), []
    for file in files_named(path):
        budget.spend(len(data := read_bytes(file)))
        version.append((file, hash(data)))
    return tuple(version)


def find_pieces(path: Path) -> list[Piece]:
    """The unpacked files that a path stands for. A pattern may reach into a zip: `2024.zip/*_zone.csv`."""
    budget, pieces = UnpackBudget(path), []
    for file, pattern in _on_disk(path):
        data = read_bytes(file)
        budget.spend(0 if is_zip(data) or is_gzip(data) else len(data))
        pieces += _unpacked(Piece(file, data), pattern, budget)
    if not pieces:
        raise InputError(
            f"{path} holds no table." if exists(path) else f"{path}: no file fits. Check the path."
        )
    return sorted(pieces, key=lambda piece: natural_order(str(piece.path)))


def only_piece(path: Path) -> Piece:
    """The file of this name, or the only one that is packed in it."""
    pieces = list(_unpacked(Piece(path, read_bytes(path)), (), UnpackBudget(path)))
    if len(pieces) != 1:
        names = and_more([piece.path.name for piece in pieces], 5)
        raise InputError(
            f"{path} is an archive of {len(pieces)} tables ({names}). Unpack it and name the table in it."
            if pieces
            else f"{path} is an archive that holds no table."
        )
    return pieces[0]


def _on_disk(path: Path) -> Iterator[tuple[Path, Pattern]]:
    """Each file on the disk, with the rest of the pattern, which its members must match if it is a zip."""
    base, pattern = path, ()
    while not exists(base) and base != base.parent:
        base, pattern = base.parent, (base.name, *pattern)
    if not is_folder(base):
        yield base, pattern
    elif pattern and not any(map(_WILDCARD.search, pattern)):
        yield path, ()  # reading it says that there is no such file
    else:
        yield from _in_folder(base, pattern, UnpackBudget(path))


def _in_folder(
    folder: Path, pattern: Pattern, budget: UnpackBudget, depth: int = 0
) -> Iterator[tuple[Path, Pattern]]:
    if depth > _MAX_DEPTH:
        raise InputError(f"{folder} lies too deep in folders. Name the folder that holds the files.")
    for entry in list_folder(folder):
        if (rest := _rest(entry.name, pattern)) is None:
            continue
        budget.spend(0, files=1)
        if is_folder(entry):
            yield from _in_folder(entry, rest, budget, depth + 1)
        elif not rest or entry.suffix.lower() == ".zip":
            yield entry, rest


def _unpacked(piece: Piece, pattern: Pattern, budget: UnpackBudget, depth: int = 0) -> Iterator[Piece]:
    path, data = piece.path, piece.data
    if depth > _MAX_DEPTH:
        raise InputError(f"{budget.path} has too many archives within archives. Unpack it.")
    if is_gzip(data):
        yield from _unpacked(Piece(path, gunzip(data, path, budget)), pattern, budget, depth + 1)
    elif is_zip(data) and not is_office_file(data, path):
        for name, content in unzip(data, path, budget):
            parts = [part for part in name.split("/") if part not in ("", ".", "..")]
            rest: Pattern | None = pattern
            for part in parts:  # the user does not see the folders in a zip, so a pattern fits in any
                rest = None if rest is None else _rest(part, ("**", *rest) if rest else ())
            if rest is not None:
                yield from _unpacked(Piece(path.joinpath(*parts), content), rest, budget, depth + 1)
    elif not pattern:
        yield piece


def _rest(name: str, pattern: Pattern) -> Pattern | None:
    """What is left of the pattern below a file or folder, or None if that is not wanted."""
    name = name.lower()
    wanted = tuple(dropwhile("**".__eq__, pattern))
    if wanted and name == wanted[0].lower():
        return wanted[1:]
    if _LEFTOVERS.fullmatch(name) or _DOCUMENTS.fullmatch(name):
        return None
    if not wanted or fnmatchcase(name, wanted[0].lower()):
        return wanted[1:]
    return ("**", *wanted) if pattern[0] == "**" else None
