"""Where the lines of a map meet, and the pieces into which that cuts them.

Lines meet at a vertex that they share, or where one ends on another. Lines that merely cross do not, as
at a bridge. Vertices are numbered by their coordinates, so nothing depends on the order of the lines.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...core.arrays import Floats

Path = list[int]
"""A line, as the numbers of its vertices."""

_MOST_PAIRS = 5_000_000  # the most pairs of a loose end and a segment near it


class Line(NamedTuple):
    points: Floats
    level: float
    """0 on the ground, above that on a bridge, below it in a tunnel."""
    way: int
    """1 if it is driven only as drawn, -1 if only against that, and 0 if both ways."""


class Mesh(NamedTuple):
    vertices: Floats
    pieces: list[tuple[int, Path]]
    """Each from one node to the next, after the number of its line."""
    gaps_closed: int


def join_lines(lines: Sequence[Line], decimals: int) -> Mesh:
    """Points that agree to `decimals` are one vertex, and a gap of up to 100 in the last digit is closed."""
    points = np.concatenate([line.points for line in lines]).round(decimals) + 0.0  # -0.0 is 0.0
    vertices, numbers = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    flat, bounds = numbers.tolist(), np.cumsum([0, *(len(line.points) for line in lines)]).tolist()
    paths = [_without_repeats(flat[first:last]) for first, last in pairwise(bounds)]
    levels = [line.level for line in lines]
    gaps = _close_gaps(vertices, paths, levels, 100 / 10**decimals)
    vertices = _separate_levels(vertices, paths, levels)

    nodes = set(np.flatnonzero(_neighbours(paths, len(vertices)) != 2).tolist())
    nodes.update(end for path in paths for end in (path[0], path[-1]))
    pieces = _cut(paths, nodes)
    if extra := _nodes_that_keep_roads(vertices, pieces, lines):
        pieces = _cut(paths, nodes | extra)
    return Mesh(np.column_stack([np.real(vertices), np.imag(vertices)]), pieces, gaps)


def _without_repeats(path: Path) -> Path:
    return [vertex for vertex, _ in groupby(path)]


def _segments(paths: list[Path]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lower and the higher vertex of each segment, and its line."""
    flat = np.fromiter(chain.from_iterable(paths), dtype=np.int64)
    line = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    within = line[:-1] == line[1:]
    starts, ends = flat[:-1][within], flat[1:][within]
    return np.minimum(starts, ends), np.maximum(starts, ends), line[1:][within]


def _neighbours(paths: list[Path], count: int) -> np.ndarray:
    """How many vertices each is joined to. A road that is drawn twice counts once."""
    low, high, _ = _segments(paths)
    return np.bincount(np.concatenate(np.divmod(np.unique(low * count + high), count)), minlength=count)


def _close_gaps(vertices: np.ndarray, paths: list[Path], levels: list[float], reach: float) -> int:
    """Join each loose end to a vertex within reach, or else to a segment on its own level."""
    level_at = {
        end: level for level, path in sorted(zip(levels, paths, strict=True)) for end in (path[0], path[-1])
    }
    same: nx.Graph = nx.Graph()
    inside: dict[tuple[int, int], list[int]] = defaultdict(list)
    for end, segment, line in _near_misses(vertices, paths, reach):
        gap, vertex = min((abs(vertices[vertex] - vertices[end]), vertex) for vertex in segment)
        if gap <= reach:
            same.add_edge(end, vertex)
        elif levels[line] == level_at.get(end):
            inside[segment].append(end)
    if not same and not inside:
        return 0
    merged = {vertex: min(group) for group in nx.connected_components(same) for vertex in group}
    for number, path in enumerate(paths):
        mended = path[:1]
        for start, end in pairwise(path):
            if added := inside.get((min(start, end), max(start, end))):
                mended += sorted(added, key=lambda vertex: abs(vertices[vertex] - vertices[start]))
            mended.append(end)
        paths[number] = _without_repeats([merged.get(vertex, vertex) for vertex in mended])
    return same.number_of_edges() + sum(map(len, inside.values()))


