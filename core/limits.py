"""How large an input may be. Each limit is well above real use, and is checked before the work starts."""

from numbers import Integral

from .errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 30_000_000
MAX_NODES = 200_000
MAX_LINES = 1_000_000  # of a map's file, and the links of MATSim and SUMO
MAX_VERTICES = 10_000_000
MAX_BATTERIES = 200_000
MAX_VEHICLES = 10_000_000
MAX_LEGS = 500_000_000  # each vehicle's drive along a link is a row; these would take 68 GB
MAX_INTERVALS = 600_000
MAX_HOURS = 200_000
MAX_BATTERY_INTERVALS = 50_000_000  # each is a row of the charging table


def check_limit(what: str, count: float, limit: int) -> None:
    """Refuse a count above its limit. `what` is a plural, such as "nodes in roads.csv"."""
    if not count <= limit:  # so written that NaN is refused too
        shown = f"{count:,.0f}" if count < 1e15 else "far more"
        raise InputError(f"Too many {what}: {shown}, and the limit is {limit:,}.")


def whole(name: str, number: object, least: int) -> int:
    """Check that an argument is a whole number of at least `least`, and return it as a plain int."""
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{name} should be a whole number from {least} up, not {number!r}.")
    return int(number)
