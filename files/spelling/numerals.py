"""Numbers as people write them: either decimal mark, grouped thousands, a currency sign."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = {"", "-", "--", "–", "—", ".", "..", "...", "?", "na", "n/a", "n/e", "n.a.", "nan", "null", "none"}
_MISSING |= {"#n/a", "#na", "<na>", "\\n"}
_SIGNS = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("€$£¥₩"))
_SPACED_GROUP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    ".": re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d\d)*(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}"),
}


class ExactNumber(str):
    """A number from a workbook's cell: its point is a decimal point, whatever the text around it uses."""

    __slots__ = ()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(marks_that_fit(cell))


def marks_that_fit(cell: str) -> str:
    """The decimal marks with which the cell is a number: "1,234" takes either, "1,5" only the comma."""
    text = _bare_number(cell)
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(text))


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, ExactNumber):
            fit = marks_that_fit(cell)
            if fit in votes:
                votes[fit] += 1
                if votes[fit] == 200:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_ambiguous(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, ExactNumber) and marks_that_fit(cell) == ".,"


def to_number(cell: str, decimal: str = ".") -> float:
    """The cell's value, or NaN where it is not a finite number."""
    if cell.isdecimal() and len(cell) < 20:
        return float(cell)
    if isinstance(cell, ExactNumber):
        decimal = "."
    form = _FORMS[decimal]
    if not form.fullmatch(cell) and not form.fullmatch(cell := _bare_number(cell)):
        return math.nan
    value = float(cell.replace(",", "") if decimal == "." else cell.replace(".", "").replace(",", "."))
    return value if abs(value) < 1e100 else math.nan  # room for sums and changes of unit


def _bare_number(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    text = _SPACED_GROUP.sub("", text).strip().removeprefix("'")
    if text.endswith("-"):
        return "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        return "-" + text[1:-1].strip()
    return text.replace("- ", "-")


def whole_digits(cell: str) -> str:
    """The digits of a whole number, which pandas may write as 12.0. Empty for any other cell."""
    digits = cell.removesuffix(".0")
    return digits if digits.isdecimal() else ""
