"""Particle swarm optimisation over whole numbers, as all three levels use it.

Each particle has a position and a velocity. In every iteration it keeps a part of its velocity, and is
pulled by a random amount towards the best position that it has met itself, and the best that any has met.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Floats
from ..snapshot import Snapshot

Point = tuple[int, ...]
"""A particle's position, rounded."""

INERTIA = 0.5  # assumed: the part of its velocity that a particle keeps
PULL = 0.5  # assumed: the most that a best position adds to a velocity, as a share of the way there
PATIENCE = 3  # assumed: iterations without a better point after which a swarm stops
# Positions reach so far past each bound, so that a bound is as likely as any other whole number.
ROUNDING_REACH = 0.49
NEAR_SHARE = 0.15  # assumed: of the way from the start to a random point, for particles that begin near it
SAME_COST = 1e-9  # costs that differ by less are a tie


def minimise(
    costs_of: Callable[[list[Point]], Sequence[float]],
    low: Point,
    high: Point,
    start: Point,
    snapshot: Snapshot,
) -> tuple[Point, float]:
    """Search from `low` to `high` for the cheapest point, and return it with its cost.

    `costs_of` prices all new points of an iteration in one call. One particle begins at `start`, which wins
    any tie.
    """
    known: dict[Point, float] = {}

    def costs_at(positions: Floats) -> Floats:
        """By particle: its cost. Many positions round to the same point, which is priced only once."""
        points = list(map(tuple, np.rint(positions).astype(int).tolist()))
        if new := [point for point in dict.fromkeys(points) if point not in known]:
            known.update(zip(new, costs_of(new), strict=True))
        return np.array([known[point] for point in points])

    if low == high:
        return start, costs_of([start])[0]
    control, rng = snapshot.rules.control, snapshot.rng
    lower, upper = np.array(low) - ROUNDING_REACH, np.array(high) + ROUNDING_REACH
    shape = control.swarm_size, len(start)
    # Every other particle begins near the start, and the rest anywhere.
    from_start = lower + (upper - lower) * rng.random(shape) - start
    from_start[::2] *= NEAR_SHARE
    from_start[0] = 0.0
    positions, velocities = start + from_start, (upper - lower) * rng.uniform(-1, 1, shape)

    best_positions, best_costs = positions.copy(), costs_at(positions)
    leader, stalled = best_costs.argmin(), 0
    for own_pull, leaders_pull in PULL * rng.random((control.swarm_iterations, 2, *shape)):
        velocities *= INERTIA
        velocities += own_pull * (best_positions - positions) + leaders_pull * (
            best_positions[leader] - positions
        )
        positions = np.minimum(np.maximum(positions + velocities, lower), upper)
        costs, least = costs_at(positions), best_costs[leader]
        better = costs < best_costs
        best_positions[better], best_costs[better] = positions[better], costs[better]
        leader = best_costs.argmin()
        stalled = 0 if best_costs[leader] < least - SAME_COST else stalled + 1
        if stalled == PATIENCE:
            break
    tied = float(best_costs[leader]) + SAME_COST
    return next((point, cost) for point, cost in known.items() if cost <= tied)
