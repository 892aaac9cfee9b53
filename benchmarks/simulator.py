"""Whole runs, from loading the scenario to the audit: the paper's day, Korea's day, a corridor's year."""

from .gauge import SHARED, Row, cost_of, skipped

PAPER_SECONDS = {"asap": 0.3, "m3": 5, "mpc": 5}
KOREA_SECONDS_AND_MB = {"offpeak": (20, 1000), "m3": (180, 1000), "mpc": (180, 2000)}

# The seven-station corridor on the German prices of 2024, through both clock changes; the books close as
# the prices end. The traffic starts on a Monday too, the first after the last long gap in its counts.
YEAR = {
    "time.start": "2024-01-01T00:00:00",
    "time.hours": 366 * 24 - 7,
    "time.tail_hours": 7,
    "demand.flows.eastbound.per_hour.from": "2017-04-17T00:00:00",
    "demand.flows.westbound.per_hour.from": "2017-04-17T00:00:00",
}


def paper(controller: str) -> Row:
    seconds, most = cost_of("paper", {}, controller, repeats=2).seconds, PAPER_SECONDS[controller]
    return f"The paper's day under {controller}", f"{seconds:.2f} s", f"under {most} s", seconds < most


def korea(controller: str) -> Row:
    return _large(
        f"Korea's day under {controller}", "korea", {}, controller, *KOREA_SECONDS_AND_MB[controller]
    )


def year() -> Row:
    return _large("The corridor's year under offpeak, audited", "corridor", YEAR, "offpeak", 180, 2000)


def _large(what: str, name: str, overrides: dict[str, object], controller: str, seconds: int, mb: int) -> Row:
    if not SHARED.is_dir():
        return skipped(what)
    cost = cost_of(SHARED / "scenarios" / f"{name}.toml", overrides, controller)
    measured = f"{cost.seconds:.1f} s, {cost.peak_mb:,.0f} MB, for {cost.totals['trips']:,} trips"
    return what, measured, f"under {seconds} s and {mb:,} MB", cost.seconds < seconds and cost.peak_mb < mb


def measure() -> list[Row]:
    return [*map(paper, PAPER_SECONDS), *map(korea, KOREA_SECONDS_AND_MB), year()]
