"""What a look at an Excel sheet finds before its values are read."""

from dataclasses import dataclass, field

from ..sheet import Rows


@dataclass
class Survey:
    """How far the values reach from A1, and by row and column the cells that would be taken for blanks."""

    height: int = 0
    width: int = 0
    not_blank: dict[tuple[int, int], str] = field(default_factory=dict)

    def reach(self, row: int, column: int) -> None:
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1

    def put_back(self, rows: Rows) -> None:
        for (row, column), text in self.not_blank.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
