"""Which links lie near a point on the globe, and where they come closest to it."""

from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...core.arrays import Floats

Position = tuple[float, float]
"""Longitude and latitude, in degrees."""

EARTH_RADIUS_KM = 6371.0088
_PIECE_KM = 0.5  # links are cut into pieces so short that a piece's middle stands for it in a search
_SAME_POINT_KM = 1e-9  # a node that rounding put just beside a bend leaves a segment with no direction
_MOST_PIECES = 1_000_000  # pieces are longer in a network that would have more


class Spot(NamedTuple):
    """Where a link comes closest to a point."""

    off_km: float
    link: tuple[str, str]
    along_km: float
    """The distance from the link's start, along its line on the map."""
    heading: complex
    """The direction of travel there, as east + north * 1j, of length 1."""


def position(graph: nx.DiGraph, node: str) -> Position | None:
    data = graph.nodes[node]
    return (data["x"], data["y"]) if "x" in data else None


def line(graph: nx.DiGraph, start: str, end: str) -> list[Position]:
    """A link on the map: its shape, or else the straight line. Empty if an end has no coordinates."""
    first, last = position(graph, start), position(graph, end)
    if first is None or last is None:
        return []
    shape = graph.adj[start][end].get("shape")
    inner = [] if shape is None else [(x, y) for x, y in shape]
    points = [first, *inner, last]
    return [first, *(point for before, point in pairwise(points) if point != before)]


def offset_km(origin: Position | Floats, points: Position | Floats) -> np.ndarray:
    """East + north * 1j from the origin to each point, on a flat map of their surroundings."""
    origin, points = np.asarray(origin), np.asarray(points)
    east = (points[..., 0] - origin[..., 0] + 180) % 360 - 180
    north = points[..., 1] - origin[..., 1]
    narrowing = np.cos(np.radians(origin[..., 1] + north / 2))
    return (np.radians(east) * narrowing + np.radians(north) * 1j) * EARTH_RADIUS_KM


def line_with_km(graph: nx.DiGraph, link: tuple[str, str]) -> tuple[Floats, Floats]:
    """The points of a link's line, and how far along it each lies: in km, or off the globe in x's unit."""
    points = np.array(line(graph, *link)).reshape(-1, 2)
    steps = offset_km(points[:-1], points[1:]) if graph.graph.get("geographic") else np.diff(points @ (1, 1j))
    return points, np.append(0.0, np.cumsum(np.abs(steps)))


def between(starts: Floats, ends: Floats, shares: Floats) -> Floats:
    """The points at these shares of the way, which may cross the 180th meridian."""
    points = starts + shares[:, None] * ((ends - starts + 180) % 360 - 180)
    return np.where(np.abs(points) > 180, points - np.sign(points) * 360, points)


class RoadIndex:
    """The links of a graph in a KD-tree."""

    def __init__(self, graph: nx.DiGraph) -> None:
        from scipy.spatial import KDTree  # slow to import, and most scenarios have no coordinates

        lines = {link: points for link in graph.edges if len(points := line(graph, *link)) > 1}
        self.links = list(lines)
        starts = np.array([point for points in lines.values() for point in points[:-1]]).reshape(-1, 2)
        ends = np.array([point for points in lines.values() for point in points[1:]]).reshape(-1, 2)
        link = np.repeat(np.arange(len(lines)), [len(points) - 1 for points in lines.values()])
        km = np.abs(offset_km(starts, ends))

        self._piece_km = max(_PIECE_KM, float(km.sum()) / _MOST_PIECES)
        counts = np.ceil(km / self._piece_km).astype(int) * (km > _SAME_POINT_KM)
        segment = np.repeat(np.arange(len(km)), counts)
        number = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
        self._starts, middles, self._ends = (
            between(starts[segment], ends[segment], (number + part) / counts[segment]) for part in (0, 0.5, 1)
        )
        self._link, self._km = link[segment], km[segment] / counts[segment]
        before_km = np.cumsum(self._km) - self._km
        self._before_km = before_km - before_km[np.searchsorted(self._link, self._link)]
        self._tree = KDTree(_in_space(middles))

    def may_be_within(self, points: Floats, km: float) -> np.ndarray:
        """For each point, False if it is certain that no link is so near."""
        return np.isfinite(self._tree.query(_in_space(points), distance_upper_bound=km + self._piece_km)[0])

    def near(self, point: Position, further_km: float = 0.0) -> list[Spot]:
        """The nearest link and those up to `further_km` further off, nearest first."""
        centre = _in_space(np.array(point))
        radius_km = self._tree.query(centre)[0] + further_km + self._piece_km
        pieces = np.array(self._tree.query_ball_point(centre, radius_km, return_sorted=True))
        starts, ends = self._starts[pieces], self._ends[pieces]
        ways = offset_km(starts, ends)
        shares = np.clip((offset_km(starts, point) / ways).real, 0, 1)
        chords_km = np.linalg.norm(_in_space(between(starts, ends, shares)) - centre, axis=1)
        off_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords_km / (2 * EARTH_RADIUS_KM), 1))
        along_km = self._before_km[pieces] + shares * self._km[pieces]

        order = np.argsort(off_km, kind="stable")
        order = order[off_km[order] <= off_km.min() + further_km]
        links, firsts = np.unique(self._link[pieces[order]], return_index=True)
        return sorted(
            Spot(float(off_km[at]), self.links[link], float(along_km[at]), complex(ways[at] / abs(ways[at])))
            for link, at in zip(links.tolist(), order[firsts].tolist(), strict=True)
        )


def _in_space(points: Floats) -> Floats:
    """Kilometres from the centre of the Earth along three axes, in which no meridian is an edge."""
    lon, lat = np.radians(points).T
    return EARTH_RADIUS_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
