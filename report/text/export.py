"""A report's table for a spreadsheet or a paper. Numbers keep the digits that the page shows."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from ..words import NOT_RECORDED
from .content import Cell, TextTable

_NUMBER = r"−?\d[\d,]*(?:\.\d+)?"
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # at the start of a row, these two would be read as part of the line break before it
    "*": "{*}",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "→": r"$\rightarrow$",
    "–": "--",
}


def plain_number(text: str) -> str:
    """A written number as a spreadsheet reads it: "1,234.5" gives "1234.5". Other text gives ""."""
    return text.replace(",", "").replace("−", "-") if re.fullmatch(f"{_NUMBER}%?", text) else ""


def heading(cell: Cell) -> str:
    """A name with its unit, on one line."""
    small = cell.small.strip("()")
    return f"{cell.text} ({small})" if cell.text and small else cell.text or small


def table_data(table: TextTable) -> pd.DataFrame:
    """The table as data. Each column of numbers is followed by its intervals' ends and any words in it."""
    columns = []
    for index, head in enumerate(table.columns):
        name, cells = heading(head), [row.cells[index] for row in table.rows]
        if index < table.names or not any(plain_number(cell.text) for cell in cells):
            columns.append(pd.Series([heading(cell) for cell in cells], name=name, dtype="str"))
            continue
        name += " (%)" * all(cell.text.endswith("%") for cell in cells if plain_number(cell.text))
        names = pd.Index([name, f"{name}, low", f"{name}, high", f"{name}, note"])
        parts = pd.DataFrame(map(_read, cells), columns=names).dropna(axis=1, how="all")
        columns += [part.convert_dtypes() for _, part in parts.items()]
    return pd.concat(columns, axis=1)


def _read(cell: Cell) -> tuple[float, float, float, str | None]:
    """A cell's value, the two ends of its interval, and whatever else it says."""

    def value(text: str) -> float:
        return float(plain_number(text).rstrip("%") or "nan")

    mean, low, high, rest = value(cell.text), math.nan, math.nan, cell.small
    if found := re.match(f"± ({_NUMBER})", rest):
        low, high = round(mean - value(found[1]), 9), round(mean + value(found[1]), 9)
    elif found := re.match(rf"\(({_NUMBER}) to ({_NUMBER})\)", rest):
        low, high = value(found[1]), value(found[2])
    words = cell.text if math.isnan(mean) and cell.text not in ("–", NOT_RECORDED) else ""
    return mean, low, high, f"{words} {rest[found.end() :] if found else rest}".strip(" ,") or None


def latex(table: TextTable) -> str:
    """A `table` environment with the title and the note as its caption. It needs the package booktabs."""

    def escaped(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    def line(cells: Sequence[Cell], names: int, strong: bool = False) -> str:
        texts = [*map(heading, cells[:names]), *(f"{cell.text} {cell.small}" for cell in cells[names:])]
        texts = [escaped(text.strip()) for text in texts]
        return " & ".join(rf"\textbf{{{text}}}" if strong and text else text for text in texts) + r" \\"

    count = len(table.columns)
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escaped(f'{table.title}. {table.note}'.strip())}}}",
        rf"\begin{{tabular}}{{{'l' * table.names}{'r' * (count - table.names)}}}",
        r"\toprule",
        line(table.columns, count),
        r"\midrule",
        *(line(row.cells, table.names, row.strong) for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
