"""Tables with one thing to a row, such as stations or trips, under headers that anyone may have written."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence

from ...core.errors import InputError, suggestion
from ..spelling.names import bare, key, node_name
from ..spelling.units import factor_in_header, is_headed, unit_factor
from .cells import Cells
from .table import table_with, warn_of_short_rows

Aliases = Mapping[str, Sequence[str]]

_WITH_UNIT = re.compile(r"(.*\d) ?([^\d\s.,)-][^\d]*)")
_LIKENESS = 0.8  # from this similarity by difflib, a header is taken for a typing error


class Records:
    """A table whose columns are looked up by Swapway's names for them. `at` has each one's index.

    `text` and `numbers` map each of those names to the other headers that it may have. `named` is the user's
    `columns`: a header for some of the names, or "" to do without that column.
    """

    def __init__(
        self, cells: Cells, *, text: Aliases, numbers: Aliases, named: Mapping[str, str] | None = None
    ) -> None:
        self.named = dict(named or {})
        self._spellings = {name: [name, *aliases] for name, aliases in {**text, **numbers}.items()}
        self._numbers = list(numbers)
        for name in self.named:
            if name not in self._spellings:
                raise InputError(f"columns.{name}: unknown key. {suggestion(name, self._spellings)}")
        expected = [alias for names in self._spellings.values() for alias in names]
        self.table = table_with(cells, [*filter(None, self.named.values()), *expected])
        self.at = {
            name: self.table.find(header, f"columns.{name}") for name, header in self.named.items() if header
        }
        self._ignored: set[int] = set()
        self._match()

    def header(self, name: str) -> str:
        return self.table.names[self.at[name]]

    def _match(self) -> None:
        """Our own names are matched first, so that an alias never takes the column of another name."""
        sought = {name: spellings for name, spellings in self._spellings.items() if name not in self.named}
        aliases = [(name, alias) for name, spellings in sought.items() for alias in spellings[1:]]
        for name, alias in [(name, name) for name in sought] + aliases:
            at = None if name in self.at else self.table.known([alias])
            if at is not None and at not in self.at.values():
                self.at[name] = at
        for name in self._numbers:
            if name in sought and name not in self.at:
                headers = {at: self.table.names[at] for at in self.unused}
                found = [at for at in headers if any(is_headed(headers[at], own) for own in sought[name])]
                if len(found) > 1:
                    raise InputError(
                        f"{self.table.path}: {name} could be in {self.table.listed(found)}. "
                        f"Set columns.{name} to one."
                    )
                if found:
                    self.at[name] = found[0]

    @property
    def unused(self) -> list[int]:
        """The columns that hold something and go by none of our names."""
        others = [at for at in range(len(self.table.names)) if at not in self.at.values()]
        return [at for at in others if any(row[at] for row in self.table.rows)]

    def ignore(self, *names: str) -> None:
        """Do without these columns, and suggest no other name for them."""
        self._ignored |= {self.at.pop(name) for name in names if name in self.at}

    def lacks(self, name: str, or_else: str = "") -> str:
        """The message for a column that is needed and was not found."""
        return (
            f"{self.table.path} needs a column {name!r}{or_else}. It has {self.table.listed()}. "
            f"Set columns.{name} to the one that is meant."
        )

    def require_rows(self) -> None:
        if not self.table.rows:
            raise InputError(f"{self.table.path} has no rows under its header.")

    def texts(self, name: str) -> list[str]:
        """A column's cells, spelt as nodes are. All are blank if there is no such column."""
        if name not in self.at:
            return [""] * len(self.table.rows)
        return [node_name(cell) for cell in self.table.column(self.at[name])]

    def numbers(self, name: str, *, required: bool = False) -> list[float]:
        """A column's values in the unit of our name for it, with NaN for blanks."""
        if name not in self.at:
            raise InputError(self.lacks(name))
        table, at = self.table, self.at[name]
        header = table.names[at]
        try:
            factor, warning = factor_in_header(header, name)
        except InputError as error:
            raise InputError(f"{table.path}: {error}") from None
        if warning:
            table.warn(warning)
        elif factor != 1:
            table.note(f"{name} is {header!r} times {factor:.6g}")
        factors = [factor] * len(table.rows)
        for index, row in enumerate(table.rows):
            if (parts := _WITH_UNIT.fullmatch(row[at])) and (own := unit_factor(parts[2], name)):
                row[at], factors[index] = parts[1], own
        values = table.numbers(at, required=required).tolist()
        for line, row, value in zip(table.lines, table.rows, values, strict=True):
            if row[at] and math.isnan(value):
                table.cells.warnings.append(
                    f"{table.path}, row {line}: {row[at]!r} in {header!r} counts as blank."
                )
                break
        return [_converted(value, factor) for value, factor in zip(values, factors, strict=True)]

    def report_columns(self) -> None:
        """Note which columns were read, and warn of the others and of rows that end too soon."""
        table = self.table
        read = [
            name if key(table.names[at]) == key(name) else f"{name} from {table.names[at]!r}"
            for name, at in self.at.items()
        ]
        table.note(f"{len(table.rows):,} rows with {', '.join(read)}")
        warn_of_short_rows(table, max(self.at.values(), default=0) + 1)
        declined = {table.known(self._spellings[name]) for name, header in self.named.items() if not header}
        if unused := [at for at in self.unused if at not in declined]:
            hints = [
                f' Did you mean {name!r}? Then set columns.{name} = "{table.names[at]}".'
                for at in unused
                if at not in self._ignored and (name := self._near_miss(table.names[at]))
            ]
            table.warn(f"no use is made of {table.listed(unused)}.{''.join(hints)}")

    def _near_miss(self, header: str) -> str | None:
        """The missing column that a header was probably meant to be: it is misspelt, or lacks the unit."""
        absent = [name for name in self._spellings if name not in self.at and name not in self.named]
        meant = {key(name.split("_")[0]): name for name in absent if name in self._numbers}
        meant |= {key(alias): name for name in absent for alias in self._spellings[name]}
        close = difflib.get_close_matches(bare(header), meant, n=1, cutoff=_LIKENESS)
        return meant[close[0]] if close else None


def _converted(value: float, factor: float) -> float:
    """The product, rounded to 15 digits. Otherwise 95% would come out just above an SOC of 0.95."""
    return value if factor == 1 else float(f"{value * factor:.15g}")
