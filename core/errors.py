"""What goes wrong, in the two kinds that a user must tell apart."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, the cause and the remedy."""


class RunError(RuntimeError):
    """A run that started on good input and failed."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists a dozen with the likeliest first.

    Likely are the names that share a word with the unknown one, as `grid_kw` does with `max_power_kw`.
    """
    names = list(known)
    same = [name for name in names if name.casefold() == word.casefold()]
    if close := same or difflib.get_close_matches(word, names, n=1):
        return f"Did you mean {close[0]!r}?"
    # The first letters of a word stand for it, so that "battery" finds "batteries".
    stems = [part[:5] for part in re.findall(r"[^\W_]{2,}", word.casefold())]
    names.sort(key=lambda name: -sum(len(stem) for stem in stems if stem in name.casefold()))
    return f"Known: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."
