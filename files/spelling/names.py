"""Names of columns and of nodes, in the one spelling by which they are compared."""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_WHOLE = re.compile(r"(0|-?[1-9]\d*)\.0+")
_YES, _NO = "1 true yes y t ja wahr", "0 false no n f nein falsch"
_TRUTHS: dict[str, bool] = {word: words == _YES for words in (_YES, _NO) for word in words.split()}


def fold(name: str) -> str:
    """A name without regard to case, runs of spaces and the width of characters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=65_536)
def key(name: str) -> str:
    """A name reduced to its letters and digits: "From-Node" and "from_node" agree."""
    return re.sub(r"[\W_]+", "", fold(name))


@lru_cache(maxsize=65_536)
def bare(name: str) -> str:
    """A name reduced to its letters and digits, without any unit in brackets: "Price (EUR)" gives "price"."""
    return key(_BRACKETS.sub("", fold(name)))


def words(name: str) -> list[str]:
    """The words of a name in lower case. "StartTime" has two."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)))


def node_name(value: object) -> str:
    """A node's name as text. 7, 7.0 and " 7 " are the same, as spreadsheets mix them, but "007" is not."""
    return _node_name(str(value))


@lru_cache(maxsize=65_536)
def _node_name(text: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def truth(cell: str) -> bool | None:
    """Whether a cell says yes or no, or None if it says neither."""
    return _TRUTHS.get(fold(node_name(cell)))


def natural_order(name: str) -> list[tuple[int, str] | str]:
    """A sort key that puts "S2" before "S10"."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)]
