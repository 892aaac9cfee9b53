"""The nodes that a pair of properties, such as `A_Node` and `B_Node`, gives the ends of a map's lines.

In a transport model's network these numbers say which links meet, and the lines are drawn less exactly.
"""

import math
import re
from collections import Counter, defaultdict

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling.names import node_name
from ..build import Draft
from ..geometry.junctions import Mesh
from . import edge_list
from .keys import Keys
from .layer import RoadLines

_REACH = 100_000  # in the last digit of a coordinate, so about a kilometre
_LEAST_AGREEMENT = 0.9  # `from` and `to` may as well be streets or km posts, whose ends lie anywhere

Position = tuple[float, float]


class NodeNumbers:
    def __init__(self, roads: RoadLines, draft: Draft, keys: Keys, decimals: int) -> None:
        self._roads, self._draft, self._decimals = roads, draft, decimals
        self._reach = _REACH / 10**decimals
        self._ends: list[tuple[str, str]] = []
        self._at: dict[str, Position] = {}
        self._drawn = [
            (self._rounded(line.parts[0][0]), self._rounded(line.parts[-1][-1])) for line in roads.lines
        ]
        is_named = bool(keys.columns.keys() & {"from", "to"})
        pairs = ((roads.name("from", [start]), roads.name("to", [end])) for start, end in edge_list.PAIRS)
        if not any(self._take(start, end) for start, end in pairs if start and end) and is_named:
            raise InputError(
                f"{draft.source}: columns.from and columns.to do not give one name to each place where lines "
                "start or end. Leave them out, or export the properties as an edge list."
            )

    def joined_parts(self) -> list[Floats]:
        """The parts of all lines, with each line drawn on to its two nodes."""
        parts, gaps = [], 0
        for road, line in enumerate(self._roads.lines):
            own = list(line.parts)
            for side, name in enumerate(self._ends[road] if self._ends else ()):
                drawn, node = self._drawn[road][side], self._at.get(name)
                if node and 0 < (gap := math.dist(drawn, node)) <= self._reach:
                    is_nudge = gap < 2 / 10**self._decimals
                    if side:
                        own[-1] = np.vstack([own[-1][: -1 if is_nudge else None], node])
                    else:
                        own[0] = np.vstack([node, own[0][int(is_nudge) :]])
                    gaps += not is_nudge
            parts += own
        if gaps:
            lines = counted(
                gaps, "line stops short of its node, and is", "lines stop short of their node, and are"
            )
            self._draft.notes.append(f"{lines} drawn on to it")
        return parts

    def names(self, mesh: Mesh, piece_roads: list[int]) -> dict[int, str]:
        """By vertex. A name that is in several places stays with the first."""
        if not self._ends:
            return {}
        firsts, lasts = {}, {}
        for road, (_, path) in zip(piece_roads, mesh.pieces, strict=True):
            firsts.setdefault(road, path[0])
            lasts[road] = path[-1]
        votes = Counter((self._ends[road][0], vertex) for road, vertex in firsts.items())
        votes.update((self._ends[road][1], vertex) for road, vertex in lasts.items())
        names: dict[int, str] = {}
        taken = {""}
        for name, vertex in sorted(votes, key=lambda vote: (-votes[vote], vote)):
            if name not in taken and vertex not in names:
                names[vertex] = name
                taken.add(name)
        return names

    def _take(self, start: str, end: str) -> bool:
        """Go by this pair of properties, if the ends that have one name lie together on the map."""
        starts, ends = (map(node_name, self._roads.column(name)) for name in (start, end))
        named = list(zip(starts, ends, strict=True))
        points: dict[str, list[Position]] = defaultdict(list)
        for names, drawn in zip(named, self._drawn, strict=True):
            for name, point in zip(names, drawn, strict=True):
                points[name].append(point)
        blank = len(points.pop("", ()))
        at = {name: max(sorted(own), key=Counter(own).__getitem__) for name, own in points.items()}
        shared = {name: own for name, own in points.items() if own[1:]}
        far = [name for name, own in shared.items() if any(math.dist(p, at[name]) > self._reach for p in own)]
        is_exact = not blank and len(set(at.values())) == len({p for own in points.values() for p in own})
        is_exact &= len(set(at.values())) == len(at)
        if not is_exact:
            are_km_posts = any(re.fullmatch(r"-?\d*[.,]\d+", name) for name in at)
            if are_km_posts or not shared or len(far) > (1 - _LEAST_AGREEMENT) * len(shared):
                if far and "node" in start:
                    self._warn_of_far(start, end, far, "so they are not used")
                return False
        if far:
            self._warn_of_far(start, end, far, "and those are not joined")
        self._ends, self._at = named, self._kept_apart(at, shared)
        self._draft.notes.append(f"nodes are named and joined by {start!r} and {end!r}")
        return True

    def _kept_apart(self, at: dict[str, Position], shared: dict[str, list[Position]]) -> dict[str, Position]:
        """Two roads that pass one point under different numbers cross on a bridge. One moves a centimetre."""
        taken: set[Position] = set()
        for name in sorted(shared):
            while at[name] in taken:
                at[name] = self._rounded(np.add(at[name], (10**-self._decimals, 0)))
            taken.add(at[name])
        return at

    def _warn_of_far(self, start: str, end: str, far: list[str], outcome: str) -> None:
        self._draft.warn(
            f"{start!r} and {end!r} give one node to ends that are over a kilometre apart, as with "
            f"{min(far)!r}, {outcome}. To go by these numbers alone, export the properties as an edge list."
        )

    def _rounded(self, point: Floats) -> Position:
        x, y = point.round(self._decimals).tolist()
        return x, y
