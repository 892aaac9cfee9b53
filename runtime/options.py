"""The options that say how a study is carried out. None of them changes a result."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.errors import suggestion


@dataclass(frozen=True)
class RunOptions:
    """The docstring of `compare` says what each means."""

    jobs: int | None = None
    cluster: Any = None
    out: str | os.PathLike[str] | None = None
    overwrite: bool = False
    csv: bool = False
    progress: bool | None = None


def run_options(keywords: Mapping[str, Any]) -> RunOptions:
    """Make the options from the keywords that a user gave to a function such as `compare`."""
    for name in keywords.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"Unknown argument {name!r}. {suggestion(name, RunOptions.__annotations__)}")
    return RunOptions(**keywords)
