"""Particle swarm optimisation over whole numbers, as all three levels use it."""

from collections.abc import Callable, Sequence

import numpy as np
from pyswarm import pso

from ...core.arrays import Floats
from ..snapshot import Snapshot

Point = tuple[int, ...]

PATIENCE = 3  # iterations without a better point after which a swarm stops


def minimise(
    cost: Callable[[Point], float], low: Sequence[int], high: Sequence[int], start: Point, snapshot: Snapshot
) -> Point:
    """The best point that the swarm meets. One particle begins at `start`, which wins any tie."""
    costs = {start: cost(start)}

    def remembered(position: Floats) -> float:
        point = tuple([round(x) for x in position.tolist()])
        if point not in costs:
            costs[point] = cost(point)
        return costs[point]

    control, rng = snapshot.rules.control, snapshot.rng
    if list(low) != list(high):
        lower, upper = np.array(low) - 0.49, np.array(high) + 0.49
        # Half of the particles begin near the start, and half anywhere.
        reach = np.where(np.arange(control.swarm_size) % 2, 1.0, 0.15)[:, None]
        positions = start + reach * (rng.uniform(lower, upper, (control.swarm_size, len(start))) - start)
        positions[0] = start
        pso(
            remembered,
            lower,
            upper,
            init=positions,
            swarmsize=control.swarm_size,
            maxiter=control.swarm_iterations,
            patience=PATIENCE,
            seed=int(rng.integers(2**31)),
        )
    least = min(costs.values())
    return next(point for point, value in costs.items() if value <= least + 1e-9)
