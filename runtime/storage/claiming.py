"""Taking a folder for a study that is about to run. Any refusal comes before the first replication."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError
from ...files.own_folder import OwnFolder, growing_mark, has_mark, is_ordinary
from ...files.writing import as_json
from ...sim.result_files import read_json, stored_json
from ..specification import Specification
from .examples import EXAMPLES, delete_examples, require_room_for_examples
from .folder import FINISHED_FILES, JOURNAL, MANIFEST, locked, require_room_for_study
from .journal import LINE_START, Journal
from .manifest import continued_manifest, library_change, new_manifest
from .stored import controllers_in


@dataclass(frozen=True)
class Claim:
    """A study's request to use a folder."""

    folder: OwnFolder
    specification: Specification
    purpose: str
    overwrite: bool
    csv: bool
    more_files: Sequence[str] = ()
    """The files that the study will write besides those of every study."""

    @contextmanager
    def taken(self) -> Iterator[tuple[Journal, int]]:
        """Lock the folder, and provide its journal and the replication count of any finished study there."""
        folder = self.folder
        with locked(folder, self._examine), ExitStack() as exits:
            manifest, journal, finished = self._examine()
            if self.overwrite:
                earlier = controllers_in(folder.path)
                folder.delete([*FINISHED_FILES, JOURNAL, MANIFEST])
                delete_examples(folder, earlier)
            if manifest != stored_json(folder.path / MANIFEST, ""):
                folder.write({MANIFEST: as_json(manifest)})
            if change := library_change(manifest, self.specification):
                text = (
                    f"{folder.path} was begun with other libraries ({change}), which may change the numbers."
                )
                warnings.warn(text, stacklevel=1)
            # A journal in which the user has written is added to, but is not Swapway's to delete.
            if not (folder.path / JOURNAL).exists() or _has_plain_journal(folder):
                exits.enter_context(folder.growing(JOURNAL, LINE_START))
            exits.callback(journal.close)
            yield journal, finished

    def _examine(self) -> tuple[dict[str, Any], Journal, int]:
        """Return the manifest to keep, the journal and the finished count, or refuse. It writes nothing."""
        folder, path = self.folder, self.folder.path
        require_room_for_study(folder, self.csv)
        require_room_for_examples(folder)
        folder.require_room(self.more_files)
        wanted = new_manifest(self.specification, self.purpose)
        if self.overwrite or not stored_json(path / MANIFEST, "format purpose"):
            folder.require_room([MANIFEST, JOURNAL])
            if not self.overwrite:
                folder.require_absent([*FINISHED_FILES, MANIFEST, JOURNAL, EXAMPLES])
            return wanted, Journal(path / JOURNAL, anew=True), 0
        held, journal = read_json(path / MANIFEST), Journal(path / JOURNAL)
        if not (journal.controllers and is_ordinary(path / JOURNAL)) and not _has_plain_journal(folder):
            folder.require_room([JOURNAL])
        summary = read_json(path / "summary.json") if (path / "summary.json").exists() else {}
        try:
            manifest = continued_manifest(held, wanted, summary, self.specification, journal)
        except InputError as reason:
            advice = "Choose another folder, or start it anew (--overwrite)."
            raise InputError(f"{path} holds {reason}. {advice}") from None
        if manifest != held:
            folder.require_room([MANIFEST])
        return manifest, journal, summary.get("replications", 0)


def _has_plain_journal(folder: OwnFolder) -> bool:
    """Whether the journal has nothing in it but Swapway's lines, whole or cut short."""
    return has_mark(folder.path / JOURNAL, [growing_mark(LINE_START)])
