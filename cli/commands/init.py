"""`swapway init`: the bundled examples."""

import filecmp
import re
import shutil
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...core.errors import InputError, suggestion
from ...scenario.examples import example_files, example_names
from .. import options as o
from ..output import print_json, print_text, tell


def init(
    example: Annotated[
        str | None, Argument(metavar="[EXAMPLE]", help="Without it, list the examples.")
    ] = None,
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where the copy goes.")] = Path(),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace copies that are not edited.")] = False,
    json: o.Json = False,
) -> None:
    """List the bundled examples, or copy one to edit."""
    names = example_names()
    if example is None:
        texts = {name: example_files(name)[0].read_text(encoding="utf-8") for name in names}
        listed = {name: _first_sentence(text) for name, text in texts.items()}
        if json:
            print_json(listed)
        else:
            print_text("\n".join(f"{name:10}{about}" for name, about in listed.items()))
            tell("\nCopy one to edit with: swapway init EXAMPLE [DIR]")
        return
    if example not in names:
        raise InputError(f"{example!r} is no bundled example. {suggestion(example, names)}")
    copies = _copy({file.name: file for file in example_files(example)}, folder, overwrite)
    if json:
        print_json({"files": list(map(str, copies))})
    else:
        print_text("\n".join(map(str, copies)))
        tell(f"\nEdit it, then try: swapway check {copies[0]}")


def _first_sentence(scenario: str) -> str:
    """The first sentence of the comment with which a scenario file begins."""
    comment = takewhile(lambda line: line.startswith("#"), scenario.splitlines())
    text = " ".join(line.lstrip("# ") for line in comment)
    return re.split(r"(?<=\.) (?=[A-Z])", text)[0]


def _copy(originals: dict[str, Path], folder: Path, overwrite: bool) -> list[Path]:
    from ...files.own_folder import OwnFolder

    def unedited(place: Path) -> list[str]:
        """The files there that equal the originals. Version 0.1 kept no record of its copies."""
        there = (name for name in originals if (place / name).is_file())
        return [name for name in there if filecmp.cmp(place / name, originals[name], shallow=False)]

    target = OwnFolder(folder, recognise=unedited)
    target.require_room(originals)
    if not overwrite and (taken := next(filter(target.owns, originals), None)):
        raise InputError(f"{folder / taken} already exists. Choose another folder, or use --overwrite.")
    try:
        target.write({name: partial(shutil.copyfile, file) for name, file in originals.items()})
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another folder.") from None
    return [folder / name for name in originals]