def _near_misses(
    vertices: np.ndarray, paths: list[Path], reach: float
) -> list[tuple[int, tuple[int, int], int]]:
    """Each loose end that has another line within reach, with the nearest segment and its line."""
    from scipy.spatial import KDTree  # slow to import, and most roads come as tables

    loose = np.flatnonzero(_neighbours(paths, len(vertices)) == 1)
    if not len(loose):
        return []
    low, high, line = _segments(paths)
    spans = vertices[high] - vertices[low]
    tree = KDTree(vertices[loose].view(float).reshape(-1, 2))
    middles, radii = (vertices[low] + spans / 2).view(float).reshape(-1, 2), np.abs(spans) / 2 + reach
    counts = tree.query_ball_point(middles, radii, return_length=True)
    searched = np.flatnonzero((counts > 0) & (counts <= max(20, _MOST_PAIRS // len(counts))))
    near = tree.query_ball_point(middles[searched], radii[searched])
    end = loose[np.fromiter(chain.from_iterable(near), dtype=np.int64)]
    segment = np.repeat(searched, counts[searched])
    offsets = vertices[end] - vertices[low[segment]]
    gaps = np.abs(offsets - np.clip((offsets / spans[segment]).real, 0, 1) * spans[segment])
    close = (gaps <= reach) & (end != low[segment]) & (end != high[segment])
    columns = (end, gaps, low[segment], high[segment], line[segment])
    nearest = {}
    for vertex, _, first, last, other in sorted(zip(*(c[close].tolist() for c in columns), strict=True)):
        if vertex not in (paths[other][0], paths[other][-1]):
            nearest.setdefault(vertex, (vertex, (first, last), other))
    return list(nearest.values())


def _separate_levels(vertices: np.ndarray, paths: list[Path], levels: list[float]) -> np.ndarray:
    """Where lines run through one vertex on different levels, give each level a vertex of its own."""
    passed: dict[float, set[int]] = defaultdict(set)
    for path, level in zip(paths, levels, strict=True):
        passed[level].update(path[1:-1])
    taken: set[int] = set()
    copies: dict[float, dict[int, int]] = {}
    originals: list[int] = []
    for level in sorted(passed, key=lambda level: (abs(level), level)):
        shared = sorted(passed[level] & taken)
        copies[level] = {vertex: len(vertices) + len(originals) + at for at, vertex in enumerate(shared)}
        originals += shared
        taken |= passed[level]
    for number, level in enumerate(levels):
        if own := copies[level]:
            paths[number] = [own.get(vertex, vertex) for vertex in paths[number]]
    return np.append(vertices, vertices[originals])


def _cut(paths: list[Path], nodes: set[int]) -> list[tuple[int, Path]]:
    return [
        (line, path[first : last + 1])
        for line, path in enumerate(paths)
        for first, last in pairwise(at for at, vertex in enumerate(path) if vertex in nodes)
    ]


def _nodes_that_keep_roads(
    vertices: np.ndarray, pieces: list[tuple[int, Path]], lines: Sequence[Line]
) -> set[int]:
    """Extra nodes inside loops and parallel roads, which the graph would otherwise have to drop."""
    nodes: set[int] = set()
    between: dict[tuple[int, int], set[tuple[int, ...]]] = defaultdict(set)
    for line, path in pieces:
        track = tuple(min(path, path[::-1]))
        if path[0] == path[-1]:
            nodes |= {track[len(track) // 3], track[2 * len(track) // 3]}
            continue
        for way in [lines[line].way] if lines[line].way else [1, -1]:
            between[(path[0], path[-1]) if way == 1 else (path[-1], path[0])].add(track)
    for tracks in between.values():
        if len(tracks) > 1:
            ranked = sorted(tracks, key=lambda c: (np.abs(np.diff(vertices[list(c)])).sum(), c))
            nodes.update(track[len(track) // 2] for track in ranked[1:])
    return nodes
