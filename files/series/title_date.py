"""The day that a table is for, where only its title says so."""

import re
from datetime import date, timedelta

from ...core.errors import InputError
from ..spelling.dates import DAY, date_seconds, dates_in
from ..tables.cells import Cells

_ABOUT_THE_FILE = re.compile(
    r"publi|creat|generat|export|print|updat|download|issued|erstellt", re.IGNORECASE
)
_AMERICAN_CLOCK = re.compile(r"hours?.ending .*(eastern|central|mountain|pacific) \w+ time", re.IGNORECASE)


def date_in_title(cells: Cells, top: int) -> list[str]:
    """The date above the row `top`, as a list of one or none."""
    lines = [" ".join(row)[:500] for row in cells.rows[:top]]
    dates = list({day: None for line in lines if not _ABOUT_THE_FILE.search(line) for day in dates_in(line)})
    if len(dates) > 1:
        raise InputError(
            f"{cells.path} has several dates in its title ({', '.join(dates[:4])}) and none in its rows. "
            "Keep only the one that the values are for."
        )
    if not dates:
        return []
    cells.notes.append(f"the day is the title's {dates[0]}")
    # The markets of the United States write the month first, and one day alone cannot show that.
    if any(map(_AMERICAN_CLOCK.search, lines)) and (midnight := date_seconds(dates[0], day_first=False)):
        return [str(date(1970, 1, 1) + timedelta(days=midnight // DAY))]
    return dates
