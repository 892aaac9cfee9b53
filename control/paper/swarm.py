"""Particle swarm optimisation over whole numbers, as all three levels use it."""

from collections.abc import Callable, Sequence

import numpy as np
from pyswarm import pso

from ...core.arrays import Floats
from ..snapshot import Snapshot

Point = tuple[int, ...]
"""A particle's position, rounded."""

PATIENCE = 3  # assumed: iterations without a better point after which a swarm stops
ROUNDING_REACH = 0.49  # past each bound, so that a bound is as likely as any other whole number
NEAR_SHARE = 0.15  # assumed: of the way from the start to a random point, for particles that begin near it
SAME_COST = 1e-9  # costs that differ by less are a tie
SEEDS = 2**31  # how many seeds pyswarm's is drawn from


def minimise(
    cost: Callable[[Point], float], low: Sequence[int], high: Sequence[int], start: Point, snapshot: Snapshot
) -> Point:
    """Search from `low` to `high` for the cheapest point. One particle begins at `start`, which wins ties."""
    costs = {start: cost(start)}

    def rounded_cost(position: Floats) -> float:
        """Many positions round to one point, whose cost is worked out once."""
        point = tuple([round(x) for x in position.tolist()])
        if point not in costs:
            costs[point] = cost(point)
        return costs[point]

    control, rng = snapshot.rules.control, snapshot.rng
    if list(low) != list(high):
        lower, upper = np.array(low) - ROUNDING_REACH, np.array(high) + ROUNDING_REACH
        # By particle, dimension. Half of the particles begin near the start, and half anywhere.
        anywhere = rng.uniform(lower, upper, (control.swarm_size, len(start)))
        share = np.where(np.arange(control.swarm_size) % 2, 1.0, NEAR_SHARE)[:, None]
        positions = start + share * (anywhere - start)
        positions[0] = start
        pso(
            rounded_cost,
            lower,
            upper,
            init=positions,
            swarmsize=control.swarm_size,
            maxiter=control.swarm_iterations,
            patience=PATIENCE,
            seed=int(rng.integers(SEEDS)),
        )
    least = min(costs.values())
    return next(point for point, value in costs.items() if value <= least + SAME_COST)
