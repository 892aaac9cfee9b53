"""Zip and gzip files, unpacked in memory and within the limits. No name in them ever reaches the disk."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError
from ..core.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, check_limit

MAX_FILES = 20_000  # in a folder or an archive: a file a day for fifty years
CHUNK_BYTES = 1 << 20
_WORKBOOK_PARTS = ("[Content_Types].xml", "META-INF/manifest.xml")


class UnpackBudget:
    """Counts the files and bytes that one input unpacks to, so that nested archives share one limit."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = self.size = 0

    def spend(self, size: int, files: int = 0) -> None:
        self.files += files
        self.size += size
        check_limit(f"files in {self.path}", self.files, MAX_FILES)
        check_limit(f"unpacked bytes in {self.path}", self.size, MAX_UNPACKED_BYTES)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def is_office_file(data: bytes, path: Path) -> bool:
    """Whether a zip is one document, such as a workbook, and not an archive of files."""
    with open_zip(data, path) as archive:
        return any(part in archive.namelist() for part in _WORKBOOK_PARTS)


def gunzip(data: bytes, path: Path, budget: UnpackBudget | None = None) -> bytes:
    """What a gzip file holds."""
    budget = budget or UnpackBudget(path)
    unpacked = io.BytesIO()
    with _damage_named(path), gzip.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(CHUNK_BYTES):  # the size that it states cannot be trusted
            budget.spend(unpacked.write(chunk))
            check_limit(f"unpacked bytes in {path}", unpacked.tell(), MAX_FILE_BYTES)
    return unpacked.getvalue()


def unzip(data: bytes, path: Path, budget: UnpackBudget | None = None) -> list[tuple[str, bytes]]:
    """The name and content of each file in a zip, by name."""
    with open_zip(data, path, budget) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        return sorted((m.filename.replace("\\", "/"), read_member(archive, m, path)) for m in members)


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> bytes:
    check_limit(f"unpacked bytes in {path}/{member.filename}", member.file_size, MAX_FILE_BYTES)
    return b"".join(chunks(archive, member))


@contextmanager
def open_zip(data: bytes, path: Path, budget: UnpackBudget | None = None) -> Iterator[zipfile.ZipFile]:
    """A zip whose stated sizes are within the limits. `chunks` never unpacks more than is stated."""
    with _damage_named(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        (budget or UnpackBudget(path)).spend(sum(member.file_size for member in members), len(members))
        if any(member.flag_bits & 1 for member in members):
            raise InputError(f"{path} is locked with a password. Unpack it, and name the file or folder.")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError(f"{path} is packed in an unusual way. Unpack it, and name the file or folder.")
        yield archive


def chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo | str) -> Iterator[bytes]:
    with archive.open(member) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Download or save it again.") from None
