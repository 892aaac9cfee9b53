"""Reading a year of 15-minute prices, in a plain layout and in two that publishers use."""

import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from zoneinfo import ZoneInfo

from swapway.files.series.read import SeriesFile, read_series

from .gauge import Row, cpu_seconds

ZONE = "Europe/Berlin"
STEPS = 366 * 96
TARGET_S = 1.0
LAYOUTS: dict[str, tuple[str, Callable[[datetime, datetime, float], str]]] = {
    "ISO stamps": ("time,price (EUR/MWh)", lambda start, _, price: f"{start.isoformat()},{price:.2f}"),
    "a range in one cell": (
        '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"',
        lambda start, end, price: f'"{start:%d/%m/%Y %H:%M} - {end:%d/%m/%Y %H:%M}","DE","{price:.2f}"',
    ),
    "17 zones with decimal commas": (
        "Datum von;Datum bis;Price [€/MWh];" + ";".join(f"Zone {zone} [€/MWh]" for zone in range(16)),
        lambda start, end, price: (
            f"{start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M}" + f";{price:.2f}".replace(".", ",") * 17
        ),
    ),
}


def measure() -> list[Row]:
    first = datetime(2024, 1, 1, tzinfo=ZoneInfo(ZONE)).astimezone(UTC)
    times = [(first + timedelta(minutes=15 * step)).astimezone(ZoneInfo(ZONE)) for step in range(STEPS + 1)]
    rows = []
    for name, (header, spell) in LAYOUTS.items():
        lines = [spell(times[step], times[step + 1], step * 7919 % 25_013 / 100) for step in range(STEPS)]
        seconds = _seconds_to_load("\n".join([header, *lines]), times[0])
        what = f"A year of 15-minute prices, {name}"
        rows.append((what, f"{seconds:.2f} s", f"under {TARGET_S:g} s", seconds < TARGET_S))
    return rows


def _seconds_to_load(text: str, start: datetime) -> float:
    with tempfile.TemporaryDirectory() as folder:
        files = (Path(folder, f"{number}.csv") for number in count())

        def load() -> None:
            # A new file each time, since a file that has been read is remembered.
            (file := next(files)).write_text(text, encoding="utf-8")
            steps, _ = read_series(SeriesFile(file, column="price"), "prices", ZONE).window(start, STEPS / 4)
            if len(steps.values) != STEPS:
                raise AssertionError(f"{len(steps.values)} of {STEPS} prices were read")

        return cpu_seconds(load)[0]
