"""Where to draw each node: at its coordinates, along a line, or in a layout that keeps road distances."""

import networkx as nx
import numpy as np

from ...core.arrays import Floats

_PIVOTS = 40
_MOST_RELAXED = 120


def projected(degrees: Floats) -> Floats:
    """Kilometres east and north, true at the middle latitude and unbroken by the date line."""
    longitude, latitude = degrees.T
    east = (longitude - np.nanmax(longitude) + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(np.nanmean(latitude))), latitude]) * 111.2


def completed(graph: nx.Graph, given: Floats) -> Floats:
    """Place each node that has no coordinates at the mean of its neighbours, weighted by their nearness."""
    missing = np.flatnonzero(np.isnan(given).any(axis=1))
    xy = given.copy()
    xy[missing] = np.nanmean(given, axis=0)
    pull = nx.to_scipy_sparse_array(graph, dtype=float)[missing]
    pull.data = 1 / np.maximum(pull.data, 1e-3)
    total = np.asarray(pull.sum(axis=1)).reshape(-1, 1)
    for _ in range(200 if len(missing) else 0):
        xy[missing] = np.where(total > 0, pull @ xy / np.maximum(total, 1e-12), xy[missing])
    return xy


def along_line(graph: nx.Graph) -> Floats:
    first = next(node for node, beside in graph.adj.items() if len(beside) <= 1)
    km = nx.single_source_dijkstra_path_length(graph, first)
    return np.array([[km[node], 0.0] for node in graph])


def laid_out(graph: nx.Graph) -> Floats:
    """Lay a graph out by pivot MDS (Brandes and Pich), which scales. Small graphs are then relaxed."""
    count = len(graph)
    pivots = np.arange(count) if count <= _MOST_RELAXED else np.linspace(0, count - 1, _PIVOTS).astype(int)
    reached = [nx.single_source_dijkstra_path_length(graph, pivot) for pivot in pivots.tolist()]
    km = np.array([[found.get(node, np.inf) for found in reached] for node in graph])
    km[np.isinf(km)] = 1.2 * km[np.isfinite(km)].max()
    squares = km**2 - np.mean(km**2, axis=0)
    left, strengths, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    xy = left[:, :2] * np.sqrt(strengths[:2])
    if count <= _MOST_RELAXED:
        # Leaves of one junction start in one place, and only a nudge lets them part.
        xy = xy / np.abs(xy).max() + np.random.default_rng(0).normal(0, 0.02, xy.shape)
        wanted = {a: dict(enumerate(np.maximum(row / km.max(), 0.01))) for a, row in enumerate(km)}
        xy = np.array(list(nx.kamada_kawai_layout(graph, wanted, dict(enumerate(xy))).values()))
    return xy - xy.min(axis=0)
