"""What goes wrong, in the two kinds that a user must tell apart."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, the cause and the remedy."""


class RunError(RuntimeError):
    """A run that started on good input and failed."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the first few."""
    names = list(known)
    same = [name for name in names if name.casefold() == word.casefold()]
    if close := same or difflib.get_close_matches(word, names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Known: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."
