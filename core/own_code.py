"""Identifies the Swapway code that this process runs. In a checkout, the version number does not."""

import hashlib
import sys
from pathlib import Path

from .errors import RunError

_ROOT = Path(__file__).resolve().parents[1]
_PACKAGE = __name__.partition(".")[0]
_FOLDERS_BEHIND_NUMBERS = "core files network scenario control agents sim runtime experiments planning"


def _digest(file: Path) -> str:
    try:
        return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:
        return ""


def _module(file: Path) -> str:
    return ".".join([_PACKAGE, *file.relative_to(_ROOT).with_suffix("").parts]).removesuffix(".__init__")


# The package imports this module first, so these are the files as they were when Swapway was imported.
_AT_IMPORT = {
    _module(file): (file, _digest(file))
    for folder in _FOLDERS_BEHIND_NUMBERS.split()
    for file in (_ROOT / folder).rglob("*.py")
    if file.stem.isidentifier()  # not an editor's lock or a notebook's checkpoint
}
_checked: dict[str, object] = {}


def own_code() -> str:
    """A hash of the code that can affect results. Raises if this process may hold two versions of it.

    Modules are imported as they are needed, so each that has come in since the last call is checked.
    """
    for name, (file, digest) in _AT_IMPORT.items():
        spec = getattr(sys.modules.get(name), "__spec__", None)  # a reload makes a new one
        if spec is not None and _checked.get(name) is not spec:
            if _digest(file) != digest:
                raise RunError(
                    f"Swapway's own file {file} has changed since Swapway was imported. "
                    "Restart the script, notebook or worker."
                )
            _checked[name] = spec
    listing = sorted((name, digest) for name, (_, digest) in _AT_IMPORT.items())
    return hashlib.sha256(repr(listing).encode()).hexdigest()[:16]
