"""Which chains of stations carry a vehicle to the end of its remaining route."""

from collections.abc import Iterator

from .routes import Course, Waypoint

SLACK_KM = 1e-7  # a battery that reaches a station with exactly soc_min left must not fail by rounding


def last_in_reach(course: Course, range_km: float, refilled_km: float) -> tuple[list[Waypoint], bool]:
    """The stops of a driver who puts off each swap as long as possible, and whether they suffice.

    If they do not, no chain does. `range_km` is the range now, `refilled_km` the range after a swap.
    """
    stops: list[Waypoint] = []
    reach = range_km + SLACK_KM
    while reach < course.end.km:
        last = None
        for point in course.stations:
            if point.km > reach:
                break
            last = point
        if last is None or last.km + refilled_km + SLACK_KM <= reach:
            return stops, False
        stops.append(last)
        reach = last.km + refilled_km + SLACK_KM
    return stops, True


def chains(course: Course, range_km: float, refilled_km: float, most: int) -> Iterator[tuple[int, ...]]:
    """Every chain of one to `most` stops that completes the trip, as indexes into `course.stations`.

    Chains with later stops come first. No chain has a stop from which the vehicle could already have driven
    to the end.
    """

    def onward(chain: tuple[int, ...], reach: float) -> Iterator[tuple[int, ...]]:
        left = most - len(chain)
        for place in reversed(range(chain[-1] + 1 if chain else 0, len(course.stations))):
            km = course.stations[place].km
            if km > reach + SLACK_KM:
                continue
            if km + refilled_km + SLACK_KM >= course.end.km:
                yield (*chain, place)
            elif _stops_after(course, place, refilled_km) < left:
                yield from onward((*chain, place), km + refilled_km)

    return onward((), range_km)


def _stops_after(course: Course, place: int, refilled_km: float) -> float:
    later = Course(course.stations[place + 1 :], course.end)
    stops, enough = last_in_reach(later, course.stations[place].km + refilled_km, refilled_km)
    return len(stops) if enough else float("inf")
