"""Many places as a few regions, for a figure that cannot show them all."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from .road_map import RoadMap

_ROUNDS = 20


def regions(roads: RoadMap, counts: pd.Series, most: int) -> tuple[dict[str, str], list[str]]:
    """Group places by k-means on the map. `counts` has their vehicles, with the busiest place first.

    A region is named for its busiest place. The result has each place's region, and the regions in their
    order along the map's longer axis, from the top or the left.
    """
    xy, weights, places = roads.at(counts.index), counts.to_numpy(float), list(map(str, counts.index))

    def distances(centres: Floats) -> Floats:
        return np.linalg.norm(xy[:, None] - centres, axis=2)

    centres = xy[:1]  # it starts from busy places that lie far apart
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
    region_of = {place: heads[region] for place, region in zip(places, nearest.tolist(), strict=True)}
    return region_of, [heads[region] for region in sorted(heads, key=lambda region: along[region])]
