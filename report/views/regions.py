"""Many places as a few regions, for a figure that cannot show them all."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from .node_positions import Atlas

_ROUNDS = 20


class Regions(NamedTuple):
    of: dict[str, str]
    """For each place, the busiest of its region, which stands for it."""
    order: list[str]
    """Those that stand for a region, along the map's longer axis from the top or the left."""


def regions(atlas: Atlas, counts: pd.Series, most: int) -> Regions:
    """By k-means on the map, begun from busy places that lie far apart. `counts` has the busiest first."""
    xy, weights, places = atlas.at(counts.index), counts.to_numpy(float), list(map(str, counts.index))

    def distances(centres: Floats) -> Floats:
        return np.linalg.norm(xy[:, None] - centres, axis=2)

    centres = xy[:1]
    while len(centres) < most:
        centres = np.vstack([centres, xy[np.argmax(weights * distances(centres).min(axis=1))]])
    nearest = distances(centres).argmin(axis=1)
    for _ in range(_ROUNDS):
        members = [nearest == region for region in np.unique(nearest)]
        centres = np.array([np.average(xy[own], axis=0, weights=weights[own]) for own in members])
        nearest = distances(centres).argmin(axis=1)
    heads = {region: places[int(np.argmax(nearest == region))] for region in np.unique(nearest).tolist()}
    axis = np.linalg.svd(centres - centres.mean(axis=0))[2][0]
    along = centres @ (axis if axis[0] > axis[1] else -axis)
    return Regions(
        {place: heads[region] for place, region in zip(places, nearest.tolist(), strict=True)},
        [heads[region] for region in sorted(heads, key=lambda region: along[region])],
    )
